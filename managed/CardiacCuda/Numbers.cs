namespace CardiacCuda;

/// <summary>Small numeric helpers.</summary>
internal static class Numbers
{
    public static double Median(this IEnumerable<double> values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
    }

    /// <summary>The value that this share of all lies below.</summary>
    public static double Quantile(this IEnumerable<double> values, double share)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted[(int)Math.Round(share * (sorted.Length - 1))];
    }

    /// <summary>The remainder in [0, period).</summary>
    public static double Wrap(double value, double period = 1)
    {
        double rest = value - (period * Math.Floor(value / period));
        return rest >= period ? 0 : rest;
    }

    /// <summary>The remainder in [-period / 2, period / 2).</summary>
    public static double WrapSigned(double value, double period = 1) =>
        Wrap(value + (period / 2), period) - (period / 2);

    /// <summary>The circular mean of phases in cycles.</summary>
    public static double MeanPhase(IEnumerable<double> phases) =>
        Wrap(
            phases
                .Aggregate(System.Numerics.Complex.Zero, (sum, phase) =>
                    sum + System.Numerics.Complex.FromPolarCoordinates(1, Math.Tau * phase)
                )
                .Phase / Math.Tau
        );

    public static int Blocks(int count, int size) => (int)(((long)count + size - 1) / size);

    public static double Square(double value) => value * value;

    /// <summary>A number with its noun, in the singular or the plural.</summary>
    public static string Count(int count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    public static string Size(double bytes) =>
        bytes >= 1 << 30 ? $"{bytes / (1 << 30):0.#} GiB" : $"{bytes / (1 << 20):0.#} MiB";
}
