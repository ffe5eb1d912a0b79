namespace CardiacCuda.Tests.Compute;

/// <summary>The operators of the iterative methods as plain matrices in double precision, on volumes with x fastest.</summary>
internal static unsafe class FieldReference
{
    public static Volume Noise(Grid grid, int bins, int seed)
    {
        var volume = new Volume(grid, bins);
        Measures.Noise((int)grid.Count * bins, seed).CopyTo(new Span<float>(volume.Pointer(0), (int)grid.Count * bins));
        return volume;
    }

    public static (int Pixel, int Voxel, double Value)[] Matrix(FrameStack frames, BinView[] views, Slab slab, int bins)
    {
        static double Overlap(int pixel, double middle, double width) =>
            Math.Max(Math.Min(pixel + 0.5, middle + (width / 2)) - Math.Max(pixel - 0.5, middle - (width / 2)), 0)
            / width;
        var entries = new List<(int, int, double)>();
        Grid grid = slab.Grid;
        foreach ((int slot, double bin) in views)
        {
            FrameStack.Detector detector = frames.Detectors[slot];
            for (int voxel = 0; voxel < grid.Count; voxel++)
            {
                Vector3D at =
                    detector.FromWorld
                    * (
                        grid.Position(
                            voxel % grid.SizeX,
                            voxel / grid.SizeX % grid.SizeY,
                            voxel / grid.SizeX / grid.SizeY
                        ) - detector.Source
                    );
                double Across(int axis) =>
                    detector.FromWorld * slab.Step(axis) is var step
                        ? Math.Abs(step.X - (step.Z * at.X / at.Z)) / at.Z
                        : 0;
                (double wide, double high) = (
                    Math.Max(Across(slab.AxisI), Across(slab.AxisJ)),
                    (detector.FromWorld * slab.Step(slab.Axis)).Y / at.Z
                );
                double mass = grid.SpacingMm.X * grid.SpacingMm.Y * grid.SpacingMm.Z / (detector.AreaMm2 * at.Z * at.Z);
                foreach (
                    int column in Enumerable
                        .Range(0, frames.Width)
                        .Where(column => Overlap(column, at.X / at.Z, wide) > 0)
                )
                {
                    foreach (
                        int row in Enumerable.Range(0, frames.Height).Where(row => Overlap(row, at.Y / at.Z, high) > 0)
                    )
                    {
                        int pixel = (((slot * frames.Width) + column) * frames.Pitch) + row;
                        double value =
                            frames.Weights[pixel]
                            * mass
                            * Overlap(column, at.X / at.Z, wide)
                            * Overlap(row, at.Y / at.Z, high);
                        entries.Add((pixel, ((int)bin * (int)grid.Count) + voxel, value * (1 - (bin % 1))));
                        entries.Add((pixel, (((int)bin + 1) % bins * (int)grid.Count) + voxel, value * (bin % 1)));
                    }
                }
            }
        }

        return [.. entries.Where(entry => entry.Item3 != 0)];
    }

    public static double[] Multiply(
        IEnumerable<(int Row, int Column, double Value)> matrix,
        Func<int, double> vector,
        int rows
    )
    {
        double[] result = new double[rows];
        foreach ((int row, int column, double value) in matrix)
        {
            result[row] += value * vector(column);
        }

        return result;
    }

    public static double[] MultiplyTransposed(
        IEnumerable<(int Row, int Column, double Value)> matrix,
        Func<int, double> vector,
        int columns
    ) => Multiply(matrix.Select(entry => (entry.Column, entry.Row, entry.Value)), vector, columns);

    /// <summary>Row 4n + axis is the forward difference at voxel n.</summary>
    public static (int Row, int Column, double Value)[] Differences(Grid grid, int bins) =>
        [
            .. from n in Enumerable.Range(0, (int)grid.Count * bins)
            from axis in Enumerable.Range(0, 4)
            where axis == 3 || n / grid.Stride(axis) % grid.Size(axis) < grid.Size(axis) - 1
            let gain = axis == 3 ? 1 : grid.SpacingMm.ToArray().Min() / grid.SpacingMm[axis]
            from entry in new[]
            {
                (n, -gain),
                ((int)(axis == 3 ? (n + grid.Count) % (grid.Count * bins) : n + grid.Stride(axis)), gain),
            }
            select ((4 * n) + axis, entry.Item1, entry.Item2),
        ];

    internal sealed class Variation(
        Grid grid,
        int bins,
        double spatial,
        double temporal,
        double relief,
        double rounding
    )
    {
        private readonly (int, int, double)[] matrix = Differences(grid, bins);
        private readonly double[] duals = new double[4 * grid.Count * bins];

        public void Ascend(double[] x, double sigma)
        {
            double[] rises = Multiply(matrix, n => x[n], duals.Length);
            for (int n = 0; n < duals.Length; n += 4)
            {
                foreach (
                    (int first, int count, double weight) in ((int, int, double)[])
                        [(n, 3, spatial), (n + 3, 1, temporal)]
                )
                {
                    double Length(double[] values) => Math.Sqrt(values.Skip(first).Take(count).Sum(Numbers.Square));
                    Array.ForEach([.. Enumerable.Range(first, count)], k => duals[k] += sigma * rises[k]);
                    double radius = weight / (1 + (relief * Length(rises)));

                    // The conjugate of Huber's function adds a square to the ball, in space alone.
                    double least = count == 3 ? 1 + (sigma * rounding / radius) : 1;
                    double excess = Math.Max(Length(duals) / radius, least);
                    Array.ForEach([.. Enumerable.Range(first, count)], k => duals[k] /= excess);
                }
            }
        }

        public double[] Adjoint() => MultiplyTransposed(matrix, n => duals[n], duals.Length / 4);
    }
}
