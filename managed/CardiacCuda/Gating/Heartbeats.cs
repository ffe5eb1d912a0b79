namespace CardiacCuda.Gating;

/// <summary>The R peaks of an ECG, and the cardiac phases that follow from them.</summary>
public sealed class Heartbeats
{
    // A beat is irregular when its length is this far from the median of the eleven round it.
    private const double Irregularity = 0.2;

    private readonly double[] peaks;
    private readonly string? source;

    private Heartbeats(double[] peaks, string? source)
    {
        (this.peaks, this.source) = (peaks, source);
        float[] intervals = [.. peaks.Zip(peaks.Skip(1), (a, b) => (float)(b - a))];
        float[] usual = Signals.RunningMedian(intervals, 5);
        IrregularBeats =
        [
            .. Enumerable
                .Range(0, intervals.Length)
                .Where(beat => Math.Abs((intervals[beat] / usual[beat]) - 1) > Irregularity),
        ];
    }

    /// <summary>On the ECG's clock.</summary>
    public IReadOnlyList<double> RPeaksSeconds => peaks;

    /// <summary>The mean rate, without gaps of over three seconds, in which the signal was most likely lost.</summary>
    public double HeartRateBpm =>
        60
        / peaks
            .Zip(peaks.Skip(1), (a, b) => b - a)
            .Where(interval => interval <= 3)
            .DefaultIfEmpty(peaks[1] - peaks[0])
            .Average();

    /// <summary>The beats that are over a fifth shorter or longer than those round them. Beat n runs from peak n to peak n + 1.</summary>
    public IReadOnlyList<int> IrregularBeats { get; }

    /// <summary>Detects the R peaks, from 35 to 250 a minute, using all leads.</summary>
    /// <exception cref="InvalidInputException">The recording shows no heartbeat.</exception>
    public static Heartbeats Find(Ecg ecg, CancellationToken cancellation = default) =>
        new(ecg.ListedPeaksSeconds ?? QrsDetector.Detect(ecg, cancellation), ecg.Source);

    /// <summary>Two or more rising times that are known to be R peaks.</summary>
    internal static Heartbeats At(double[] peaks, string? source) => new(peaks, source);

    /// <summary>Each frame's phase, linear from R peak to R peak. Before the first and after the last, the nearest beat repeats.</summary>
    /// <param name="timesSeconds">The frames' times, on the ECG's clock.</param>
    /// <param name="leaveOutIrregular">Whether frames in irregular beats get NaN, which gates leave out.</param>
    /// <exception cref="InvalidInputException">Most frames lie outside the ECG.</exception>
    public CardiacPhases PhasesAt(IReadOnlyList<double> timesSeconds, bool leaveOutIrregular = false)
    {
        double[] cycles = [.. timesSeconds.Select(Cycles)];
        if (cycles.Count(cycle => cycle > -1.5 && cycle < peaks.Length + 0.5) * 2 <= cycles.Length)
        {
            throw InvalidInputException.In(
                source,
                $"its beats lie between {peaks[0]:0.##} and {peaks[^1]:0.##} s and the frames between "
                    + $"{timesSeconds.Min():0.##} and {timesSeconds.Max():0.##} s; the ECG and the times must be on the same clock."
            );
        }

        HashSet<int> irregular = [.. IrregularBeats];
        int[] outside =
        [
            .. Enumerable.Range(0, cycles.Length).Where(frame => cycles[frame] < 0 || cycles[frame] > peaks.Length - 1),
        ];
        int[] affected =
        [
            .. Enumerable.Range(0, cycles.Length).Where(frame => irregular.Contains((int)Math.Floor(cycles[frame]))),
        ];
        double[] phases =
        [
            .. cycles.Select(cycle =>
                leaveOutIrregular && irregular.Contains((int)Math.Floor(cycle)) ? double.NaN : Numbers.Wrap(cycle)
            ),
        ];
        var warnings = new List<string>();
        if (outside.Length > 0)
        {
            warnings.Add(
                InvalidInputException.About(
                    source,
                    $"{outside.Length} frames lie before the first R peak or after the last; their phases are extrapolated from the nearest beat."
                )
            );
        }

        if (
            Enumerable.Range(1, cycles.Length - 1).FirstOrDefault(frame => cycles[frame] < cycles[frame - 1])
            is > 0
                and int back
        )
        {
            warnings.Add(
                $"The frames' times go back at frame {back}; unless the frames are stored out of order, the times are not all on the ECG's clock."
            );
        }

        if (affected.Length > 0)
        {
            warnings.Add(
                InvalidInputException.About(
                    source,
                    $"{affected.Length} frames lie in {Numbers.Count(affected.Select(frame => (int)cycles[frame]).Distinct().Count(), "irregular beat")}"
                        + (leaveOutIrregular ? " and are left out." : " (--skip-irregular leaves them out).")
                )
            );
        }

        return new(
            phases,
            timesSeconds.Max() > timesSeconds.Min()
                ? RateBetween(timesSeconds.Min(), timesSeconds.Max())
                : HeartRateBpm,
            1,
            warnings
        )
        {
            ExtrapolatedFrames = outside,
            IrregularFrames = affected,
        };
    }

    /// <summary>The phases alone, however far from the peaks.</summary>
    internal IEnumerable<double> PhasesOf(IEnumerable<double> times) =>
        times.Select(time => Numbers.Wrap(Cycles(time)));

    private double RateBetween(double from, double to) => 60 * (Cycles(to) - Cycles(from)) / (to - from);

    // Beats since the first R peak.
    private double Cycles(double time)
    {
        int index = Array.BinarySearch(peaks, time);
        int beat = Math.Clamp(index < 0 ? ~index - 1 : index, 0, peaks.Length - 2);
        return beat + ((time - peaks[beat]) / (peaks[beat + 1] - peaks[beat]));
    }
}
