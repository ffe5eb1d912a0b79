using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;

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
    )
    {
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
        int between = targets.Length >= FewestBins ? 1 : Numbers.Blocks(UsualBins, targets.Length);
        Volume volume = Tv4dMemory.Reserve(device, grid, targets.Length, targets.Length * between, options.Preset);
        try
        {
            Solve(volume, scan, gate, between, scale, progress, cancellation);
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    // Solves so many phases for each of the volume's, and fills it.
    private void Solve(
        Volume volume,
        Scan scan,
        Gate gate,
        int between,
        ValueScale scale,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        long start = Stopwatch.GetTimestamp();
        Grid grid = volume.Grid;
        (double[] phases, double[] targets, _) = gate.RequirePhases("4-D reconstruction");
        var surveyed = new SurveyedScan(device, scan, extrapolate: true, cancellation, options.WaterPerMm);
        var slab = Slab.Whole(grid, surveyed.Geometry.Orbit.Circle.Axis.MainAxis);
        Native.ColumnSpan[] seen = FieldOfView.Spans(surveyed.Geometry, slab, device.Threads);
        var report = new RunReport();
        report.Add("survey", Stopwatch.GetElapsedTime(start));

        double[] fromFirstBin = Array.ConvertAll(phases, phase => Numbers.Wrap(phase - targets[0]));
        var task = new Tv4dTask(surveyed, gate.UsedFrames(), fromFirstBin, targets.Length * between, grid, options);
        using var run = new Tv4dRun(device, task, report, progress, cancellation);
        using Volume moving = options.Preset == Preset.Paper ? PaperTv4d.Solve(run) : DeformedTv4d.Solve(run);
        volume.Report = report;
        for (int bin = 0; bin < targets.Length; bin++)
        {
            volume.Paste(bin, run.Still, 0, device.Threads);
            volume.Paste(bin, moving, bin * between, device.Threads);
            FieldOfView.Finish(volume, bin, slab, seen, scale, device.Threads);
        }

        report.Warn(surveyed.Warnings);
        progress?.Report(1);
    }
}
