using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>The phases of a 4-D volume on voxels of about 2 mm, which is all the detail that a chamber's volume needs.</summary>
/// <param name="Phases">One image a phase.</param>
/// <param name="Typical">Each voxel's median over the cycle. It has sharp edges, and less noise than any phase.</param>
internal sealed record HeartImages(Image3D[] Phases, Image3D Typical)
{
    private const double SideMm = 1.8;
    private const int FewestVoxels = 4;

    /// <exception cref="InvalidInputException">The volume is too thin, or a value is not finite.</exception>
    public static HeartImages Of(Volume volume, int threads, CancellationToken cancellation)
    {
        Grid grid = WorkingGrid(volume.Grid);
        var box = VoxelBox.Of(grid);
        var phases = new Image3D[volume.Bins];
        using var averaged = new Volume(grid);
        for (int bin = 0; bin < phases.Length; bin++)
        {
            cancellation.ThrowIfCancellationRequested();
            averaged.Paste(0, volume, bin, threads);
            float[] values = new float[box.Count];
            for (int z = 0; z < grid.SizeZ; z++)
            {
                averaged.Slice(z).CopyTo(values.AsSpan(z * grid.SizeX * grid.SizeY));
            }

            if (!Array.TrueForAll(values, float.IsFinite))
            {
                throw new InvalidInputException("The image holds values that are not finite numbers.");
            }

            phases[bin] = new(box, values);
        }

        return new(phases, MedianOverTime(phases, threads, cancellation));
    }

    private static Grid WorkingGrid(Grid grid)
    {
        int[] sizes = new int[3];
        double[] sides = new double[3];
        for (int axis = 0; axis < 3; axis++)
        {
            int block = (int)Math.Clamp(Math.Round(SideMm / grid.SpacingMm[axis]), 1, Grid.LargestSize);
            sizes[axis] = grid.Size(axis) / block;
            sides[axis] = grid.SpacingMm[axis] * block;
        }

        if (sizes.Min() < FewestVoxels)
        {
            Vector3D extent = grid.Faces().High - grid.Faces().Low;
            throw new InvalidInputException(
                $"No left ventricle fits into an image of {grid.SizeX}×{grid.SizeY}×{grid.SizeZ} voxels "
                    + $"that spans {extent.X:0.#}×{extent.Y:0.#}×{extent.Z:0.#} mm."
            );
        }

        return new(sizes[0], sizes[1], sizes[2], new(sides[0], sides[1], sides[2]), grid.CenterMm);
    }

    private static Image3D MedianOverTime(Image3D[] phases, int threads, CancellationToken cancellation)
    {
        VoxelBox box = phases[0].Box;
        int slice = box.SizeX * box.SizeY;
        float[] medians = new float[box.Count];
        void FillSlice(int worker, int z)
        {
            float[] cycle = new float[phases.Length];
            for (int offset = z * slice; offset < (z + 1) * slice; offset++)
            {
                for (int bin = 0; bin < cycle.Length; bin++)
                {
                    cycle[bin] = phases[bin].Values[offset];
                }

                Array.Sort(cycle);
                medians[offset] = (cycle[(cycle.Length - 1) / 2] + cycle[cycle.Length / 2]) / 2;
            }
        }

        Workers.For(box.SizeZ, threads, FillSlice, cancellation);
        return new(box, medians);
    }
}
