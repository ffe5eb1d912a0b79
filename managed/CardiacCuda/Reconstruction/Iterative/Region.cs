using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>The TV problem on one grid, with its estimate on a device.</summary>
internal sealed class Region : IDisposable
{
    private const int NormVoxels = 32;

    private readonly VolumeSpace space;
    private DeviceVolume? earlier;

    public Region(
        Device device,
        ScanGeometry geometry,
        Grid grid,
        int bins,
        FrameStack frames,
        IEnumerable<BinView> views,
        CancellationToken cancellation
    )
    {
        space = new(device, geometry, grid, bins, cancellation);
        try
        {
            Fit = new(space, frames, views);

            // The top eigenvector of AᵀA is smooth, so a few large voxels show it.
            int block = Math.Max(Math.Min(grid.SizeX, Math.Min(grid.SizeY, grid.SizeZ)) / NormVoxels, 1);
            Vector3D sizes = new(grid.SizeX / block, grid.SizeY / block, grid.SizeZ / block);
            using var coarse = new VolumeSpace(
                device,
                geometry,
                new(
                    (int)sizes.X,
                    (int)sizes.Y,
                    (int)sizes.Z,
                    (grid.Faces().High - grid.Faces().Low).Over(sizes),
                    grid.CenterMm
                ),
                bins,
                cancellation
            );
            var model = new ProjectionFit(
                coarse,
                frames.Coarsened(block * Math.Cbrt(grid.VoxelMm3), device.Threads),
                views
            );
            Fit.Lipschitz = model.Lipschitz * Fit.PathPerVoxelMm / model.PathPerVoxelMm;
            (Image, Variation) = (space.Create(), new(space, 0, 0));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Grid Grid => space.Grid;

    public ProjectionFit Fit { get; }

    public DeviceVolume Image { get; }

    public TotalVariation Variation { get; }

    /// <summary>Sets the weights per area of edge and per volume that changes, so that they hold for any voxels, pixels and views (equation 6 of Taubmann et al.).</summary>
    public void Regularise(Smoothness smoothness)
    {
        double shortestSide = Grid.SpacingMm.ToArray().Min();
        Variation.Spatial = smoothness.Spatial * Fit.PathPerVoxelMm / shortestSide / space.Bins;
        Variation.Temporal = smoothness.Temporal * Fit.PathPerVoxelMm;
        Variation.Edge = (smoothness.Edge, double.PositiveInfinity);
        Variation.Rounding = smoothness.GentleSlope * shortestSide;
    }

    /// <summary>Starts from some volumes, each laid over those before it.</summary>
    public void Start(params Volume?[] layers)
    {
        using var start = new Volume(Grid, space.Bins);
        foreach (Volume layer in layers.OfType<Volume>())
        {
            for (int bin = 0; bin < space.Bins; bin++)
            {
                start.Paste(bin, layer, bin % layer.Bins, space.Device.Threads);
            }
        }

        Image.Write(start);
    }

    /// <summary>Notes the image, and moves it on by a share of its way since the last note.</summary>
    public void Coast(double momentum) =>
        (earlier ??= space.Create()).Descend(Image, keep: 0, step: -1, float.MinValue, momentum);

    public void Dispose() => space.Dispose();
}
