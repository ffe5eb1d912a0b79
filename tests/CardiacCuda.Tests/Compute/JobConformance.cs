using CardiacCuda.Registration;

namespace CardiacCuda.Tests.Compute;

// The operators on images.
public abstract unsafe partial class Conformance
{
    [SkippableTheory]
    [InlineData(75, 70, 2, 1.5)]
    [InlineData(131, 20, 9, 12)]
    [InlineData(9, 8, 9, 0.4)]
    public void WarpsAnImage(int columns, int rows, int cells, double reach)
    {
        (Image2D image, Warp warp) = (
            Images.Noise(columns, rows, 1),
            Images.RandomWarp(columns, rows, cells, reach, 2)
        );
        warp = new(warp.Columns, warp.Rows, (3, 1), (Math.Max(0.8 * warp.Spacing.X, 1), warp.Spacing.Y), warp.Points);
        using Device device = Open();
        double[] expected =
        [
            .. Enumerable
                .Range(0, columns * rows)
                .Select(n =>
                    ImageReference.Cubic(
                        (x, y) => image[x, y],
                        columns,
                        rows,
                        ImageReference.Displaced(warp, n % columns, n / columns)
                    )
                ),
        ];
        Assert.InRange(
            Measures.RelativeError(expected, new ImageRegistration(device).Apply(warp, image).Values),
            0,
            Exact
        );
    }

    [SkippableFact]
    public void BackprojectsThroughAWarp()
    {
        FrameLayout layout = Plain(45, 96);
        float[] frame = Measures.Noise(45 * 96, 3),
            response = FilterResponse.Of(RampFilter.Hann, layout.FftSize);
        var warp = new Warp(9, 15, (0, 0), (8, 8), Images.RandomWarp(48, 96, 6, 3, 4, cellsDown: 12).Points);
        using Device device = Open();
        using Volume volume = ReadBack(device, layout, Copying(layout), response, frame, new(warp.Values, 9, 15));
        double[,] view = Reference.Filter(layout, Copying(layout), response, frame);
        double[] expected =
        [
            .. Enumerable
                .Range(0, view.Length)
                .Select(n =>
                    ImageReference.Cubic((x, y) => view[x, y], 45, 96, ImageReference.Displaced(warp, n % 45, n / 45))
                ),
        ];
        Assert.InRange(Measures.RelativeError(expected, volume.ToArray()), 0, 5 * Exact);
    }

    [SkippableTheory]
    [InlineData(37, 70, 1.5)]
    [InlineData(48, 9, 5)]
    [InlineData(19, 131, 7.3)]
    public void TakesTheTopHat(int columns, int rows, double radius)
    {
        Image2D image = Images.Noise(columns, rows, 5).Smoothed();
        using Device device = Open();
        using Workspace workspace = device.OpenWorkspace(2, default);
        var onDevice = new DeviceImage(workspace, columns, rows);
        onDevice.Set(image);
        onDevice.TopHat(radius, new(workspace, columns, rows));
        float[] opened = ImageReference.Disc(
            ImageReference.Disc(image.Values, columns, radius, Enumerable.Min),
            columns,
            radius,
            Enumerable.Max
        );
        Assert.Equal(image.Values.Minus(opened), onDevice.Get().Values);
    }

    [SkippableTheory]
    [InlineData(Similarity.Correlation, 1, 3)]
    [InlineData(Similarity.Correlation, 2, 1)]
    [InlineData(Similarity.MutualInformation, 1, 2)]
    public void ComparesImagesWithTheGradientOfFiniteDifferences(Similarity similarity, int bin, int cells)
    {
        const int Columns = 43,
            Rows = 70;
        Image2D moving = Images.Noise(Columns, Rows, 6).Smoothed().Smoothed(),
            still = moving.Smoothed(),
            mask = Images.Noise(Columns, Rows, 7);
        mask.Pixels[300..600].Clear();
        Warp coarse = Images.RandomWarp(Columns, Rows, cells, 2, 8);
        coarse = new(coarse.Columns, coarse.Rows, (4, -3), (0.7 * coarse.Spacing.X, coarse.Spacing.Y), coarse.Points);
        Warp warp = coarse.Rescaled(bin, ((bin - 1) / 2.0, (bin - 1) / 2.0));
        using Device device = Open();
        using Workspace workspace = device.OpenWorkspace(1, default);
        var comparison = new Comparison(workspace, similarity, Columns, Rows, bin, warp);
        comparison.Load(still, moving, mask);
        float[] gradient = new float[warp.Values.Length];
        double value = comparison.Measure(warp.Values);
        comparison.AddGradient(gradient, 1);

        double Exactly(int point, double step) =>
            ImageReference.Similarity(similarity, still, moving, mask, (x, y) =>
                ImageReference.Displaced(coarse, x, y, point, step / bin)
            );
        Assert.Equal(Exactly(0, 0), value, 1e-3);
        Assert.InRange(
            Measures.RelativeError(
                [.. gradient.Select((_, point) => (Exactly(point, 1e-5) - Exactly(point, -1e-5)) / 2e-5)],
                gradient
            ),
            0,
            5e-3
        );
    }
}
