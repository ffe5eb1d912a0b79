namespace CardiacCuda.Simulation;

/// <summary>Random numbers for the simulator.</summary>
internal static class RandomDraws
{
    private static readonly Lazy<float[]> Normals = new(() =>
    {
        const int Count = 1 << 16;
        return
        [
            .. Enumerable
                .Range(0, Count)
                .Select(n => (float)MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, (n + 0.5) / Count)),
        ];
    });

    /// <summary>A generator for one purpose. Neighbouring seeds give unrelated numbers.</summary>
    public static Random Stream(int seed, int purpose) => new((int)(Mix(((ulong)seed << 32) ^ (uint)purpose) >> 33));

    public static double Between(this Random random, double low, double high) =>
        double.Lerp(low, high, random.NextDouble());

    public static double Normal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());

    /// <summary>Replaces line integrals by photon counts times a gain, rounded as a 16-bit detector would.</summary>
    public static void CountPhotons(Span<float> frame, double photons, double gain, Random random)
    {
        float[] normals = Normals.Value;
        ulong state = (ulong)random.NextInt64();
        foreach (ref float pixel in frame)
        {
            float mean = (float)photons * MathF.Exp(-pixel);
            float count =
                mean < 30
                    ? MathNet.Numerics.Distributions.Poisson.Sample(random, Math.Max(mean, 1e-9))
                    : mean + (MathF.Sqrt(mean) * normals[Mix(state += 0x9E3779B97F4A7C15) >> 48]);
            pixel = Math.Clamp(MathF.Round(count * (float)gain), 0, ushort.MaxValue);
        }
    }

    // The SplitMix64 finaliser.
    private static ulong Mix(ulong x)
    {
        x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
        x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
        return x ^ (x >> 31);
    }
}
