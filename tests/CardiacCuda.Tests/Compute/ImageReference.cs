using CardiacCuda.Registration;

namespace CardiacCuda.Tests.Compute;

/// <summary>The operators on images from their definitions, in double precision.</summary>
internal static class ImageReference
{
    /// <summary>Optionally with one of the warp's numbers changed by a step.</summary>
    public static (double X, double Y) Displaced(Warp warp, int x, int y, int point = 0, double step = 0)
    {
        double u = Math.Clamp((x - warp.Origin.X) / warp.Spacing.X, 0, warp.Columns - 3),
            v = Math.Clamp((y - warp.Origin.Y) / warp.Spacing.Y, 0, warp.Rows - 3);
        double[] sums = [x, y];
        for (int n = 0; n < warp.Values.Length; n++)
        {
            sums[n / warp.Columns / warp.Rows] +=
                (warp.Values[n] + (n == point ? step : 0))
                * Spline(u + 1 - (n % warp.Columns))
                * Spline(v + 1 - (n / warp.Columns % warp.Rows));
        }

        return (sums[0], sums[1]);
    }

    public static double Cubic(Func<int, int, double> image, int columns, int rows, (double X, double Y) at) =>
        Interpolate(image, columns, rows, at, d => d < 1 ? 1 + (d * d * ((1.5 * d) - 2.5))
            : d < 2 ? -0.5 * (d - 1) * (d - 2) * (d - 2)
            : 0);

    public static float[] Disc(float[] image, int columns, double radius, Func<IEnumerable<float>, float> pick) =>
        [
            .. image.Select(
                (_, n) =>
                    pick(
                        image.Where(
                            (_, k) =>
                                Numbers.Square((k % columns) - (n % columns))
                                    + Numbers.Square((k / columns) - (n / columns))
                                <= radius * radius
                        )
                    )
            ),
        ];

    public static double Similarity(
        Similarity kind,
        Image2D still,
        Image2D moving,
        Image2D mask,
        Func<int, int, (double, double)> displaced
    )
    {
        (double W, double F, double M)[] pixels =
        [
            .. still.Values.Select(
                (f, n) =>
                    (
                        (double)mask.Values[n],
                        (double)f,
                        Interpolate(
                            (x, y) => moving[x, y],
                            still.Columns,
                            still.Rows,
                            displaced(n % still.Columns, n / still.Columns),
                            d => Math.Max(1 - d, 0)
                        )
                    )
            ),
        ];
        double total = pixels.Sum(pixel => pixel.W);
        double Mean(Func<double, double, double> term) => pixels.Sum(pixel => pixel.W * term(pixel.F, pixel.M)) / total;
        if (kind == CardiacCuda.Registration.Similarity.Correlation)
        {
            (double a, double b) = (Mean((f, _) => f), Mean((_, m) => m));
            return Mean((f, m) => (f - a) * (m - b))
                / Math.Sqrt(Mean((f, _) => (f - a) * (f - a)) * Mean((_, m) => (m - b) * (m - b)));
        }

        static double Bin((float Low, float High) range, double value, int bins) =>
            0.01 + ((value - range.Low) / (range.High - range.Low) * (bins - 0.02));
        double[] joint = new double[32 * 32];
        ((float, float) fixedRange, (float, float) movingRange) = (still.Range(), moving.Range());
        foreach ((double w, double f, double m) in pixels)
        {
            for (int k = 0; k < 32; k++)
            {
                joint[((int)Bin(fixedRange, f, 32) * 32) + k] += w / total * Spline(Bin(movingRange, m, 29) + 1 - k);
            }
        }

        static double Entropy(IEnumerable<double> shares) =>
            -shares.Where(share => share > 0).Sum(share => share * Math.Log(share));
        return Entropy(joint.Chunk(32).Select(row => row.Sum()))
            + Entropy(Enumerable.Range(0, 32).Select(k => joint.Chunk(32).Sum(row => row[k])))
            - Entropy(joint);
    }

    private static double Spline(double t) =>
        Math.Abs(t) is < 2 and double d
            ? (((2 - d) * (2 - d) * (2 - d)) - (d < 1 ? 4 * (1 - d) * (1 - d) * (1 - d) : 0)) / 6
            : 0;

    private static double Interpolate(
        Func<int, int, double> image,
        int columns,
        int rows,
        (double X, double Y) at,
        Func<double, double> kernel
    )
    {
        (double x, double y, double sum) = (Math.Clamp(at.X, 0, columns - 1), Math.Clamp(at.Y, 0, rows - 1), 0);
        for (int n = 0; n < 16; n++)
        {
            (int i, int j) = ((int)x + (n % 4) - 1, (int)y + (n / 4) - 1);
            sum +=
                kernel(Math.Abs(x - i))
                * kernel(Math.Abs(y - j))
                * image(Math.Clamp(i, 0, columns - 1), Math.Clamp(j, 0, rows - 1));
        }

        return sum;
    }
}
