using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Cone-beam filtered backprojection (Feldkamp, Davis and Kress), with or without a cardiac gate.</summary>
/// <remarks>
/// A voxel at depth U from the source gains R·dβ/U² times the ramp-filtered, cosine- and redundancy-weighted line
/// integrals of each view, where R is the source's distance from the axis and dβ the angle that the view covers.
/// Voxels outside the field of view are air. Frames stream through, so memory does not grow with their number.
/// </remarks>
/// <param name="device">Where it runs.</param>
/// <param name="options">The filter and the units; the defaults suit most scans.</param>
public sealed class Fdk(Device device, FdkOptions? options = null)
{
    /// <summary>Reconstructs from all frames alike.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="progress">Told the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan, the grid or an option cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Run(scan, null, grid, progress, cancellation);

    /// <summary>Reconstructs one cardiac phase, or several in one pass over the frames.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="gate">Which frames count toward which phase.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="progress">Told the fraction done, from any thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan, the gate, the grid or an option cannot be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Reconstruct(
        Scan scan,
        Gate gate,
        Grid? grid = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Run(scan, gate ?? throw new ArgumentNullException(nameof(gate)), grid, progress, cancellation);

    /// <summary>Starts a reconstruction from all frames alike, which takes them while the C-arm is still turning.</summary>
    /// <param name="geometry">The views of all the frames to come, in their order.</param>
    /// <param name="air">What the frames' values mean. Intensities must be stored with dense things dark.</param>
    /// <param name="grid">Where the voxels are; by default up to 256 a side, round the field of view.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The geometry, the grid or an option cannot be used.</exception>
    public LiveFdk Start(ScanGeometry geometry, Air air, Grid? grid = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(geometry);
        ArgumentNullException.ThrowIfNull(air);
        return new(
            device,
            (options ?? new()).Checked(),
            geometry,
            air,
            grid ?? FieldOfView.Cover(geometry.Orbit),
            cancellation
        );
    }

    private Volume Run(Scan scan, Gate? gate, Grid? grid, IProgress<double>? progress, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        FdkOptions settings = (options ?? new()).Checked();
        grid ??= FieldOfView.Cover(scan.RequireGeometry().Orbit);
        Volume.RequireRoom(grid, gate?.BinCount ?? 1);
        SurveyedScan surveyed = SurveyedScan.ForFdk(
            device,
            scan,
            gate is not null,
            settings.Extrapolate,
            cancellation,
            settings.WaterPerMm
        );
        TimeSpan survey = Stopwatch.GetElapsedTime(start);
        Volume volume = new FdkRun(
            device,
            settings,
            surveyed,
            gate?.Weigh(surveyed.Geometry.Orbit),
            null,
            grid,
            progress,
            cancellation
        ).Execute();
        volume.Report.Add("survey", survey);
        return volume;
    }
}
