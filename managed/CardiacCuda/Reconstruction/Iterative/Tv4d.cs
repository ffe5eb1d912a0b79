using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>The beating heart from one sweep, by total variation in space and time (after Taubmann et al. 2017).</summary>
/// <remarks>
/// It minimises ½‖A i − p‖² + λs‖i‖sTV + λt‖i‖tTV over images that are not negative. What lies outside the grid is
/// solved as a still image and taken out of the frames, so the grid may cover the heart alone. For another data term or
/// regulariser, use <see cref="PrimalDual"/> itself.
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
    )
    {
        long start = Stopwatch.GetTimestamp();
        var scale = ValueScale.Of(options.Units, options.WaterPerMm);
        (double[] phases, double[] targets, _) = gate.RequirePhases("4-D reconstruction");
        Scan.RequireOneEach(scan.Frames, phases.Length, "phases", null);
        if (
            options.Iterations < 1
            || !(
                Math.Min(options.SpatialWeight, options.TemporalWeight) >= 0
                && double.IsFinite(options.SpatialWeight + options.TemporalWeight)
            )
        )
        {
            throw new InvalidInputException(
                "4-D reconstruction takes at least one iteration, and weights that are finite and not negative."
            );
        }

        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        RequireRoom(grid, targets.Length);

        // The result comes first, so that a lack of memory shows at once. Its pages cost nothing until they are written.
        var volume = new Volume(grid, targets.Length);
        try
        {
            new Native.NativeBuffer(
                (long)Math.Min(LeastSolverBytes(grid, targets.Length), Native.NativeBuffer.MachineBytes) / sizeof(float)
            ).Dispose();
            Solve(volume, scan, gate, scale, start, progress, cancellation);
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    // The solver keeps eight images: of the whole grid as published, or else of the box that moves, on voxels of about 1 mm or more.
    private double LeastSolverBytes(Grid grid, int bins)
    {
        const int Images = 8;
        const double SmallestHeartMm = 60;
        const double LargestSolvedVoxelMm = 2.2;
        double boxVoxels = Math.Min(Math.Pow(SmallestHeartMm / LargestSolvedVoxelMm, 3), grid.Count);
        return Images
            * (options.Preset == Preset.Paper ? grid.Count : boxVoxels)
            * Math.Max(bins, FewestBins)
            * sizeof(float);
    }

    private void RequireRoom(Grid grid, int bins)
    {
        Volume.RequireRoom(grid, bins);
        double solver = LeastSolverBytes(grid, bins);
        double together = solver + ((double)grid.Count * bins * sizeof(float));
        if (solver > device.WorkspaceBytes || together > device.HostBytes)
        {
            throw new InvalidInputException(
                $"Solving for {grid.SizeX}×{grid.SizeY}×{grid.SizeZ}×{bins} voxels needs at least {Numbers.Size(device.HostBytes is null ? solver : together)}, "
                    + $"more than the {Numbers.Size(device.WorkspaceBytes)} of {device.Name}; raise the limit (--memory), or use larger voxels."
            );
        }
    }

    private void Solve(
        Volume volume,
        Scan scan,
        Gate gate,
        ValueScale scale,
        long start,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        Grid grid = volume.Grid;
        (double[] phases, double[] targets, _) = gate.RequirePhases("4-D reconstruction");
        var surveyed = new SurveyedScan(device, scan, extrapolate: true, cancellation);
        var slab = Slab.Whole(grid, surveyed.Geometry.Orbit.Circle.Axis.MainAxis);
        Native.ColumnSpan[] seen = FieldOfView.Spans(surveyed.Geometry, slab, device.Threads);
        int between = targets.Length >= FewestBins ? 1 : Numbers.Blocks(UsualBins, targets.Length);
        var report = new RunReport();
        report.Add("survey", Stopwatch.GetElapsedTime(start));

        using var run = new Tv4dRun(
            device,
            options,
            surveyed,
            gate.UsedFrames(),
            [.. phases.Select(phase => Numbers.Wrap(phase - targets[0]))],
            targets.Length * between,
            grid,
            report,
            progress,
            cancellation
        );
        (Volume still, Volume moving) = options.Preset == Preset.Paper ? run.AsPublished() : run.CoarseToFine();
        volume.Report = report;
        for (int bin = 0; bin < targets.Length; bin++)
        {
            volume.Paste(bin, still, 0, device.Threads);
            volume.Paste(bin, moving, bin * between, device.Threads);
            FieldOfView.Finish(volume, bin, slab, seen, scale, device.Threads);
        }

        report.Warn(surveyed.Warnings);
        progress?.Report(1);
    }
}
