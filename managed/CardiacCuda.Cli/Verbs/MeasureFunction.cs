using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.Function;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Verbs;

internal sealed class MeasureFunction : Verb
{
    private readonly Argument<string> input = new("VOLUME4D")
    {
        Description = "A 4-D image with contrast agent in the left ventricle.",
    };
    private readonly Option<string?> output = Output(
        "FOLDER",
        "Where the meshes, the label volumes, the tables and function.png go.",
        required: false
    );
    private readonly Option<string?> bottom = Text(
        "--base",
        "X,Y,Z",
        "The middle of the mitral valve at end diastole; with --apex. [default: found]"
    );
    private readonly Option<string?> top = Text("--apex", "X,Y,Z", "The tip of the cavity then.");
    private readonly Option<string?> septum = Text(
        "--septum",
        "X,Y,Z",
        "A point in the septum or the right ventricle, which turns the segments. [default: found]"
    );

    private readonly Option<double?> bpm = Number(
        "--bpm",
        "B",
        "The heart rate, which gives the peak rates in ml/s too.",
        20,
        400
    );

    public MeasureFunction()
        : base(
            "function",
            "Measure the left ventricle's volumes, ejection fraction and wall motion. For research, not for diagnosis."
        ) => Declare([input, output, bottom, top, septum, bpm, Report]);

    public override void Run(Session session)
    {
        Vector3D? Point(Option<string?> option) =>
            session.Get(option) is string text && Values.List(option.Name, text, 3) is [double x, double y, double z]
                ? new(x, y, z)
                : null;
        var options = new VentricleOptions
        {
            BaseMm = Point(bottom),
            ApexMm = Point(top),
            SeptumMm = Point(septum),
            Threads = session.Threads,
        };
        string path = session.Get(input);
        using Volume volume = session.Timed("read", () => VolumeFiles.Load(path, session.Cancellation));
        VentricleFunction function;
        try
        {
            function = session.Timed("measure", () => LeftVentricle.Measure(volume, options, session.Cancellation));
        }
        catch (InvalidInputException error)
        {
            throw InvalidInputException.In(path, char.ToLowerInvariant(error.Message[0]) + error.Message[1..], error);
        }

        byte[]? picture = session.Has(output) || session.Report is not null ? FunctionPicture.Png(function) : null;
        session.Report?.AddVolume(volume, session.Threads, function);
        session.Report?.AddPicture("Volume curve and wall motion", picture!);
        if (session.Get(output) is string folder)
        {
            session.Timed("write", () => OutputFolder.Write(folder, staging =>
                {
                    FunctionFiles.Write(function, staging);
                    FunctionFiles.WriteLabels(function, volume.Grid, staging, session.Threads);
                    OutputFile.Write(Path.Combine(staging, "function.png"), stream => stream.Write(picture));
                }));
        }

        session.Warn(function.Warnings);
        PrintVolumes(session, function);
        PrintRates(session, function, session.Get(bpm));
        PrintSegments(session, function);
        session.Result("confidence", Math.Round(function.Confidence, 2), $"Confidence: {function.Confidence:0.00}");
        session.Result("peakMemoryBytes", ProcessMemory.PeakBytes);
        if (session.Get(output) is string written)
        {
            session.Result(
                "output",
                written,
                $"Wrote the meshes, the label volumes, the tables and function.png to {written}."
            );
        }
    }

    private static void PrintVolumes(Session session, VentricleFunction function)
    {
        double Phase(int bin) => (double)bin / function.Meshes.Count;
        session.Result(
            "edvMl",
            Math.Round(function.EdvMl, 2),
            $"End-diastolic volume: {function.EdvMl, 6:0.0} ml at phase {Phase(function.EndDiastolicBin):0.##}"
        );
        session.Result(
            "esvMl",
            Math.Round(function.EsvMl, 2),
            $"End-systolic volume:  {function.EsvMl, 6:0.0} ml at phase {Phase(function.EndSystolicBin):0.##}"
        );
        session.Result(
            "strokeVolumeMl",
            Math.Round(function.StrokeVolumeMl, 2),
            $"Stroke volume:        {function.StrokeVolumeMl, 6:0.0} ml"
        );
        session.Result(
            "ejectionFractionPercent",
            Math.Round(function.EjectionFractionPercent, 2),
            $"Ejection fraction:    {function.EjectionFractionPercent, 6:0.0} %"
        );
        session.Result(
            "volumesMl",
            Session.Array(function.VolumesMl.Select(volume => Math.Round(volume, 2))),
            $"Volumes:              {string.Join(' ', function.VolumesMl.Select(volume => $"{volume, 6:0.0}"))} ml"
        );
        session.Result("endDiastolicBin", function.EndDiastolicBin);
        session.Result("endSystolicBin", function.EndSystolicBin);
        session.Result("baseMm", Session.Array(function.BaseMm.ToArray()));
        session.Result("apexMm", Session.Array(function.ApexMm.ToArray()));
    }

    private static void PrintRates(Session session, VentricleFunction function, double? heartRateBpm)
    {
        void Print(string key, string title, double mlPerCycle)
        {
            string text = $"{title, -21} {mlPerCycle, 6:0} ml a cycle";
            if (heartRateBpm is double rate)
            {
                double mlPerSecond = mlPerCycle * rate / 60;
                session.Result($"{key}MlPerSecond", Math.Round(mlPerSecond, 1));
                text += $", or {mlPerSecond:0} ml/s";
            }

            session.Result($"{key}MlPerCycle", Math.Round(mlPerCycle, 1), text);
        }

        Print("peakEjectionRate", "Peak ejection rate:", function.PeakEjectionRateMlPerCycle);
        Print("peakFillingRate", "Peak filling rate:", function.PeakFillingRateMlPerCycle);
    }

    private static void PrintSegments(Session session, VentricleFunction function)
    {
        var entries = new JsonArray();
        List<string> lines = ["Inward displacement of the wall, and time to its peak as a share of the cycle:"];
        foreach (WallSegment segment in function.Segments)
        {
            JsonNode entry = new JsonObject
            {
                ["number"] = segment.Number,
                ["name"] = segment.Name,
                ["displacementMm"] = Math.Round(segment.DisplacementMm, 2),
                ["timeToPeakPercent"] = Math.Round(segment.TimeToPeakPercent, 1),
            };
            entries.Add(entry);
            lines.Add(
                $"  {segment.Number, 2} {segment.Name, -20} {segment.DisplacementMm, 5:0.0} mm {segment.TimeToPeakPercent, 4:0} %"
            );
        }

        session.Result("segments", entries, string.Join('\n', lines));
        session.Result(
            "dyssynchronyIndexPercent",
            Math.Round(function.DyssynchronyIndexPercent, 2),
            $"Dyssynchrony index: {function.DyssynchronyIndexPercent:0.0} % of the cycle"
        );
    }
}
