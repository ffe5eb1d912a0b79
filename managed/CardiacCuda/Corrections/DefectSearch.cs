using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Finds the pixels that stand out from their neighbours in most views. Anatomy moves on, and noise is rarely that large.</summary>
internal static class DefectSearch
{
    private const int Reach = 2;

    // As line integrals, and in multiples of the noise round the pixel.
    private const float LeastDeviation = 0.1f,
        LeastSigmas = 4;

    public static int[] Find(
        FrameSource frames,
        int[] sample,
        bool intensities,
        int threads,
        CancellationToken cancellation
    )
    {
        (int columns, int rows) = (frames.Columns, frames.Rows);
        int[] chosen = [.. sample.Where((_, n) => n % 2 == 0)],
            votes = new int[frames.Pixels];
        Workers.For(
            Math.Min(columns, rows) > 2 * Reach ? chosen.Length : 0,
            threads,
            (_, n) =>
            {
                float[] pixels = new float[frames.Pixels];
                frames.Read(chosen[n], pixels);
                Signals.TakeLogarithm(pixels, intensities ? 1 : 0);
                Span<float> near = stackalloc float[((2 * Reach) + 1) * ((2 * Reach) + 1)];
                for (int at = 0; at < pixels.Length; at++)
                {
                    // Most pixels are like those beside them on every side, and need no closer look.
                    (int y, int x) = Math.DivRem(at, columns);
                    bool Alike(int other) => Math.Abs(pixels[at] - pixels[other]) < LeastDeviation;
                    if (
                        Alike(x > 0 ? at - 1 : at + 1)
                        && Alike(x < columns - 1 ? at + 1 : at - 1)
                        && Alike(y > 0 ? at - columns : at + columns)
                        && Alike(y < rows - 1 ? at + columns : at - columns)
                    )
                    {
                        continue;
                    }

                    int corner =
                        ((Math.Clamp(y, Reach, rows - 1 - Reach) - Reach) * columns)
                        + Math.Clamp(x, Reach, columns - 1 - Reach)
                        - Reach;
                    for (int line = 0; line <= 2 * Reach; line++)
                    {
                        pixels
                            .AsSpan(corner + (line * columns), (2 * Reach) + 1)
                            .CopyTo(near[(line * ((2 * Reach) + 1))..]);
                    }

                    if (StandsOut(pixels[at], near))
                    {
                        Interlocked.Increment(ref votes[at]);
                    }
                }
            },
            cancellation
        );
        return [.. Enumerable.Range(0, votes.Length).Where(pixel => 2 * votes[pixel] > chosen.Length)];
    }

    private static bool StandsOut(float value, Span<float> near)
    {
        near.Sort();
        float median = near[near.Length / 2];
        if (Math.Abs(value - median) < LeastDeviation)
        {
            return false;
        }

        foreach (ref float other in near)
        {
            other = Math.Abs(other - median);
        }

        near.Sort();
        return Math.Abs(value - median) > LeastSigmas * 1.48f * near[near.Length / 2];
    }
}
