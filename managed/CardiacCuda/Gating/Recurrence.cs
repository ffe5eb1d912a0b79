using CardiacCuda.Imaging;

namespace CardiacCuda.Gating;

/// <summary>Follows the heartbeat from a fixed angle by when each frame's motion comes again. Beats may differ widely, and the heart may show in only part of the run.</summary>
internal static class Recurrence
{
    private const int MostFrames = 1200;
    private const double ShortestBeatSeconds = 0.24,
        LongestBeatSeconds = 1.75;

    // Correlations: what a change of the lag by one frame costs, and from where a frame counts as having recurred.
    private const double LagPenalty = 0.05,
        Recurred = 0.2;

    private const double Stiffness = 30;

    /// <summary>The track with its mean correlation, and the frames that show the heartbeat. Null when under half a beat recurs.</summary>
    public static (Track Track, Range Seen)? Find(
        Sketches sketches,
        double[] times,
        int threads,
        CancellationToken cancellation
    )
    {
        int count = times.Length - 1;
        double step = count > 0 ? (times[^1] - times[0]) / count : 1;
        (int shortest, int longest) = (
            (int)Math.Max(ShortestBeatSeconds / step, 3),
            (int)Math.Min(LongestBeatSeconds / step, count * 0.66)
        );
        if (count > MostFrames || longest <= shortest)
        {
            return null;
        }

        // Motion that merely goes on, like a table's, is alike at all shorter lags too.
        float[][] changes = Changes(sketches, threads, cancellation);
        double[][] alike = new double[count][];
        Workers.For(
            count,
            threads,
            (_, t) =>
            {
                double[] own =
                [
                    .. Enumerable
                        .Range(0, longest + 1)
                        .Select(lag => t + lag < count && lag > 0 ? Signals.Dot(changes[t], changes[t + lag]) : 0),
                ];
                alike[t] =
                [
                    .. own.Select(
                        (value, lag) =>
                            lag < shortest || t + lag >= count ? 0 : value - Math.Max(own[1..lag].Average(), 0)
                    ),
                ];
            },
            cancellation
        );

        int[] lags = BestLags(alike, shortest);
        int[] matched = [.. Enumerable.Range(0, count).Where(t => alike[t][lags[t]] > Recurred)];
        return matched.Length == 0 || matched.Sum(t => 1.0 / lags[t]) < 0.5
            ? null
            : (
                new(
                    Cycles(times.Length, matched.Select(t => (t, t + lags[t], alike[t][lags[t]]))),
                    Enumerable.Range(matched[0], matched[^1] - matched[0] + 1).Average(t => alike[t][lags[t]])
                ),
                matched[0]..(matched.Max(t => t + lags[t]) + 1)
            );
    }

    // Of the fine detail from each frame to the next, scaled to length 1. In the roots of intensities, the dark rim is no noisier than the rest.
    private static float[][] Changes(Sketches sketches, int threads, CancellationToken cancellation)
    {
        static float[] Roots(float[] lineIntegrals) => Array.ConvertAll(lineIntegrals, value => MathF.Exp(-value / 2));
        float[][] changes = new float[sketches.Images.Length - 1][];
        Workers.For(
            changes.Length,
            threads,
            (_, t) =>
            {
                var change = new Image2D(sketches.Width, sketches.Height);
                Roots(sketches.Images[t + 1]).Minus(Roots(sketches.Images[t])).CopyTo(change.Pixels);
                changes[t] = change
                    .Smoothed()
                    .Values.Minus(change.Blurred(sketches.Height / 30.0, repeatEdges: true).Values);
            },
            cancellation
        );

        // A few pixels that flicker at the collimator's edge must not speak for all.
        double[] spreads =
        [
            .. Enumerable
                .Range(0, changes[0].Length)
                .Select(pixel => Math.Sqrt(changes.Average(change => change[pixel] * change[pixel]))),
        ];
        double usual = spreads.Median() + (1e-3 * spreads.Max()) + 1e-20;
        float[] gains = [.. spreads.Select(spread => (float)(1 / (spread + usual)))];
        foreach (float[] change in changes)
        {
            Signals.Multiply(change, gains, change);
            Signals.Add(change, change, (1 / Math.Sqrt(Signals.Dot(change, change) + 1e-20)) - 1);
        }

        return changes;
    }

    // The course of lags with the highest sum, by dynamic programming.
    private static int[] BestLags(double[][] alike, int shortest)
    {
        int[] lags = [.. Enumerable.Range(shortest, alike[0].Length - shortest)];
        int Before(double[] scores, int lag) =>
            lags.Where(other => Math.Abs(other - lag) <= 1)
                .MaxBy(other => scores[other] - (LagPenalty * Math.Abs(other - lag)));
        double[][] sums = [.. alike.Select(row => row.ToArray())];
        for (int t = 1; t < sums.Length; t++)
        {
            foreach (int lag in lags)
            {
                int from = Before(sums[t - 1], lag);
                sums[t][lag] += sums[t - 1][from] - (LagPenalty * Math.Abs(from - lag));
            }
        }

        int[] course = new int[sums.Length];
        for (int t = sums.Length - 1; t >= 0; t--)
        {
            course[t] = t == sums.Length - 1 ? lags.MaxBy(lag => sums[t][lag]) : Before(sums[t], course[t + 1]);
        }

        return course;
    }

    // The smoothest phase that grows by one from each frame to its recurrence.
    private static double[] Cycles(int count, IEnumerable<(int From, int To, double Weight)> matches)
    {
        var fit = new NormalEquations(count);
        fit.Observe([0], [1], 1, 0);
        matches.ToList().ForEach(match => fit.Observe([match.From, match.To], [-1, 1], match.Weight, match.Weight));
        for (int t = 2; t < count; t++)
        {
            fit.Observe([t - 2, t - 1, t], [1, -2, 1], Stiffness, 0);
        }

        return fit.Solve();
    }
}
