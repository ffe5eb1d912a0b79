namespace CardiacCuda.Tests.Compute;

// The operators of the iterative methods.
public abstract unsafe partial class Conformance
{
    // Voxels from a third to five times as high as the pixels reach every window of the SIMD core, and its gathers.
    [SkippableTheory]
    [InlineData(2, 14, 7)]
    [InlineData(1, 6, 19)]
    [InlineData(0, 34, 33)]
    [InlineData(2, 2.3, 48)]
    public void ProjectsFootprintsAndTransposesExactly(int axis, double heightMm, int slices)
    {
        Protocol protocol = Phantom.Protocol with { Columns = 23, Rows = 19, PixelMm = 10.5 };
        Matrix3 turn =
            axis == 2
                ? Matrix3.Rotation(new(0.6, 0.8, 0), 0.1)
                : Matrix3.Rotation(Vector3D.Along(1 - axis), Math.PI / 2);
        ScanGeometry geometry = Phantom.Views(Phantom.Steps(2, 217, 6), view => view.Moved(turn), protocol);
        int Size(int along, int across) => along == axis ? slices : across;
        var grid = new Grid(
            Size(0, 11),
            Size(1, 9),
            Size(2, 10),
            new(axis == 0 ? heightMm : 9, axis == 1 ? heightMm : 17, axis == 2 ? heightMm : 5),
            new(4, -7, 9)
        );
        using Scan scan = Phantom.Body(60, 50).Scan(geometry);
        FrameStack frames = FrameStack.Read(
            new(new CpuDevice(), scan, false, default),
            [0, 1, 2, 3, 4, 5],
            7,
            1,
            default
        );
        frames = frames with { Values = Measures.Noise(frames.Values.Length, 1) };
        BinView[] views = [new(0, 0), new(1, 2.25), new(2, 1), new(3, 0.5), new(4, 1.9), new(5, 2)];
        using Device device = Open();
        using var space = new VolumeSpace(device, geometry, grid, 3);
        using Volume values = FieldReference.Noise(grid, 3, 2);
        (DeviceVolume image, DeviceVolume gradient) = (space.Create(), space.Create());
        image.Write(values);
        var fit = new ProjectionFit(space, frames, views);
        float[] projected = fit.Project(image);
        fit.SetGradient(image, gradient);
        using Volume found = gradient.Read();

        (int Pixel, int Voxel, double Value)[] matrix = FieldReference.Matrix(frames, views, space.Slab, 3);
        float[] x = values.ToArray();
        double[] forward = FieldReference.Multiply(matrix, n => x[n], projected.Length);
        Assert.InRange(Measures.RelativeError(forward, projected), 0, Exact);
        Assert.InRange(
            Measures.RelativeError(
                FieldReference.MultiplyTransposed(
                    matrix,
                    n => frames.Weights[n] * (forward[n] - frames.Values[n]),
                    x.Length
                ),
                found.ToArray()
            ),
            0,
            Exact
        );

        // The inner products of the device's own results: <A x, r> = <x, Aᵀ r>.
        double there = projected
            .Select((value, n) => (double)value * frames.Weights[n] * (value - frames.Values[n]))
            .Sum();
        Assert.Equal(1, x.Zip(found.ToArray(), (a, b) => (double)a * b).Sum() / there, 1e-5);
    }

    [SkippableTheory]
    [InlineData(16, 3, 0, 0)]
    [InlineData(21, 1, 2, 0.8)]
    [InlineData(70, 8, 0, 0)]
    public void TakesTheStepsOfTotalVariation(int slices, int bins, double relief, double rounding)
    {
        var grid = new Grid(slices == 70 ? 9 : 5, 7, slices, new(1, 2, 1.5));
        using Device device = Open();
        using var space = new VolumeSpace(device, Phantom.Protocol.Geometry(), grid, bins);
        using Volume first = FieldReference.Noise(grid, bins, 3),
            second = FieldReference.Noise(grid, bins, 4);
        (DeviceVolume image, DeviceVolume direction) = (space.Create(), space.Create());
        image.Write(first);
        direction.Write(second);
        var variation = new TotalVariation(space, 0.4, 0.3) { Edge = (1 / relief, 1 / relief), Rounding = rounding };
        variation.Ascend(image, 0.7);
        variation.Ascend(direction, 0.5);
        variation.AddAdjoint(direction);
        image.Descend(direction, 0.9, 0.3, 0, overshoot: 0.75);
        using Volume after = image.Read(),
            extrapolated = direction.Read();

        var reference = new FieldReference.Variation(grid, bins, 0.4, 0.3, relief, rounding);
        (double[] x, double[] d) = (
            [.. first.ToArray().Select(value => (double)value)],
            [.. second.ToArray().Select(value => (double)value)]
        );
        reference.Ascend(x, 0.7);
        reference.Ascend(d, 0.5);
        double[] expected =
        [
            .. reference.Adjoint().Select((value, n) => Math.Max((0.9 * x[n]) - (0.3 * (d[n] + value)), 0)),
        ];
        Assert.InRange(Measures.RelativeError(expected, after.ToArray()), 0, Exact);
        Assert.InRange(
            Measures.RelativeError([.. expected.Zip(x, (a, b) => a + (0.75 * (a - b)))], extrapolated.ToArray()),
            0,
            Exact
        );
        Assert.Equal(Math.Sqrt(expected.Zip(x, (a, b) => (a - b) * (a - b)).Sum()), image.LastDescent().Change, 0.01);
        Assert.Equal(Math.Sqrt(expected.Sum(value => value * value)), image.LastDescent().Size, 0.01);
    }
}
