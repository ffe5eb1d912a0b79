using System.CommandLine;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Motion;
using CardiacCuda.Reconstruction;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli;

/// <summary>The options that take motion in and out of <c>moco</c> and <c>tv4d</c>, and what they report of the motion.</summary>
internal sealed class MotionOptions
{
    private readonly Option<string?> warps = Verb.Text("--warps", "FILE.json", "moco: save each frame's 2-D warp.");
    private readonly Option<string?> save = Verb.Text(
        "--save-motion",
        "FILE.mha",
        "moco, tv4d: save each frame's 3-D displacement field, as ITK reads it."
    );
    private readonly Option<string?> given = Verb.Text(
        "--motion",
        "FILE",
        "moco, tv4d: estimate nothing, and use these displacement fields (.mha); for moco also warps (.json)."
    );

    public Option[] Symbols => [warps, save, given];

    /// <summary>Each option with the methods that take it.</summary>
    public (Option? Option, string[] Methods)[] Rules =>
        [(warps, ["moco"]), (save, ["moco", "tv4d"]), (given, ["moco", "tv4d"])];

    public bool IsGiven(Session session) => session.Has(given);

    /// <summary>Refuses, before any long work, what cannot be written or combined.</summary>
    /// <param name="session">The command.</param>
    /// <param name="inputs">Files that must not be replaced.</param>
    /// <param name="volume">Where the volume goes.</param>
    /// <param name="isPaper">Whether the paper's estimator is chosen.</param>
    /// <param name="estimating">The options that tune the estimate.</param>
    public void Check(Session session, string?[] inputs, string? volume, bool isPaper, Option[] estimating)
    {
        if (IsGiven(session) && Array.Find([.. estimating, warps, save], session.Has) is Option idle)
        {
            throw new InvalidInputException($"With {given.Name} no motion is estimated, so {idle.Name} cannot apply.");
        }

        if (session.Get(warps) is string warpPath && !InputFile.HasExtension(warpPath, ".json"))
        {
            throw InvalidInputException.In(warpPath, "warps are written as .json.");
        }

        if (session.Get(save) is string fieldPath)
        {
            MotionFile.RequireExtension(fieldPath);
            if (isPaper)
            {
                throw new InvalidInputException(
                    $"The paper's method finds no 3-D motion for {save.Name}; that of moco has {warps.Name}."
                );
            }
        }

        foreach (string path in new[] { session.Get(given), session.Get(save) }.OfType<string>())
        {
            if (volume is [_, ..] && path.Length > 0 && Path.GetFullPath(path) == Path.GetFullPath(volume))
            {
                throw InvalidInputException.In(
                    path,
                    "the motion needs a file of its own, and this one is the volume's."
                );
            }
        }

        foreach (string path in new[] { session.Get(warps), session.Get(save) }.OfType<string>())
        {
            OutputFile.Check(path);
            Array.ForEach(inputs, input => OutputFile.RequireOther(path, input));
        }
    }

    /// <summary>The volume, and a way to write and report the motion once the volume is safe.</summary>
    public (Volume Volume, Action WriteMore) Run(
        Session session,
        MotionCompensatedFdk method,
        Scan scan,
        Gate? gate,
        Grid grid
    )
    {
        string? path = session.Get(given);
        if (path is not null && !InputFile.HasExtension(path, ".json"))
        {
            DisplacementFields fields = MotionFile.Read(path);
            Volume through = session.WithProgress("Reconstructing", progress =>
                method.ReconstructThrough(scan, fields, grid, progress, session.Cancellation)
            );
            return (through, () => session.Result("motionMm", Math.Round(fields.LongestMm(), 2)));
        }

        IReadOnlyList<FrameMotion> motion = path is null ? [] : WarpFile.Read(path, scan.Frames.Count);
        Volume volume = session.WithProgress("Reconstructing", progress =>
            path is null
                ? method.Reconstruct(scan, gate!, out motion, grid, progress, session.Cancellation)
                : method.ReconstructThrough(scan, motion, grid, progress, session.Cancellation)
        );
        return (volume, () => Report(session, motion));
    }

    /// <summary>The same for the chambers.</summary>
    public (Volume Volume, Action WriteMore) Run(Session session, Tv4d method, Scan scan, Gate gate, Grid grid)
    {
        if (session.Get(given) is string path)
        {
            DisplacementFields fields = InputFile.HasExtension(path, ".json")
                ? throw InvalidInputException.In(path, "tv4d takes 3-D displacement fields (.mha), not warps.")
                : MotionFile.Read(path);
            Volume through = session.WithProgress("Reconstructing", progress =>
                method.ReconstructThrough(scan, gate, fields, grid, progress, session.Cancellation)
            );
            return (through, () => session.Result("motionMm", Math.Round(fields.LongestMm(), 2)));
        }

        FrameMotion? motion = null;
        Volume volume = session.WithProgress("Reconstructing", progress =>
            method.Reconstruct(scan, gate, out motion, grid, progress, session.Cancellation)
        );
        void ReportAny()
        {
            // Making the fields measures their largest displacement.
            if (motion?.Fields is not null)
            {
                motion.BorrowFields();
                Report(session, [motion]);
            }
        }

        return (volume, ReportAny);
    }

    private void Report(Session session, IReadOnlyList<FrameMotion> motion)
    {
        IEnumerable<int> failed = motion.SelectMany(bin => bin.FailedFrames).Distinct().Order();
        session.Result("usedFrames", motion.Min(bin => bin.Weights.Count(weight => weight > 0)));
        session.Result("failedFrames", Session.Array(failed.Select(frame => (double)frame)));
        if (motion.Max(bin => bin.LargestMm) is double largest)
        {
            double[] breath = [.. motion[0].BreathMm.Where(double.IsFinite)];
            session.Result("motionMm", Math.Round(largest, 2));
            session.Result("breathMm", Math.Round(breath.Max() - breath.Min(), 2));
            session.Report?.AddPicture(
                motion[0].BeatStrengths.Count > 0 ? "Breath and beats" : "Breath",
                MotionPicture.Png(motion[0])
            );
        }

        if (session.Get(warps) is string warpPath)
        {
            motion.Save(warpPath);
            session.Result("warps", warpPath, $"Wrote {warpPath}.");
        }

        if (session.Get(save) is string fieldPath)
        {
            motion[0].Fields!.Save(fieldPath);
            session.Result("motion", fieldPath, $"Wrote {fieldPath}.");
        }
    }
}
