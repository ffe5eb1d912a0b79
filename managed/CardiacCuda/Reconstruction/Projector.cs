using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>Projects a volume along a geometry's rays: line integrals, or maximum-intensity projections.</summary>
/// <remarks>
/// Joseph's method: one bilinear sample in each plane of voxels across the ray's main axis. Outside the volume the
/// value is 0. A volume too large for the device is cut into slabs that overlap by a slice.
/// </remarks>
internal sealed unsafe class Projector(Device device, Volume volume, int bin, bool maximum)
{
    /// <summary>Hands the frames to <paramref name="use"/> in order. The span is void after each call.</summary>
    public void Project(ScanGeometry geometry, Action<int, Span<float>> use, CancellationToken cancellation = default)
    {
        using IDisposable? mark = device.Mark("project");
        Grid grid = volume.Grid;
        int pixels = geometry.Columns * geometry.Rows;
        (int side, long voxels) = device.RayCastLimit(pixels);
        long fit = Math.Min(voxels / grid.Stride(2), side);
        if (fit < Math.Min(2, grid.SizeZ) || Math.Max(grid.SizeX, grid.SizeY) > side)
        {
            throw new InvalidInputException(
                $"Two slices of {grid.SizeX}×{grid.SizeY} voxels do not fit into the memory or the textures of {device.Name}."
            );
        }

        // One slab stays on the device for all views. Several take turns over as many frames as fit in 256 MiB.
        int thickness = (int)Math.Min(fit, grid.SizeZ);
        int batch = thickness == grid.SizeZ ? 1 : Math.Clamp((64 << 20) / pixels, 1, geometry.Views.Count);
        using var frames = new NativeBuffer((long)batch * pixels);
        RayCaster Open(int z) =>
            device.CreateRayCaster(
                volume.Pointer(bin) + (z * grid.Stride(2)),
                grid.SizeX,
                grid.SizeY,
                Math.Min(thickness, grid.SizeZ - z),
                pixels
            );
        using RayCaster? only = thickness == grid.SizeZ ? Open(0) : null;
        foreach (int[] views in Enumerable.Range(0, geometry.Views.Count).Chunk(batch))
        {
            frames.Span(0, views.Length * pixels).Clear();
            for (int z = 0; z == 0 || z < grid.SizeZ - 1; z += Math.Max(thickness - 1, 1))
            {
                using RayCaster? part = only is null ? Open(z) : null;
                for (int n = 0; n < views.Length; n++)
                {
                    cancellation.ThrowIfCancellationRequested();
                    (only ?? part)!.Cast(
                        RaysOf(geometry, views[n], z, Math.Min(thickness, grid.SizeZ - z)),
                        frames.Span(n * pixels, pixels)
                    );
                }
            }

            for (int n = 0; n < views.Length; n++)
            {
                use(views[n], frames.Span(n * pixels, pixels));
            }
        }
    }

    private Rays RaysOf(ScanGeometry geometry, int frame, int firstZ, int slices)
    {
        Grid grid = volume.Grid;
        ProjectionMatrix view = geometry.Views[frame].Facing(grid.CenterMm);
        Vector3D source = grid.IndexOf(view.Source) - new Vector3D(0, 0, firstZ);
        var rays = new Rays
        {
            FirstZ = firstZ == 0 ? float.MinValue : 0,
            EndZ = firstZ + slices == grid.SizeZ ? float.MaxValue : slices - 1,
            Columns = geometry.Columns,
            Rows = geometry.Rows,
            Maximum = maximum ? 1 : 0,
        };
        (Matrix3.Diagonal(new Vector3D(1, 1, 1).Over(grid.SpacingMm)) * view.Linear.Inverse).CopyTo(
            new(rays.Direction, 9)
        );
        for (int axis = 0; axis < 3; axis++)
        {
            (rays.Source[axis], rays.SpacingMm[axis], rays.Size[axis]) = (
                (float)source[axis],
                (float)grid.SpacingMm[axis],
                axis == 2 ? slices : grid.Size(axis)
            );
        }

        return rays;
    }
}
