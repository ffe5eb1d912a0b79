using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The beating heart from one sweep, by total variation in space and time (after Taubmann et al. 2017).</summary>
/// <remarks>
/// By default it solves for one sharp image f and the heartbeat's deformations W together, by minimising
/// ½ Σ ‖A W f − p‖² + λ‖f‖TV over all frames. What no deformation shows is then added to each phase under total variation
/// in space and time. The weights follow from the frames' own noise. <see cref="Preset.Paper"/> instead minimises
/// ½‖A i − p‖² + λs‖i‖sTV + λt‖i‖tTV over the phases i themselves. Either way, what lies round the heart is solved as a
/// still image and taken out of the frames, so the grid may cover the heart alone. For another data term or regulariser,
/// use <see cref="PrimalDual"/> itself.
/// </remarks>
/// <param name="device">Where it runs.</param>
/// <param name="options">The preset, its weights and the units.</param>
public sealed class Tv4d(Device device, Tv4dOptions? options = null)
{
    internal const int UsualBins = 8;

    private const int FewestBins = 6;

    private readonly Tv4dOptions options = options ?? new();

    /// <summary>Reconstructs the gate's phases. Where it has fewer than six, more are solved between them.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">The frames' phases, and the one or several to reconstruct. Its window is not used.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan, the gate, the grid or an option cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Gate gate,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Run(scan, gate, null, grid, progress, cancellation).Volume;

    /// <summary>The same, and hands out the motion.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">The frames' phases, and the one or several to reconstruct. Its window is not used.</param>
    /// <param name="motion">Of every frame, from the first bin. Null for <see cref="Preset.Paper"/>, which finds none.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan, the gate, the grid or an option cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Gate gate,
        out FrameMotion? motion,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        (Volume volume, motion) = Run(scan, gate, null, grid, progress, cancellation);
        return volume;
    }

    /// <summary>Reconstructs the gate's phases with a given motion, and estimates none.</summary>
    /// <remarks>The motion is taken as a shift for the breath and one heartbeat that repeats. Only what lies within its lattice beats.</remarks>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">The frames' phases, and the one or several to reconstruct. Its window is not used.</param>
    /// <param name="fields">One for each frame, from any one state of the heart.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan, the gate, the grid or an option cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume ReconstructThrough(
        Scan scan,
        Gate gate,
        DisplacementFields fields,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        Scan.RequireOneEach(scan.Frames, fields.Frames, "displacement fields", null);
        if (!double.IsFinite(fields.LongestMm()))
        {
            throw new InvalidInputException("The displacement fields hold a value that is not a finite number.");
        }

        return options.Preset == Preset.Paper
            ? throw new InvalidInputException("The paper's 4-D reconstruction uses no motion, so none can be given.")
            : Run(scan, gate, fields, grid, progress, cancellation).Volume;
    }

    private static IEnumerable<string> MotionWarnings(Tv4dTask task, FrameMotion motion)
    {
        const double FewestBeats = 4.5;
        const int MostNamed = 12;
        double beats = task.Used.Length / task.FramesABeat;
        if (beats < FewestBeats && task.Motion is null)
        {
            yield return $"The frames hold only {beats:0.0} beats, so each phase is seen from few sides, and the heart may contract too little.";
        }

        IReadOnlyList<int> poor = motion.PoorFrames;
        if (poor.Count > 0)
        {
            string named = string.Join(", ", poor.Take(MostNamed)) + (poor.Count > MostNamed ? " and others" : "");
            yield return $"The motion fits {poor.Count} of {task.Used.Length} frames poorly, so the chambers may be blurred or streaked: {named}. "
                + "A patient who jerked, or frames that are damaged or out of order, can cause this.";
        }
    }

    private void CheckOptions()
    {
        double lighter = Math.Min(options.SpatialWeight, options.TemporalWeight);
        bool areWeightsUsable = lighter >= 0 && double.IsFinite(options.SpatialWeight + options.TemporalWeight);
        if (options.Iterations < 1 || !areWeightsUsable)
        {
            throw new InvalidInputException(
                "4-D reconstruction takes at least one iteration, and weights that are finite and not negative."
            );
        }
    }

    private (Volume Volume, FrameMotion? Motion) Run(
        Scan scan,
        Gate gate,
        DisplacementFields? fields,
        Grid? grid,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        var scale = ValueScale.Of(options.Units, options.WaterPerMm);
        (double[] phases, double[] targets, _) = gate.RequirePhases("4-D reconstruction");
        Scan.RequireOneEach(scan.Frames, phases.Length, "phases", null);
        CheckOptions();
        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        int between = targets.Length >= FewestBins ? 1 : Numbers.Blocks(UsualBins, targets.Length);
        int bins = targets.Length * between;
        Volume volume = Tv4dMemory.Reserve(device, grid, targets.Length, bins, options.Preset);
        try
        {
            long start = Stopwatch.GetTimestamp();
            var surveyed = new SurveyedScan(device, scan, extrapolate: true, cancellation, options.WaterPerMm);
            volume.Report = new();
            volume.Report.Add("survey", Stopwatch.GetElapsedTime(start));
            double[] fromFirstBin = Array.ConvertAll(phases, phase => Numbers.Wrap(phase - targets[0]));
            var task = new Tv4dTask(surveyed, gate.UsedFrames(), fromFirstBin, bins, grid, options)
            {
                FirstPhase = targets[0],
                FrameGeometry = scan.RequireGeometry(),
                Motion = fields,
            };
            return (volume, Fill(volume, task, scale, progress, cancellation));
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    private FrameMotion? Fill(
        Volume volume,
        Tv4dTask task,
        ValueScale scale,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        var slab = Slab.Whole(task.Grid, task.Scan.Geometry.Orbit.Circle.Axis.MainAxis);
        Native.ColumnSpan[] seen = FieldOfView.Spans(task.Scan.Geometry, slab, device.Threads);
        using var run = new Tv4dRun(device, task, volume.Report, progress, cancellation);
        FrameMotion? motion = null;
        using Volume moving =
            options.Preset == Preset.Paper ? PaperTv4d.Solve(run) : DeformedTv4d.Solve(run, out motion);
        int between = task.Bins / volume.Bins;
        for (int bin = 0; bin < volume.Bins; bin++)
        {
            volume.Paste(bin, run.Still, 0, device.Threads);
            volume.Paste(bin, moving, bin * between, device.Threads);
            FieldOfView.Finish(volume, bin, slab, seen, scale, device.Threads);
        }

        volume.Report.Warn(task.Scan.Warnings);
        volume.Report.Warn(motion is null ? [] : MotionWarnings(task, motion));
        progress?.Report(1);
        return motion;
    }
}
