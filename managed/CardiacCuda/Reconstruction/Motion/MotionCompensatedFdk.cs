using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A sharp image of contrasted coronary arteries from one sweep, by a 2-D warp of each frame (after Schwemmer et al. 2012).</summary>
/// <remarks>
/// A voxel that is projected to u reads each filtered frame at u + displacement(u). The warps follow the arteries, so
/// what does not move with them, such as the spine, is blurred.
/// </remarks>
/// <param name="device">Where it runs.</param>
/// <param name="options">The preset, the filter and the units.</param>
public sealed class MotionCompensatedFdk(Device device, MotionCompensationOptions? options = null)
{
    // The share of the work that is estimation.
    private const double Estimating = 0.7;
    private const int FewestPixels = 32;

    private readonly MotionCompensationOptions options = options ?? new();

    /// <summary>Estimates the motion and reconstructs through it.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">The frames' phases, and the one or several to reconstruct.</param>
    /// <param name="grid">Where the voxels are; its centre should lie in the heart. By default it covers the field of view.</param>
    /// <param name="progress">Told the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The input cannot be used, or the frames show no arteries.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Gate gate,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Reconstruct(scan, gate, out _, grid, progress, cancellation);

    /// <summary>The same, and hands out the warps.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">The frames' phases, and the one or several to reconstruct.</param>
    /// <param name="motion">One for each bin of the volume.</param>
    /// <param name="grid">Where the voxels are; its centre should lie in the heart. By default it covers the field of view.</param>
    /// <param name="progress">Told the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The input cannot be used, or the frames show no arteries.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Gate gate,
        out IReadOnlyList<FrameMotion> motion,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        long start = Stopwatch.GetTimestamp();
        Check(scan, gate);
        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        Volume.RequireRoom(grid, gate.BinCount + 1);
        var surveyed = new SurveyedScan(device, scan, options.Fdk.Extrapolate, cancellation);
        _ = FieldOfView.Spans(
            surveyed.Geometry,
            Slab.Whole(grid, surveyed.Geometry.Orbit.Circle.Axis.MainAxis),
            device.Threads
        );
        var report = new RunReport();
        report.Add("survey", Stopwatch.GetElapsedTime(start));

        start = Stopwatch.GetTimestamp();
        motion =
            options.Preset == Preset.Paper
                ? EstimateAsPublished(surveyed, gate, grid, progress, cancellation)
                : Estimate(scan, surveyed, gate, grid, progress, cancellation);
        report.Add("register", Stopwatch.GetElapsedTime(start));
        int[] failed = [.. motion.SelectMany(bin => bin.FailedFrames).Distinct().Order()];
        report.Warn(
            failed.Length == 0
                ? []
                :
                [
                    $"{failed.Length} of {scan.Frames.Count} frames did not register and were left out{(motion.Count > 1 ? " of one phase or more" : "")}: "
                        + $"{string.Join(", ", failed.Take(12))}{(failed.Length > 12 ? " and others" : "")}.",
                ]
        );
        return Backproject(surveyed, motion, grid, report, progress, cancellation);
    }

    private void Check(Scan scan, Gate gate)
    {
        options.Fdk.Checked();
        Scan.RequireOneEach(scan.Frames, gate.RequirePhases("Motion compensation").Phases.Length, "phases", null);
        if (options.Iterations is < 1 or > 100 || options.Scale is not (>= 0.01 and <= 10))
        {
            throw new InvalidInputException(
                "Motion compensation takes 1 to 100 iterations, and a heart's scale from 0.01 to 10."
            );
        }

        if (Math.Min(scan.Frames.Columns, scan.Frames.Rows) < FewestPixels)
        {
            throw InvalidInputException.In(
                scan.Frames.Source,
                $"motion compensation needs frames of at least {FewestPixels} pixels a side."
            );
        }
    }

    private FrameMotion[] EstimateAsPublished(
        SurveyedScan scan,
        Gate gate,
        Grid grid,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        double done = 0,
            steps = gate.BinCount * (options.Iterations ?? PaperEstimator.UsualRounds);
        return
        [
            .. gate.Weigh(scan.Geometry.Orbit)
                .Zip(gate.Source!.Value.Targets, (weights, phase) =>
                    PaperEstimator.Estimate(
                        device,
                        scan,
                        weights,
                        phase,
                        grid,
                        options,
                        () => progress?.Report(Estimating * ++done / steps),
                        cancellation
                    )
                ),
        ];
    }

    private FrameMotion[] Estimate(
        Scan scan,
        SurveyedScan surveyed,
        Gate gate,
        Grid grid,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        (double[] phases, double[] targets, _) = gate.Source!.Value;
        int[] used = gate.UsedFrames();
        int rounds = options.Iterations ?? MotionEstimator.UsualRounds;
        double done = 0,
            steps = rounds + (targets.Length > 1 ? targets.Length : 0);

        // The tree is found where the heart is quietest, and carried from there to each of several phases.
        double first =
            targets.Length == 1
                ? targets[0]
                : ImageGating.Analyse(scan, device, null, cancellation).FindBestPhase(phases) ?? 0.75;
        if (new Cycle(phases, first).Beats.Length < 3)
        {
            throw InvalidInputException.In(
                scan.Frames.Source,
                $"motion compensation needs the heart to pass phase {first:0.##} at least three times, in frames that are in the order they were taken."
            );
        }

        using var estimator = new MotionEstimator(
            device,
            new(device, surveyed, used, options.Scale, cancellation),
            phases,
            options.Scale,
            () => progress?.Report(Estimating * ++done / steps),
            cancellation
        );
        Orbit orbit = surveyed.Geometry.Orbit;
        FrameMotion found = estimator.Start(
            first,
            (grid.CenterMm - orbit.FieldCentre).Length < orbit.FieldRadiusMm ? grid.CenterMm : orbit.FieldCentre,
            rounds
        )
            ?? throw InvalidInputException.In(
                scan.Frames.Source,
                $"no contrasted arteries were found round {grid.CenterMm}, so their motion cannot be compensated; "
                    + "centre the grid on the heart (--center), or use --method gated."
            );
        return targets.Length == 1 ? [found] : Array.ConvertAll(targets, estimator.MovedTo);
    }

    private Volume Backproject(
        SurveyedScan scan,
        IReadOnlyList<FrameMotion> motion,
        Grid grid,
        RunReport report,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        // With most frames in use there are few streaks, and dropping views would only cost time and contrast.
        FdkOptions settings =
            options.Preset == Preset.Paper
                ? options.Fdk
                : options.Fdk with
                {
                    DroppedViews = options.Fdk.DroppedViews ?? 0,
                };
        return Volume.Stack(grid, motion.Count, report, bin =>
            new FdkRun(
                device,
                settings,
                scan,
                [new([.. motion[bin].Weights], motion[bin].EveryAngle)],
                motion[bin].Warps,
                grid,
                progress.Part(double.Lerp(Estimating, 1, (double)bin / motion.Count), (1 - Estimating) / motion.Count),
                cancellation
            ).Execute()
        );
    }
}
