namespace CardiacCuda.IO.Images;

/// <summary>Tells a wrong byte order from the samples: it turns a smooth image into noise, and floats into absurd numbers.</summary>
internal static class ByteOrder
{
    public const string Warning =
        "its samples are noise in the stated byte order and an image in the other, so they were read with their bytes swapped.";

    private const int FewestSamples = 1024;
    private const double LeastNoise = 0.1;
    private const double LeastContrast = 3;

    /// <param name="type">How a sample is stored.</param>
    /// <param name="bytes">Some rows of an image, as they are taken to be: little-endian.</param>
    public static bool LooksSwapped(SampleType type, ReadOnlySpan<byte> bytes)
    {
        if (type.Bytes() == 1)
        {
            return false;
        }

        byte[] swapped = bytes.ToArray();
        type.SwapBytes(swapped);
        double[] stated = type.ToDoubles(bytes);
        double[] other = type.ToDoubles(swapped);
        if (!type.IsInteger())
        {
            return stated.Count(IsAbsurd) > 0.02 * stated.Count(value => value != 0)
                && 10 * other.Count(IsAbsurd) < stated.Count(IsAbsurd);
        }

        if (type.Bytes() > 2)
        {
            // No detector counts beyond 24 bits.
            return stated.Max(Math.Abs) >= 1 << 24 && other.Max(Math.Abs) < 1 << 24;
        }

        return stated.Length >= FewestSamples
            && Roughness(stated) > Math.Max(LeastNoise, LeastContrast * Roughness(other));
    }

    private static bool IsAbsurd(double value) => value != 0 && Math.Abs(value) is not (> 1e-20 and < 1e15);

    // The mean step between neighbours over the mean distance from the mean: 1.4 for noise, and near 0 for an image.
    private static double Roughness(double[] values)
    {
        double mean = values.Average();
        double steps = 0;
        double spread = 1;
        for (int n = 1; n < values.Length; n++)
        {
            steps += Math.Abs(values[n] - values[n - 1]);
            spread += Math.Abs(values[n] - mean);
        }

        return steps / spread;
    }
}
