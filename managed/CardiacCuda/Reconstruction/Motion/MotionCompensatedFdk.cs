using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>A sharp image of contrasted coronary arteries from one sweep, by backprojection through their motion.</summary>
/// <remarks>
/// By default the motion is a 3-D field for each frame. The paper's preset uses a 2-D warp of each frame (Schwemmer et
/// al. 2012). Either follows the arteries, so what does not move with them, such as the spine, is blurred.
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

    /// <summary>The same, and hands out the motion.</summary>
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
        Check(scan);
        Scan.RequireOneEach(scan.Frames, gate.RequirePhases("Motion compensation").Phases.Length, "phases", null);
        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        var report = new RunReport();
        SurveyedScan surveyed = Survey(scan, grid, gate.BinCount, report, cancellation);

        long start = Stopwatch.GetTimestamp();
        using VesselFrames? frames =
            options.Preset == Preset.Paper ? null : FindVessels(surveyed, gate.UsedFrames(), grid, cancellation);
        motion = frames is null
            ? EstimateAsPublished(surveyed, gate, grid, progress, cancellation)
            : Estimate(scan, surveyed, frames, gate, progress, cancellation);
        report.Add("register", Stopwatch.GetElapsedTime(start));
        report.Warn(FailureWarnings(motion, scan.Frames.Count));
        return Backproject(
            surveyed,
            frames,
            motion,
            grid,
            report,
            progress.Part(Estimating, 1 - Estimating),
            cancellation
        );
    }

    /// <summary>Reconstructs through a motion that is known, and estimates none. Every frame counts.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="fields">One for each frame.</param>
    /// <param name="grid">Where the voxels are. By default it covers the field of view.</param>
    /// <param name="progress">Told the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The input cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume ReconstructThrough(
        Scan scan,
        DisplacementFields fields,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        Check(scan);
        Scan.RequireOneEach(scan.Frames, fields.Frames, "displacement fields", null);
        if (!double.IsFinite(fields.LongestMm()))
        {
            throw new InvalidInputException("The displacement fields hold a value that is not a finite number.");
        }

        if (options.Fdk.DroppedViews > 0)
        {
            throw new InvalidInputException("Streak reduction cannot be combined with given displacement fields.");
        }

        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        var report = new RunReport();
        SurveyedScan surveyed = Survey(scan, grid, 0, report, cancellation);
        using VesselFrames frames = FindVessels(surveyed, [.. Enumerable.Range(0, fields.Frames)], grid, cancellation);
        double[] weights = [.. Enumerable.Repeat(1.0, fields.Frames)];
        Volume volume = ThroughFields(surveyed, frames, fields, weights, grid, progress, cancellation);
        volume.Report.Add(report);
        return volume;
    }

    /// <summary>Reconstructs one bin through each of the motions that an earlier run found for this scan.</summary>
    internal Volume ReconstructThrough(
        Scan scan,
        IReadOnlyList<FrameMotion> motion,
        Grid grid,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        options.Fdk.Checked();
        var report = new RunReport();
        SurveyedScan surveyed = Survey(scan, grid, motion.Count, report, cancellation);
        return Backproject(surveyed, null, motion, grid, report, progress, cancellation);
    }

    private static IEnumerable<string> FailureWarnings(IReadOnlyList<FrameMotion> motion, int frames)
    {
        const int MostNamed = 12;
        static string Named(int[] some) =>
            string.Join(", ", some.Take(MostNamed)) + (some.Length > MostNamed ? " and others" : "");
        int[] failed = [.. motion.SelectMany(bin => bin.FailedFrames).Distinct().Order()];
        if (failed.Length > 0)
        {
            yield return $"{failed.Length} of {frames} frames did not register, or show too little contrast agent, and were left out: {Named(failed)}.";
        }

        int[] poor = [.. motion[0].PoorFrames];
        if (poor.Length > 0)
        {
            yield return $"The motion fits {poor.Length} of {frames} frames poorly, so the arteries may be blurred or misplaced: {Named(poor)}. "
                + "Faint agent, wrong phases, an ectopic beat or a patient who moved can cause this.";
        }
    }

    private VesselFrames FindVessels(SurveyedScan scan, int[] used, Grid grid, CancellationToken cancellation)
    {
        Orbit orbit = scan.Geometry.Orbit;
        bool isCentreSeen = (grid.CenterMm - orbit.FieldCentre).Length < orbit.FieldRadiusMm;
        return new(device, scan, used, isCentreSeen ? grid.CenterMm : orbit.FieldCentre, options.Scale, cancellation);
    }

    private SurveyedScan Survey(Scan scan, Grid grid, int bins, RunReport report, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        Volume.RequireRoom(grid, bins + 1);
        var surveyed = new SurveyedScan(device, scan, options.Fdk.Extrapolate, cancellation, options.Fdk.WaterPerMm);

        // This refuses a grid outside the field of view before the long work.
        _ = FieldOfView.Spans(
            surveyed.Geometry,
            Slab.Whole(grid, surveyed.Geometry.Orbit.Circle.Axis.MainAxis),
            device.Threads
        );
        report.Add("survey", Stopwatch.GetElapsedTime(start));
        return surveyed;
    }

    private void Check(Scan scan)
    {
        options.Fdk.Checked();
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
        VesselFrames frames,
        Gate gate,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        (double[] phases, double[] targets, _) = gate.Source!.Value;

        // The tree is found where the heart is quietest, and carried from there to each of several phases.
        double first =
            targets.Length == 1
                ? targets[0]
                : ImageGating.Analyse(scan, device, null, cancellation).FindBestPhase(phases) ?? 0.75;
        var widening = new WideningGate(phases, first);
        if (widening.Keys.Length < 3)
        {
            throw InvalidInputException.In(
                scan.Frames.Source,
                $"motion compensation needs the heart to pass phase {first:0.##} at least three times, in frames that are in the order they were taken."
            );
        }

        using IDisposable? mark = device.Mark("register");
        var estimator = new MotionEstimator(frames, widening, device.Threads, cancellation);
        EstimatedMotion found = estimator.Estimate(
            options.Iterations ?? MotionEstimator.UsualRounds,
            progress.Part(0, Estimating)
        )
            ?? throw InvalidInputException.In(
                scan.Frames.Source,
                $"no contrasted arteries were found round {frames.Region.CenterMm}, so their motion cannot be compensated; "
                    + "centre the grid on the heart (--center), or use --method gated."
            );
        return Array.ConvertAll(targets, target => found.From(target, surveyed.Uncropped, device.Threads));
    }

    private Volume Backproject(
        SurveyedScan scan,
        VesselFrames? frames,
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
        Volume Bin(int bin)
        {
            IProgress<double>? part = progress.Part((double)bin / motion.Count, 1.0 / motion.Count);
            double[] weights = [.. motion[bin].Weights];

            // Streak reduction ranks the samples of warped views.
            if (frames is not null && settings.DroppedViews == 0)
            {
                return ThroughFields(scan, frames, motion[bin].BorrowFields()!, weights, grid, part, cancellation);
            }

            GateWeights[] gate = [new(weights, motion[bin].EveryAngle)];
            return new FdkRun(device, settings, scan, gate, motion[bin].Warps, grid, part, cancellation).Execute();
        }

        return Volume.Stack(grid, motion.Count, report, Bin);
    }

    private Volume ThroughFields(
        SurveyedScan scan,
        VesselFrames frames,
        DisplacementFields fields,
        double[] weights,
        Grid grid,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        long start = Stopwatch.GetTimestamp();
        VesselLayer? layer = VesselLayer.Fit(frames, fields, weights);
        TimeSpan fitting = Stopwatch.GetElapsedTime(start);
        FdkOptions settings = options.Fdk with { DroppedViews = 0 };
        SurveyedScan remainder = layer?.TakenFrom(scan) ?? scan;
        GateWeights[] gate = [new(weights, false)];
        Volume volume = new FdkRun(
            device,
            settings,
            remainder,
            gate,
            null,
            grid,
            progress,
            cancellation,
            fields: fields
        ).Execute();
        double gain = ValueScale.Of(settings.Units, settings.WaterPerMm).Gain;
        layer?.AddTo(volume, gain, scan.Geometry.Orbit.Fan.PixelAlongMm * (settings.Binning ?? 1));
        volume.Report.Add("register", fitting);
        volume.Report.Warn(scan.Warnings);
        return volume;
    }
}
