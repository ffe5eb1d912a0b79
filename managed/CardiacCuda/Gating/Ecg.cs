namespace CardiacCuda.Gating;

/// <summary>An electrocardiogram: evenly sampled leads in any unit.</summary>
public sealed class Ecg
{
    /// <summary>Creates a recording. Samples that are not numbers count as missing.</summary>
    /// <param name="leads">One or more, of equal length.</param>
    /// <param name="rateHz">Samples a second, from 50 to 100,000.</param>
    /// <param name="startSeconds">The time of the first sample, on the clock of the frames' times.</param>
    public Ecg(IReadOnlyList<float[]> leads, double rateHz, double startSeconds = 0)
        : this(leads, rateHz, startSeconds, null) { }

    internal Ecg(IReadOnlyList<float[]> leads, double rateHz, double startSeconds, string? source)
    {
        (Leads, RateHz, StartSeconds, Source) = ([.. leads], rateHz, startSeconds, source);
        if (rateHz is not (>= 50 and <= 100000) || !double.IsFinite(startSeconds))
        {
            throw InvalidInputException.In(
                source,
                $"an ECG needs 50 to 100000 samples a second, and this one has {rateHz:G5}."
            );
        }

        if (leads.Count == 0 || leads.Any(lead => lead.Length != leads[0].Length) || leads[0].Length < 1.5 * rateHz)
        {
            throw InvalidInputException.In(
                source,
                "an ECG needs at least one lead, and all of the same length of 1.5 seconds or more."
            );
        }
    }

    private Ecg(double[] peaksSeconds, string? source)
    {
        Leads = [];
        ListedPeaksSeconds = peaksSeconds;
        StartSeconds = peaksSeconds[0];
        Source = source;
    }

    /// <summary>Samples a second; 0 where a file lists only the R peaks.</summary>
    public double RateHz { get; }

    /// <summary>The time of the first sample.</summary>
    public double StartSeconds { get; }

    internal double EndSeconds => ListedPeaksSeconds?[^1] ?? StartSeconds + ((Leads[0].Length - 1) / RateHz);

    /// <summary>The R peaks of a file that has them in place of a signal.</summary>
    internal double[]? ListedPeaksSeconds { get; }

    /// <summary>What was assumed when it was read, each with the file's name.</summary>
    internal List<string> Warnings { get; } = [];

    internal IReadOnlyList<float[]> Leads { get; }

    /// <summary>The file that messages name.</summary>
    internal string? Source { get; }

    /// <summary>Two or more rising times of R peaks, without leads.</summary>
    internal static Ecg OfPeaks(double[] peaksSeconds, string? source) => new(peaksSeconds, source);
}
