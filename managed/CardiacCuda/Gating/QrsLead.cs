namespace CardiacCuda.Gating;

/// <summary>One lead as evidence of QRS complexes: how much of their band it has at each moment, and how far to trust it.</summary>
internal sealed class QrsLead
{
    private const double BlockSeconds = 0.25;

    // No real peak stays at one value for this long.
    private const double ClippedSeconds = 0.012;

    private readonly float[] samples;
    private readonly int decimation;
    private readonly int clippedSamples;
    private readonly float lowest;
    private readonly float highest;
    private readonly int block;
    private readonly float[] energy;
    private readonly float[] level;
    private readonly float[] noise;
    private readonly float[] nearby;

    /// <param name="samples">The lead as recorded.</param>
    /// <param name="rateHz">Its rate.</param>
    /// <param name="decimation">How many samples to average into one.</param>
    public QrsLead(float[] samples, double rateHz, int decimation)
    {
        float[] signal = Cleaned(samples, rateHz, decimation);
        double rate = rateHz / decimation;
        (this.samples, this.decimation, clippedSamples) = (
            samples,
            decimation,
            (int)Math.Max(ClippedSeconds * rateHz, 3)
        );
        (lowest, highest) = (samples.Where(float.IsFinite).DefaultIfEmpty().Min(), samples.Max());
        Shape = Signals.Smooth(signal, 0.004 * rate).Minus(Signals.Smooth(signal, 0.08 * rate));

        // A difference of Gaussians passes about 6 to 25 Hz without delay or ringing.
        float[] band = Signals.Smooth(signal, 0.010 * rate).Minus(Signals.Smooth(signal, 0.022 * rate));
        energy = Signals.Smooth(Array.ConvertAll(band, value => value * value), 0.03 * rate);
        block = (int)(BlockSeconds * rate);
        float[][] blocks = [.. energy.Chunk(block)];

        // Seven blocks hold a beat even at 35 a minute, and each holds a quiet moment even at 240.
        nearby = Signals.RunningMaximum([.. blocks.Select(part => MathF.Sqrt(part.Max()))], 3);
        level = Signals.RunningMedian(nearby, 60);
        noise = Signals.RunningMedian([.. blocks.Select(part => MathF.Sqrt(part.Min()))], 3);
        float floor = 1e-3f * nearby.Max();
        level = Array.ConvertAll(level, value => Math.Max(value, floor));
    }

    /// <summary>The lead without baseline and hum, for timing and comparing beats.</summary>
    public float[] Shape { get; }

    /// <summary>The strength (about 1 at a typical QRS and 0 in noise) and the weight of the lead at a sample.</summary>
    public (float Strength, float Weight) At(int sample)
    {
        double at = ((double)sample / block) - 0.5;
        (float usual, float floor) = (level.At(at), noise.At(at));
        if (!(usual > 0))
        {
            return (0, 0);
        }

        // Noise lowers the weight, and so do swings far above the usual QRS (a moving electrode) and a lead gone silent.
        float swing = nearby.At(at) / usual;
        float excess = Math.Max(swing / 1.5f, 1);
        float weight = Math.Min(swing / 0.1f, 1) / ((floor / usual) + 0.02f) / (excess * excess * excess);
        return (MathF.Sqrt(Math.Max(energy[sample] - (6.25f * floor * floor), 0)) / usual, weight);
    }

    /// <summary>Where a wave reached the recorder's limit, if it is cut off there at this sample; 0 when it was so from the start.</summary>
    public double? ClippedSince(int sample)
    {
        int at = Math.Clamp((sample * decimation) + (decimation / 2), 0, samples.Length - 1);
        float value = samples[at];
        if (value != highest && value != lowest)
        {
            return null;
        }

        (int first, int after) = (
            samples.AsSpan(0, at).LastIndexOfAnyExcept(value) + 1,
            samples.AsSpan(at).IndexOfAnyExcept(value)
        );
        return after >= 0 && (first == 0 || at + after - first >= clippedSamples) ? (double)first / decimation : null;
    }

    // Gaps hold the last value. A median over 10 ms removes pacing spikes and leaves a QRS.
    private static float[] Cleaned(float[] samples, double rateHz, int decimation)
    {
        float first = Array.Find(samples, float.IsFinite),
            last = first;
        float[] signal = Array.ConvertAll(samples, value => (last = float.IsFinite(value) ? value : last) - first);
        int coarse = Math.Max((int)(rateHz / 1000), 1);
        coarse = decimation % coarse == 0 ? coarse : decimation;
        static float[] Averaged(float[] values, int count) =>
            count == 1 ? values : [.. values.Chunk(count).Select(part => part.Average())];
        signal = Averaged(signal, coarse);
        return Averaged(Signals.RunningMedian(signal, (int)Math.Round(0.005 * rateHz / coarse)), decimation / coarse);
    }
}
