namespace CardiacCuda.Gating;

/// <summary>The likeliest course of the phase through one sweep, over all courses at once (Viterbi's algorithm).</summary>
/// <remarks>A local fit cannot leave a wrong lock on one of the waveform's harmonics, or follow a very uneven beat. This can.</remarks>
internal static class PhaseLattice
{
    public const int States = 120;

    // The phase strays from a steady rate like a random walk, by this many cycles in a beat.
    private const double Wander = 0.07;

    /// <summary>Unwrapped cycles, one a frame.</summary>
    /// <param name="logLikelihoods">For each frame, of each of the evenly spaced phases.</param>
    /// <param name="cyclesPerFrame">The expected advance.</param>
    public static double[] Follow(float[][] logLikelihoods, double cyclesPerFrame)
    {
        double mean = cyclesPerFrame * States,
            sigma = Math.Max(Wander * Math.Sqrt(cyclesPerFrame) * States, 0.5);
        int shortest = (int)Math.Max(mean - (3 * sigma), 0),
            longest = Math.Min((int)Math.Ceiling(mean + (3 * sigma)), States - 1);
        float[] penalties =
        [
            .. Enumerable.Range(0, longest + 1).Select(step => (float)(0.5 * Numbers.Square((step - mean) / sigma))),
        ];
        float[] scores = logLikelihoods[0];
        byte[,] steps = new byte[logLikelihoods.Length, States];
        for (int frame = 1; frame < logLikelihoods.Length; frame++)
        {
            float[] next = new float[States];
            for (int state = 0; state < States; state++)
            {
                float best = float.MinValue;
                for (int step = shortest; step <= longest; step++)
                {
                    float score = scores[state >= step ? state - step : state - step + States] - penalties[step];
                    if (score > best)
                    {
                        (best, steps[frame, state]) = (score, (byte)step);
                    }
                }

                next[state] = best + logLikelihoods[frame][state];
            }

            scores = next;
        }

        double[] cycles = new double[logLikelihoods.Length];
        for (int frame = cycles.Length - 1, position = Array.IndexOf(scores, scores.Max()); frame >= 0; frame--)
        {
            cycles[frame] = (double)position / States;
            position -= steps[frame, ((position % States) + States) % States];
        }

        return cycles;
    }
}
