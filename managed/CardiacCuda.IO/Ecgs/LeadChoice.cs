using CardiacCuda.Gating;

namespace CardiacCuda.IO;

/// <summary>Picks the leads among a recording's channels: the one that is named, else by title and unit, else by shape.</summary>
/// <remarks>A pressure or an oximeter beats too, but a fifth of a second late, so taking one for a lead shifts every phase.</remarks>
internal static class LeadChoice
{
    /// <summary>The longest signal that is read, in samples: three days at 1 kHz.</summary>
    public const int MostSamples = 1 << 28;

    private const double LeastSpikiness = 0.3;
    private const double LowestRateHz = 50;

    /// <param name="channels">All of the file's.</param>
    /// <param name="wanted">A channel's title, or its number from 1.</param>
    /// <param name="startSeconds">The time of the recording's start.</param>
    /// <param name="path">The file.</param>
    public static Ecg Choose(IReadOnlyList<Channel> channels, string? wanted, double startSeconds, string path)
    {
        if (wanted is not null)
        {
            return Join([Named(channels, wanted, path)], startSeconds, path);
        }

        Channel[] titled = [.. channels.Where(channel => channel.Kind == ChannelKind.Lead)];
        if (titled.Length > 0)
        {
            return Join(titled, startSeconds, path);
        }

        Channel[] open = [.. channels.Where(channel => channel.Kind == ChannelKind.Unknown)];
        if (open.Length == 0)
        {
            throw InvalidInputException.In(
                path,
                $"none of its signals is an ECG lead by its title or unit{Listed(channels)}."
            );
        }

        Channel[] shaped = Array.FindAll(open, channel => Spikiness(channel) >= LeastSpikiness);
        shaped = shaped.Any(channel => channel.IsVoltage)
            ? Array.FindAll(shaped, channel => channel.IsVoltage)
            : shaped;
        Ecg ecg = Join(shaped.Length > 0 ? shaped : open, startSeconds, path);
        if (shaped.Length == 0)
        {
            ecg.Warnings.Add(
                InvalidInputException.About(
                    path,
                    "no signal has the title or the narrow spikes of an ECG lead; if it is a pressure or a pulse, the R peaks are late."
                )
            );
        }

        return ecg;
    }

    /// <summary>The channels that a name stands for; none when the recording has no such one.</summary>
    public static Channel[] Matching(IReadOnlyList<Channel> channels, string wanted)
    {
        wanted = wanted.Trim();
        bool Is(string title) => title.Equals(wanted, StringComparison.OrdinalIgnoreCase);

        Channel[] exact = [.. channels.Where(channel => Is(channel.Title) || Is(channel.Name))];
        Channel[] found = exact.Length > 0 ? exact : [.. channels.Where(channel => channel.HasWord(wanted))];
        bool isNumber = int.TryParse(wanted, out int number) && number >= 1 && number <= channels.Count;
        return found.Length == 0 && isNumber ? [channels[number - 1]] : found;
    }

    /// <summary>
    /// How much of a signal's swing round its sharpest moments is gone again within 75 ms, from 0 to about 1. A QRS
    /// complex returns to the baseline, and a pulse of pressure stays up. A running median follows the second only.
    /// </summary>
    internal static double Spikiness(Channel channel)
    {
        const double BlockSeconds = 2;
        const int MostBlocks = 31;
        const int FewestLevels = 8;
        float[] samples = channel.Samples.Value;
        if (!(channel.RateHz >= LowestRateHz) || samples.Distinct().Take(FewestLevels).Count() < FewestLevels)
        {
            return 0;
        }

        int length = (int)Math.Min(BlockSeconds * channel.RateHz, samples.Length);
        int blocks = Math.Min(samples.Length / length, MostBlocks);
        int averaged = (int)Math.Clamp(channel.RateHz / 100, 1, length);
        var shares = new List<double>();
        for (int block = 0; block < blocks; block++)
        {
            float[] part = samples.AsSpan(block * (samples.Length / blocks), length).ToArray();
            float[] coarse = [.. part.Where(float.IsFinite).Chunk(averaged).Select(chunk => chunk.Average())];
            bool isSparse = 2 * coarse.Length * averaged < length;
            shares.Add(isSparse ? 0 : SpikeShare(coarse, channel.RateHz / averaged));
        }

        return shares.Median();
    }

    private static double SpikeShare(float[] signal, double rateHz)
    {
        const double MedianReachSeconds = 0.075;
        const double SwingReachSeconds = 0.25;
        int edge = (int)Math.Min(MedianReachSeconds * rateHz, signal.Length);
        float[] spikes = signal.Minus(Signals.RunningMedian(signal, edge));
        if (spikes.Length <= 2 * edge)
        {
            return 0;
        }

        int sharpest = Enumerable.Range(edge, spikes.Length - (2 * edge)).MaxBy(n => Math.Abs(spikes[n]));
        int reach = (int)(SwingReachSeconds * rateHz);
        Range near = Math.Max(sharpest - reach, 0)..Math.Min(sharpest + reach + 1, signal.Length);
        double swing = signal[near].Max() - signal[near].Min();
        return swing > 0 ? (spikes[near].Max() - spikes[near].Min()) / swing : 0;
    }

    private static Channel Named(IReadOnlyList<Channel> channels, string wanted, string path)
    {
        Channel[] found = Matching(channels, wanted);
        return found is [Channel only]
            ? only
            : throw InvalidInputException.In(
                path,
                $"it has {(found.Length == 0 ? "no signal" : "several signals")} '{wanted}'{Listed(channels)}."
            );
    }

    private static string Listed(IReadOnlyList<Channel> channels)
    {
        IEnumerable<string> titles = channels
            .Take(16)
            .Select((channel, n) => $"{n + 1} '{InputFile.Excerpt(channel.Title)}'");
        return channels.Count == 0 ? "" : $"; choose a lead by its name or number: {string.Join(", ", titles)}";
    }

    // Leads of different rates or delays are interpolated onto the times of the fastest.
    private static Ecg Join(Channel[] leads, double startSeconds, string path)
    {
        Channel fastest = leads.MaxBy(lead => (lead.Samples.Value.Length > 0, lead.RateHz))!;
        int length = fastest.Samples.Value.Length;
        if ((long)length * leads.Length > 4L * MostSamples)
        {
            throw InvalidInputException.In(path, "its leads are too long to hold; cut out the time of the scan.");
        }

        float[] OnCommonTimes(Channel lead)
        {
            float[] own = lead.Samples.Value;
            if (lead.RateHz == fastest.RateHz && lead.DelaySeconds == fastest.DelaySeconds && own.Length == length)
            {
                return own;
            }

            float[] common = new float[length];
            for (int n = 0; n < length; n++)
            {
                double at = ((n / fastest.RateHz) + fastest.DelaySeconds - lead.DelaySeconds) * lead.RateHz;
                common[n] = at >= 0 && at < own.Length ? own.At(at) : float.NaN;
            }

            return common;
        }

        return new(Array.ConvertAll(leads, OnCommonTimes), fastest.RateHz, startSeconds + fastest.DelaySeconds, path);
    }
}
