using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>The 4-D images on one grid and one device, among which a solver searches. It owns them and its operators' memory.</summary>
/// <remarks>One thread uses it at a time.</remarks>
public sealed class VolumeSpace : IDisposable
{
    private readonly long room;
    private long taken;
    private DeviceVolume? unused;

    /// <summary>Creates the space.</summary>
    /// <param name="device">Where the images stay.</param>
    /// <param name="geometry">The scan's, whose axis decides how they are stored.</param>
    /// <param name="grid">Where the voxels are.</param>
    /// <param name="bins">The number of cardiac phases.</param>
    /// <param name="cancellation">Stops all work in this space.</param>
    public VolumeSpace(
        Device device,
        ScanGeometry geometry,
        Grid grid,
        int bins,
        CancellationToken cancellation = default
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(bins);
        (Device, Grid, Bins, Slab, Cancellation, room) = (
            device,
            grid,
            bins,
            Slab.Whole(grid, geometry.Orbit.Circle.Axis.MainAxis),
            cancellation,
            device.WorkspaceBytes
        );
        Field = new()
        {
            SizeI = Slab.SizeI,
            SizeJ = Slab.SizeJ,
            SizeK = Slab.Count,
            Pitch = Workspace.PitchFor(Slab.Count),
            Bins = bins,
        };
        Workspace = device.OpenWorkspace(device.Threads, cancellation);
    }

    /// <summary>Where the voxels are.</summary>
    public Grid Grid { get; }

    /// <summary>The number of cardiac phases.</summary>
    public int Bins { get; }

    internal Device Device { get; }

    internal CancellationToken Cancellation { get; }

    internal Slab Slab { get; }

    internal Field Field { get; }

    internal Workspace Workspace { get; }

    internal long Length => (long)Field.Pitch * Field.SizeI * Field.SizeJ * Bins;

    /// <summary>An image for any operator's passing use.</summary>
    internal DeviceVolume Spare => field ??= Create();

    /// <summary>An image of zeros.</summary>
    /// <exception cref="InvalidInputException">The device's memory is too small for it.</exception>
    public DeviceVolume Create()
    {
        DeviceVolume image = unused ?? new(this, Allocate(Length));
        unused = null;
        return image;
    }

    /// <inheritdoc/>
    public void Dispose() => Workspace.Dispose();

    /// <summary>Hands an image's memory to the next that is created.</summary>
    internal void Recycle(DeviceVolume image)
    {
        Workspace.Clear(image.Array);
        unused = image;
    }

    internal DeviceArray Allocate(long length) =>
        (taken += length * sizeof(float)) <= room
            ? Workspace.Allocate(length)
            : throw new InvalidInputException(
                $"Solving for {Grid.SizeX}×{Grid.SizeY}×{Grid.SizeZ}×{Bins} voxels needs more than the {Numbers.Size(room)} of {Device.Name}, "
                    + $"about {Numbers.Size(Math.Max(8.0 * Length * sizeof(float), taken))}; raise the limit (--memory), or use larger voxels."
            );
}
