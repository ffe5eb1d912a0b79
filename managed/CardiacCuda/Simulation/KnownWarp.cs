using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>A smooth displacement of an image that is no B-spline: a sum of plane waves, none shorter than half the image.</summary>
internal sealed class KnownWarp
{
    private readonly (double Kx, double Ky, double Phase, double X, double Y)[] waves;
    private readonly double gain = 1;

    /// <summary>Its largest displacement is <paramref name="reach"/> pixels.</summary>
    public KnownWarp(int columns, int rows, double reach, int seed)
    {
        Random random = RandomDraws.Stream(seed, 4);
        waves =
        [
            .. Enumerable
                .Range(0, 6)
                .Select(_ =>
                    (
                        random.Between(-9, 9) / columns,
                        random.Between(-9, 9) / rows,
                        random.Between(0, Math.Tau),
                        random.Normal(),
                        random.Normal()
                    )
                ),
        ];
        gain =
            reach
            / Enumerable
                .Range(0, 1024)
                .Select(n => At(n % 32 * columns / 31.0, n / 32 * rows / 31.0))
                .Max(step => double.Hypot(step.X, step.Y));
    }

    public (double X, double Y) At(double x, double y)
    {
        (double dx, double dy) = (0, 0);
        foreach ((double kx, double ky, double phase, double alongX, double alongY) in waves)
        {
            double height = gain * Math.Sin((kx * x) + (ky * y) + phase);
            (dx, dy) = (dx + (height * alongX), dy + (height * alongY));
        }

        return (dx, dy);
    }

    /// <summary>The image at x + displacement(x), bilinear with the edges repeated, plus noise of its own.</summary>
    public Image2D Apply(Image2D image, double noise, Random random)
    {
        var result = new Image2D(image.Columns, image.Rows);
        for (int n = 0; n < result.Values.Length; n++)
        {
            (int y, int x) = Math.DivRem(n, image.Columns);
            (double dx, double dy) = At(x, y);
            result.Values[n] =
                image.At(Math.Clamp(x + dx, 0, image.Columns - 1.001), Math.Clamp(y + dy, 0, image.Rows - 1.001))
                + (float)(noise * random.Normal());
        }

        return result;
    }

    /// <summary>The RMS distance from another displacement, over the 3% of pixels that are most like a dark vessel, away from the edges.</summary>
    public double ErrorOnVessels(Image2D warped, Func<int, int, (double X, double Y)> found)
    {
        Image2D fine = warped.Smoothed().Smoothed(),
            broad = Enumerable.Range(0, 60).Aggregate(fine, (image, _) => image.Smoothed());
        (int X, int Y)[] inner =
        [
            .. from y in Enumerable.Range(warped.Rows / 8, warped.Rows * 3 / 4)
            from x in Enumerable.Range(warped.Columns / 8, warped.Columns * 3 / 4)
            select (x, y),
        ];
        return Math.Sqrt(
            inner
                .OrderBy(pixel => fine[pixel.X, pixel.Y] - broad[pixel.X, pixel.Y])
                .Take(inner.Length * 3 / 100)
                .Average(pixel =>
                {
                    ((double x, double y), (double trueX, double trueY)) = (
                        found(pixel.X, pixel.Y),
                        At(pixel.X, pixel.Y)
                    );
                    return Numbers.Square(x - trueX) + Numbers.Square(y - trueY);
                })
        );
    }
}
