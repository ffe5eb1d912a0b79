namespace CardiacCuda.Tests.Compute;

// The deformation of a volume by a B-spline motion, its transpose and its derivative.
public abstract unsafe partial class Conformance
{
    // Small moves keep to the SIMD core's windows. Large ones need its gathers, and leave the volume.
    [SkippableTheory]
    [InlineData(2, 37, 2)]
    [InlineData(0, 16, 25)]
    [InlineData(1, 2, 6)]
    public void DeformsAVolumeAndTransposesExactly(int axis, int slices, double moveMm)
    {
        int Size(int along, int across) => along == axis ? slices : across;
        var grid = new Grid(Size(0, 11), Size(1, 9), Size(2, 10), new(3, 4, 2.5), new(4, -7, 9));
        Matrix3 turn = axis == 2 ? Matrix3.Identity : Matrix3.Rotation(Vector3D.Along(1 - axis), Math.PI / 2);
        ScanGeometry geometry = Phantom.Views(Phantom.Steps(2, 217, 6), view => view.Moved(turn));
        using Device device = Open();
        using var space = new VolumeSpace(device, geometry, grid, 1);
        var motion = new CyclicMotion(space.Slab, knotMm: 13, phaseKnots: 1);
        motion.Points = [Array.ConvertAll(Measures.Noise(motion.Length, 5), value => (float)(moveMm * (value - 0.5)))];
        using Volume values = FieldReference.Noise(grid, 1, 6);
        using Volume weights = FieldReference.Noise(grid, 1, 7);
        DeviceVolume reference = space.Create();
        DeviceVolume deformed = space.Create();
        DeviceVolume result = space.Create();
        reference.Write(values);
        deformed.Write(weights);

        var deformation = new Deformation(space, motion, [0]);
        deformation.Apply(0, reference, result);
        using Volume forward = result.Read();
        deformation.ApplyTransposed(0, deformed, result);
        using Volume backward = result.Read();
        deformation.Differentiate(0, reference, deformed);
        float[] derivative = deformation.ReadDerivatives()[0];

        float[] x = values.ToArray();
        float[] y = weights.ToArray();
        double[] points = Array.ConvertAll(motion.Points[0], value => (double)value);
        var matrix = DeformationMatrix(space.Slab, motion, points);
        double[] expected = FieldReference.Multiply(matrix, n => x[n], x.Length);
        double[] transposed = FieldReference.MultiplyTransposed(matrix, n => y[n], x.Length);
        Assert.InRange(Measures.RelativeError(expected, forward.ToArray()), 0, Exact);
        Assert.InRange(Measures.RelativeError(transposed, backward.ToArray()), 0, Exact);

        // The derivative along one direction, against a difference quotient.
        const double Step = 1e-7;
        float[] direction = derivative;
        double[] moved = [.. points.Zip(direction, (point, way) => point + (Step * way))];
        double[] after = FieldReference.Multiply(DeformationMatrix(space.Slab, motion, moved), n => x[n], x.Length);
        double quotient = after.Select((value, n) => (value - expected[n]) * y[n]).Sum() / Step;
        Assert.Equal(1, Signals.Dot(derivative, direction) / quotient, 1e-3);
    }

    private static List<(int Row, int Column, double Value)> DeformationMatrix(
        Slab slab,
        CyclicMotion layout,
        double[] points
    )
    {
        Grid grid = slab.Grid;
        var entries = new List<(int, int, double)>();
        for (int voxel = 0; voxel < grid.Count; voxel++)
        {
            Vector3D position = grid.Position(
                voxel % grid.SizeX,
                voxel / grid.SizeX % grid.SizeY,
                voxel / grid.SizeX / grid.SizeY
            );
            Vector3D index = grid.IndexOf(position + SplineValue(slab, layout, points, position));
            for (int corner = 0; corner < 8; corner++)
            {
                long column = 0;
                double weight = 1;
                for (int axis = 0; axis < 3; axis++)
                {
                    double inside = Math.Clamp(index[axis], 0, grid.Size(axis) - 1);
                    int neighbour = Math.Min((int)inside, grid.Size(axis) - 2) + ((corner >> axis) & 1);
                    column += neighbour * grid.Stride(axis);
                    weight *= 1 - Math.Abs(inside - neighbour);
                }

                entries.Add((voxel, (int)column, weight));
            }
        }

        return entries;
    }

    private static Vector3D SplineValue(Slab slab, CyclicMotion layout, double[] points, Vector3D position)
    {
        static double Cube(double value) => Math.Pow(Math.Max(value, 0), 3);
        static double Spline(double t) => (Cube(2 - Math.Abs(t)) - (4 * Cube(1 - Math.Abs(t)))) / 6;
        int[] axes = [slab.AxisI, slab.AxisJ, slab.Axis];
        Vector3D cell = (position - slab.Grid.Faces().Low) * (1 / layout.KnotMm);
        Vector3D sum = default;
        for (int tap = 0; tap < 64; tap++)
        {
            int[] knot = [.. axes.Select((axis, n) => (int)cell[axis] + ((tap >> (2 * n)) & 3))];
            double weight = axes.Select((axis, n) => Spline(cell[axis] + 1 - knot[n])).Aggregate((a, b) => a * b);
            for (int component = 0; component < 3; component++)
            {
                double value = points[layout.Offset(knot[0], knot[1], knot[2]) + (component * layout.Knots[2])];
                sum += Vector3D.Along(axes[component]) * (weight * value);
            }
        }

        return sum;
    }
}
