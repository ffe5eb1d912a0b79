using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>How far breathing has moved the vessels along the axis between the beats' key frames, before any tree is known.</summary>
/// <remarks>
/// The rays through a vessel in three frames meet only when the frames are shifted into the same state. So the key
/// frames are smeared back through a ball round the heart, each three in a row are multiplied at all pairs of shifts,
/// and the best chain of shifts is found by dynamic programming. Ribs and spine lie outside the ball, and only add noise.
/// </remarks>
internal static class Breathing
{
    private const double BallMm = 60;
    private const double LongestShiftMm = 16;
    private const double UsualShiftMm = 6;

    /// <summary>One shift in millimetres for each beat, with 0 at the state that most of them share.</summary>
    public static double[] Shifts(
        VesselFrames frames,
        int[] keys,
        Vector3D centre,
        double scaleMm,
        int threads,
        CancellationToken cancellation
    )
    {
        double step = Math.Max(2 * frames.PixelMm, 1.5 * scaleMm);
        (int radius, int reach) = ((int)(BallMm * scaleMm / step), (int)Math.Ceiling(LongestShiftMm * scaleMm / step));
        Circle circle = frames.CoarseGeometry.Orbit.Circle;
        Vector3D[] disc =
        [
            .. from x in Enumerable.Range(-radius, (2 * radius) + 1)
            from y in Enumerable.Range(-radius, (2 * radius) + 1)
            where (x * x) + (y * y) <= radius * radius
            select centre + (((circle.Outward(0) * x) + (circle.Outward(Math.PI / 2) * y)) * step),
        ];
        int slices = (2 * (radius + reach)) + 1,
            lags = (2 * reach) + 1;
        float[] Smeared(int frame)
        {
            (Image2D image, ProjectionMatrix view) = (
                Crests(frames.CoarseVessels[frame]!),
                frames.CoarseGeometry.Views[frame]
            );
            float[] values = new float[slices * disc.Length];
            for (int n = 0; n < values.Length; n++)
            {
                (double x, double y) = view.Project(
                    disc[n % disc.Length] + (circle.Axis * (((n / disc.Length) - radius - reach) * step))
                );
                values[n] = image.At(x, y);
            }

            return values;
        }

        float[][] smeared = new float[keys.Length][];
        Workers.For(keys.Length, threads, (_, n) => smeared[n] = Smeared(keys[n]), cancellation);
        double[][] meetings = new double[Math.Max(keys.Length - 2, 0)][];
        Workers.For(
            meetings.Length,
            threads,
            (_, n) => meetings[n] = Meetings(smeared[n], smeared[n + 1], smeared[n + 2], disc.Length, reach),
            cancellation
        );

        // A key frame without agent meets the others anywhere, and then stays near its neighbour.
        double Prior(int lag) => -0.5 * Numbers.Square(lag * step / (UsualShiftMm * scaleMm));

        // The state is the shift from one beat to the next.
        (double Score, int[] Steps)[] chains =
        [
            .. Enumerable.Range(-reach, lags).Select(lag => (Prior(lag), new[] { lag })),
        ];
        foreach (double[] scores in meetings)
        {
            chains =
            [
                .. Enumerable
                    .Range(0, lags)
                    .Select(next =>
                        chains
                            .Select(
                                (chain, last) =>
                                    (
                                        Score: chain.Score + scores[(last * lags) + next] + Prior(next - reach),
                                        Steps: (int[])[.. chain.Steps, next - reach]
                                    )
                            )
                            .MaxBy(chain => chain.Score)
                    ),
            ];
        }

        int[] steps = chains.OrderBy(chain => Math.Abs(chain.Steps[^1])).MaxBy(chain => chain.Score).Steps;
        double[] shifts = [.. keys.Select((_, n) => steps.Take(n).Sum() * step)];
        double usual = Mode(shifts, scaleMm);
        return Array.ConvertAll(shifts, shift => shift - usual);
    }

    /// <summary>Fills the breath of every frame: linear between the key frames, and constant before and after them.</summary>
    public static void Interpolate(int[] keys, double[] shifts, double[] breath)
    {
        Array.Fill(breath, shifts[0]);
        for (int n = 1; n < keys.Length; n++)
        {
            for (int frame = keys[n - 1]; frame < breath.Length; frame++)
            {
                double share = Math.Min((double)(frame - keys[n - 1]) / (keys[n] - keys[n - 1]), 1);
                breath[frame] = double.Lerp(shifts[n - 1], shifts[n], share);
            }
        }
    }

    /// <summary>The mean of the largest cluster of values. Breathing dwells at its end of exhalation.</summary>
    public static double Mode(double[] values, double width)
    {
        double[] Nearness(double to) =>
            Array.ConvertAll(values, value => 1 / (1 + Numbers.Square(Numbers.Square((value - to) / width))));
        double[] weights = Nearness(values.MaxBy(value => Nearness(value).Sum()));
        return values.Zip(weights, (value, weight) => value * weight).Sum() / weights.Sum();
    }

    // Evened in brightness, and with a mean of 0 everywhere.
    private static Image2D Crests(Image2D vessels)
    {
        Image2D image = vessels.Map(0, 1 / (vessels.Quantile(0.99) + 1e-9f), new(vessels.Columns, vessels.Rows));
        Signals.Add(
            image.Values,
            Enumerable.Range(0, 12).Aggregate(image, (blurred, _) => blurred.Smoothed()).Values,
            -1
        );
        return image;
    }

    // For each shift from the first to the second and from that to the third, in standard deviations.
    private static double[] Meetings(float[] first, float[] second, float[] third, int slice, int reach)
    {
        int lags = (2 * reach) + 1;
        double[] sums = new double[lags * lags];
        float[] pair = new float[slice];
        for (int start = reach * slice; start < second.Length - (reach * slice); start += slice)
        {
            for (int before = 0; before < lags; before++)
            {
                Signals.Multiply(first.AsSpan(start - ((before - reach) * slice)), second.AsSpan(start), pair);
                for (int after = 0; after < lags; after++)
                {
                    sums[(before * lags) + after] += Signals.Dot(pair, third.AsSpan(start + ((after - reach) * slice)));
                }
            }
        }

        double spread = Math.Sqrt(sums.Average(Numbers.Square)) + 1e-30;
        return Array.ConvertAll(sums, sum => sum / spread);
    }
}
