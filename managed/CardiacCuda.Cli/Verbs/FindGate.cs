using System.CommandLine;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.IO;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Cli.Verbs;

internal sealed class FindGate : Verb
{
    private readonly ScanOptions scanOptions = new();
    private readonly GateChoice choice = new();
    private readonly Option<string?> method = Choice(
        "--method",
        "ecg and image say where the phases come from; kymogram takes whichever there is. [default: kymogram]",
        "ecg",
        "image",
        "kymogram"
    );
    private readonly Option<string?> picture = Output(
        "FILE.png",
        "Draw the ECG, the motion curve and the chosen frames.",
        required: false
    );
    private readonly Option<string?> savePhases = Text(
        "--save-phases",
        "FILE",
        "Write one phase a frame, for --phases."
    );

    public FindGate()
        : base("gate", "Find each frame's cardiac phase, the heart rate and the quietest phase.") =>
        Declare([.. scanOptions.Symbols, method, .. choice.SharedOptions, picture, savePhases, Report]);

    public override void Run(Session session)
    {
        CheckOutputs(session);
        using Scan scan = scanOptions.Open(session);
        session.Warn(scan.Ecg?.Warnings ?? []);
        using Device device = session.OpenDevice();
        GateOutcome found = choice.Find(
            session,
            scan,
            device,
            session.Get(method) is "kymogram" ? null : session.Get(method),
            null,
            required: true
        )!;
        CardiacPhases phases = found.Phases;
        Orbit? orbit = scan.Geometry?.OrbitIfTurning;
        double phase = found.Phase!.Value;
        session.Warn(orbit is not null && found.Gate.Weigh(orbit)[0].Warning is string warning ? [warning] : []);
        int[] chosen = found.Chosen(orbit);
        session.Result(
            "gating",
            found.Source,
            $"Phases:      from {found.Source switch { "ecg" => "the ECG", "image" => "the images", _ => "their list" }}"
        );
        if (found.Source == "image")
        {
            session.Result("confidence", Math.Round(phases.Confidence, 3), $"Confidence:  {phases.Confidence:0.00}");
        }

        if (phases.HeartRateBpm is double rate)
        {
            session.Result("heartRateBpm", Math.Round(rate, 3), $"Heart rate:  {rate:0.0} bpm");
        }

        if (found.Search.Beats is Heartbeats beats)
        {
            session.Result(
                "rPeaksSeconds",
                Session.Array(beats.RPeaksSeconds),
                $"R peaks:     {beats.RPeaksSeconds.Count}, with {Numbers.Count(beats.IrregularBeats.Count, "irregular beat")}"
            );
            session.Result("irregularFrames", Session.Array(phases.IrregularFrames.Select(frame => (double)frame)));
            session.Result(
                "extrapolatedFrames",
                Session.Array(phases.ExtrapolatedFrames.Select(frame => (double)frame))
            );
        }

        session.Result(
            "phase",
            Math.Round(phase, 6),
            $"Phase:       {phase:0.00}{(found.IsBest ? ", where the heart moves least" : "")}"
        );
        if (found.IsBest)
        {
            session.Result("bestPhase", phase);
            session.Result("motion", Session.Array(found.Search.Motion!.Values));
        }

        double spread = Math.Sqrt(
            chosen
                .Select(frame => Numbers.Square(Numbers.WrapSigned(phases.Phases[frame] - phase)))
                .Where(double.IsFinite)
                .DefaultIfEmpty()
                .Average()
        );
        session.Result("phaseSpread", Math.Round(spread, 6));
        session.Result(
            "frames",
            Session.Array(chosen.Select(frame => (double)frame)),
            $"Frames:      {chosen.Length} of {scan.Frames.Count}, {spread:0.000} of a cycle RMS from that phase"
        );
        session.Result("phases", Session.Array(phases.Phases));
        session.Result("peakMemoryBytes", ProcessMemory.PeakBytes);
        if (session.Get(savePhases) is string list)
        {
            FrameLists.Write(
                list,
                phases.Phases.Any(double.IsNaN)
                    ? throw new InvalidInputException(
                        "--save-phases cannot be combined with --skip-irregular: a list has no way to leave a frame out."
                    )
                    : phases.Phases
            );
        }

        byte[]? drawing = session.Has(picture) || session.Report is not null ? found.Picture(scan) : null;
        if (session.Get(picture) is string path)
        {
            PictureFile.Write(session, path, drawing!);
        }

        session.Report?.AddFrames(found.Search.Images.Sketches, phases.Phases, chosen, scan.TimesSeconds);
        session.Report?.AddPicture("Gating", drawing!);
    }

    private void CheckOutputs(Session session)
    {
        PictureFile.Check(session.Get(picture));
        if (session.Get(savePhases) is not string list)
        {
            return;
        }

        OutputFile.Check(list);
        string?[] others = [session.Get(picture), session.Get(Report)];
        if (others.OfType<string>().Select(Replacement.Target).Contains(Replacement.Target(list)))
        {
            throw InvalidInputException.In(list, "two outputs cannot go to one file.");
        }
    }
}
