namespace CardiacCuda.Reconstruction;

/// <summary>A short, Hann-windowed ramp filter along the rows of a stack's frames, in 1/mm.</summary>
/// <remarks>It passes no constant, so an error in a frame's exposure or in what lies outside the field does not move anything.</remarks>
internal static class ResidualFilter
{
    private const int Reach = 8;

    public static float[] Apply(FrameStack frames, float[] values, int threads)
    {
        double[] taps = Taps(frames.PixelMm);
        float[] filtered = new float[values.Length];
        int pitch = frames.Pitch;
        void FilterFrame(int worker, int slot)
        {
            int start = slot * frames.Width * pitch;
            for (int column = 0; column < frames.Width; column++)
            {
                Span<float> to = filtered.AsSpan(start + (column * pitch), pitch);
                for (int tap = 0; tap < taps.Length; tap++)
                {
                    int neighbour = Math.Clamp(column + tap - Reach, 0, frames.Width - 1);
                    Signals.Add(to, values.AsSpan(start + (neighbour * pitch), pitch), taps[tap]);
                }

                Signals.Multiply(to, frames.Weights.AsSpan(start + (column * pitch), pitch), to);
            }
        }

        Workers.For(frames.Detectors.Length, threads, FilterFrame);
        return filtered;
    }

    private static double[] Taps(double pixelMm)
    {
        static double RamLak(int n) => n == 0 ? 0.25 : -(n & 1) / Numbers.Square(Math.PI * n);
        static double Hann(int n) => (RamLak(n - 1) + (2 * RamLak(n)) + RamLak(n + 1)) / 4;
        double[] taps = [.. Enumerable.Range(-Reach, (2 * Reach) + 1).Select(n => Hann(n) / pixelMm)];
        double mean = taps.Average();
        return Array.ConvertAll(taps, tap => tap - mean);
    }
}
