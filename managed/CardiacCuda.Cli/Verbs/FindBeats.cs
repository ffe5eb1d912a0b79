using System.CommandLine;
using CardiacCuda.Gating;
using CardiacCuda.IO;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Text;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Verbs;

internal sealed class FindBeats : Verb
{
    private readonly Argument<string> input = new("FILE")
    {
        Description = "A WFDB record, EDF, a DICOM run or waveform, a table of signals, or a list of R peaks.",
    };
    private readonly Option<double?> rate = Number(
        "--rate",
        "HZ",
        "Samples a second, where the file has no times.",
        1,
        1e6
    );
    private readonly Option<string?> lead = ScanOptions.LeadOption();
    private readonly Option<string?> times = Text(
        "--times",
        "FILE",
        "One time a frame, on the ECG's clock, to give each frame its phase."
    );
    private readonly Option<string?> picture = Output(
        "FILE.png",
        "Draw up to a minute of the ECG with its peaks.",
        required: false
    );

    public FindBeats()
        : base("ecg", "Find the R peaks, the heart rate and the irregular beats of an ECG.") =>
        Declare(input, lead, rate, times, picture);

    public override void Run(Session session)
    {
        PictureFile.Check(session.Get(picture));
        string source = session.Get(input);
        using Scan? run = DicomRun.HasImages(source)
            ? ScanReader.Open(source, new() { EcgLead = session.Get(lead) })
            : null;
        if (run is { Ecg: null, EcgProblem: string problem, MarkedPeaksSeconds.Length: < 2 })
        {
            throw InvalidInputException.In(source, problem);
        }

        Ecg? ecg = run?.Ecg
            ?? (
                run?.MarkedPeaksSeconds.Length > 1
                    ? null
                    : session.Timed("read", () => EcgReader.Read(source, session.Get(rate), session.Get(lead), null))
            );
        session.Warn(ecg?.Warnings ?? []);
        double[]? frames = session.Get(times) is string file
            ? FrameLists.ReadTimes(file)
            : run?.TimesSeconds?.ToArray();
        Heartbeats beats = ecg is null
            ? Heartbeats.At(run!.MarkedPeaksSeconds, source)
            : session.Timed("detect", () => Heartbeats.Find(ecg, session.Cancellation));
        CardiacPhases? phases = frames is null ? null : beats.PhasesAt(frames);
        if (ecg is null || ecg.Leads.Count == 0)
        {
            string held = ecg is null ? "the scanner's R-wave pointers" : "a list of R peaks";
            if (session.Has(picture))
            {
                throw InvalidInputException.In(source, $"it has {held} but no ECG to draw.");
            }

            session.Result("leads", 0, $"Recording:   none, only {held}");
        }
        else
        {
            session.Result(
                "leads",
                ecg.Leads.Count,
                $"Recording:   {Numbers.Count(ecg.Leads.Count, "lead")}, {ecg.EndSeconds - ecg.StartSeconds:0.#} s at {ecg.RateHz:G5} Hz"
            );
            session.Result("rateHz", Math.Round(ecg.RateHz, 6));
        }

        session.Result(
            "rPeaksSeconds",
            Session.Array(beats.RPeaksSeconds),
            $"R peaks:     {beats.RPeaksSeconds.Count}, at {string.Join(", ", beats.RPeaksSeconds.Take(8).Select(peak => $"{peak:0.000}"))}{(beats.RPeaksSeconds.Count > 8 ? ", …" : "")} s"
        );
        session.Result("heartRateBpm", Math.Round(beats.HeartRateBpm, 3), $"Heart rate:  {beats.HeartRateBpm:0.0} bpm");
        session.Result(
            "irregularBeats",
            Session.Array(beats.IrregularBeats.Select(beat => (double)beat)),
            $"Irregular:   {beats.IrregularBeats.Count} beats"
        );
        if (phases is not null)
        {
            session.Warn(phases.Warnings);
            session.Result(
                "phases",
                Session.Array(phases.Phases),
                $"Phases:      {string.Join(' ', phases.Phases.Select(phase => $"{phase:0.000}"))}"
            );
            session.Result("irregularFrames", Session.Array(phases.IrregularFrames.Select(frame => (double)frame)));
            session.Result(
                "extrapolatedFrames",
                Session.Array(phases.ExtrapolatedFrames.Select(frame => (double)frame))
            );
        }

        if (session.Get(picture) is string path && ecg is not null)
        {
            var drawing = new GatingPicture();
            drawing.AddEcg(ecg, beats, frames?.Min() ?? ecg.StartSeconds, frames?.Max() ?? ecg.EndSeconds);
            PictureFile.Write(session, path, drawing.Png());
        }
    }
}
