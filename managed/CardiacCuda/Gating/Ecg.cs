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

    /// <summary>Samples a second.</summary>
    public double RateHz { get; }

    /// <summary>The time of the first sample.</summary>
    public double StartSeconds { get; }

    internal double EndSeconds => StartSeconds + ((Leads[0].Length - 1) / RateHz);

    internal IReadOnlyList<float[]> Leads { get; }

    /// <summary>The file that messages name.</summary>
    internal string? Source { get; }
}
