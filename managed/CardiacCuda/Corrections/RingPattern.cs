using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Finds each pixel's own error in the line integrals: the fine pattern that all views share, where the object's mean shadow is smooth.</summary>
internal static class RingPattern
{
    private const int MostFrames = 360,
        Groups = 5;

    // In pixels along the source's motion. Wider rings are taken for the object.
    private const double Width = 4;

    public static float[] Find(FrameSource frames, bool turned, int threads, CancellationToken cancellation)
    {
        // Dense things linger on some pixels for part of the turn, so each part has its say and the middle ones count.
        int[] sample = ScanCorrections.Sample(frames.Count, MostFrames);
        int[][] groups = [.. sample.Chunk(Numbers.Blocks(sample.Length, Groups))];
        var patterns = new Image2D[groups.Length];
        Workers.For(
            groups.Length,
            threads,
            (_, group) =>
            {
                Image2D mean = frames.Mean(groups[group], cancellation);
                patterns[group] = Fine(turned ? mean.Transposed() : mean);
            },
            cancellation
        );

        var pattern = new Image2D(patterns[0].Columns, patterns[0].Rows);
        Span<float> values = stackalloc float[patterns.Length];
        for (int n = 0; n < pattern.Values.Length; n++)
        {
            for (int group = 0; group < values.Length; group++)
            {
                values[group] = patterns[group].Values[n];
            }

            values.Sort();
            pattern.Values[n] =
                values.Length < 3
                    ? values[0]
                    : (values[(values.Length / 2) - 1] + values[values.Length / 2] + values[(values.Length / 2) + 1])
                        / 3;
        }

        return (turned ? pattern.Transposed() : pattern).Values;
    }

    // Each row less its smooth course, as far as the difference is small.
    private static Image2D Fine(Image2D mean)
    {
        var fine = new Image2D(mean.Columns, mean.Rows);
        for (int y = 0; y < mean.Rows; y++)
        {
            float[] row = [.. mean.Row(y)],
                rest = row.Minus(Course(row));
            float limit = 4 * 1.48f * (float)rest.Select(value => (double)Math.Abs(value)).Median();
            float[] clipped = Array.ConvertAll(rest, value => Math.Clamp(value, -limit, limit));

            // The object's edges leave large differences on both sides. A bad pixel's stands alone.
            float[] busy = Signals.RunningMedian(Array.ConvertAll(rest, Math.Abs), 3);
            for (int x = 0; x < row.Length; x++)
            {
                fine[x, y] = clipped[x] / (1 + (float)Math.Pow(busy[x] / ((0.7 * limit) + 1e-12), 4));
            }
        }

        return fine;
    }

    // Adding the smoothed rest back keeps parabolas.
    private static float[] Course(float[] row)
    {
        float[] course = Signals.Smooth(row, Width);
        Signals.Add(course, Signals.Smooth(row.Minus(course), Width), 1);
        return course;
    }
}
