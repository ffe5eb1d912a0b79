using System.Text.RegularExpressions;
using CardiacCuda.Gating;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>An ECG as a table of signals with or without times, or as a bare list of R peaks.</summary>
internal sealed partial class EcgTable
{
    private const double LongestStepSeconds = 0.05;
    private const double ShortestBeatSeconds = 0.2;
    private const double LongestBeatSeconds = 3;

    private readonly NumberTable table;
    private readonly double? rateHz;

    private EcgTable(NumberTable table, double? rateHz)
    {
        this.table = table;
        this.rateHz = rateHz ?? StatedRate(table);
    }

    public static Ecg Read(string path, double? rateHz, string? lead) =>
        new EcgTable(new(path, isRecording: true), rateHz).Read(lead);

    private static double? StatedRate(NumberTable table)
    {
        Match? stated = table.Titles.Select(title => RateTitle().Match(title)).FirstOrDefault(match => match.Success);
        return stated is null
            ? null
            : Fields.Parse(stated.Groups["rate"].Value) * (stated.Groups["kilo"].Success ? 1000 : 1);
    }

    // Monitors write such a number for a missing sample. It is one when it lies far beyond all the others.
    private static double[] WithoutPlaceholders(double[] column)
    {
        static bool IsPlaceholder(double value) =>
            Math.Floor(Math.Abs(value))
                is 99
                    or 999
                    or 9999
                    or 99999
                    or 999999
                    or 32767
                    or 32768
                    or 65535
                    or 8388607
                    or 8388608
                    or >= int.MaxValue;

        double largest = column
            .Where(value => double.IsFinite(value) && !IsPlaceholder(value))
            .Select(Math.Abs)
            .DefaultIfEmpty()
            .Max();
        foreach (ref double value in column.AsSpan())
        {
            value = Math.Abs(value) > 3 * largest ? double.NaN : value;
        }

        return column;
    }

    // No lead rises all the way, so such a column holds times or sample numbers.
    private static bool Rises(double[] column)
    {
        double first = double.NaN;
        double last = double.NaN;
        int missing = 0;
        foreach (double value in column)
        {
            if (value < last)
            {
                return false;
            }

            missing += double.IsNaN(value) ? 1 : 0;
            first = double.IsNaN(first) ? value : first;
            last = double.IsNaN(value) ? last : value;
        }

        return last > first && 2 * missing < column.Length;
    }

    private Ecg Read(string? lead)
    {
        if (table.Count == 1 && Rises(table.Rows[0]))
        {
            return Peaks(table.Rows[0], table.Names[0], table.IsClock(0));
        }

        int[] all = [.. Enumerable.Range(0, table.Width)];
        int[] rising = Array.FindAll(all, column => Rises(table.Column(column)));
        int[] timed = Array.FindAll(all, column => TimeTitle().IsMatch(table.Names[column]));
        if (timed.Length > 0 && !timed.Intersect(rising).Any())
        {
            throw InvalidInputException.In(
                table.Path,
                table.Flaw(timed[0]) ?? "its column of times does not rise from line to line."
            );
        }

        int[] signals = [.. all.Except(rising).Except(timed)];
        if (rising.Length == 0)
        {
            if (table.Names.All(IntervalTitle().IsMatch))
            {
                throw InvalidInputException.In(
                    table.Path,
                    "it lists the intervals between beats, which do not say when the first was; list the times of the R peaks."
                );
            }

            double rate = rateHz ?? throw NoRate();
            return Choose(signals, lead, rate, 0, column => Array.ConvertAll(column, value => (float)value));
        }

        int clock = rising.MaxBy(ClockRank);
        double[] times = Usable(clock);
        double[] present = Array.Exists(times, double.IsNaN) ? Array.FindAll(times, double.IsFinite) : times;
        bool listsBeats = table.Count < 75 || SampleTimes.TypicalStep(present) >= ShortestBeatSeconds;
        if (signals.Length == 0 || (listsBeats && table.Names.Any(PeakTitle().IsMatch) && !signals.Any(IsLead)))
        {
            return Peaks(present, table.Names[clock], table.IsClock(clock));
        }

        var grid = new SampleTimes(InSeconds(present, clock), table.Path);
        Ecg ecg = Choose(signals, lead, 1 / grid.StepSeconds, grid.StartSeconds, column =>
            grid.Resample(present == times ? column : [.. column.Where((_, row) => double.IsFinite(times[row]))])
        );
        if (grid.LongestGapSeconds > ShortestBeatSeconds)
        {
            ecg.Warnings.Add(
                InvalidInputException.About(
                    table.Path,
                    $"its times jump by up to {grid.LongestGapSeconds:G3} s, and beats in such a gap are lost."
                )
            );
        }

        return ecg;
    }

    private bool IsLead(int column) => new Channel(table.Names[column], "", 0, new([])).Kind == ChannelKind.Lead;

    // Of several rising columns, times come before sample numbers, and a fine clock before a coarse one.
    private int ClockRank(int column)
    {
        string title = table.Names[column];
        bool isTime = table.IsClock(column) || TimeTitle().IsMatch(title) || TimeUnit.PerSecond(title) is not null;
        bool isFine = TimeUnit.TypicalStep(table.Column(column)) > 0;
        return (isFine ? 4 : 0) + (isTime ? 2 : 0) + (CountsSamples(column) ? 0 : 1);
    }

    private bool CountsSamples(int column)
    {
        string title = table.Names[column];
        if (table.IsClock(column) || TimeUnit.PerSecond(title) is not null)
        {
            return false;
        }

        double[] values = table.Column(column);
        bool isWhole = values.All(value => double.IsNaN(value) || double.IsInteger(value));
        return isWhole && (SampleTitle().IsMatch(title) || TimeUnit.TypicalStep(values) == 1);
    }

    private double[] InSeconds(double[] times, int clock)
    {
        if (CountsSamples(clock))
        {
            double rate = rateHz ?? throw NoRate();
            return Array.ConvertAll(times, sample => (sample - times[0]) / rate);
        }

        double? named = table.IsClock(clock) ? 1 : TimeUnit.PerSecond(table.Names[clock]);
        if (named is null && IsSerialDates(times))
        {
            double midnight = Math.Floor(times[0]);
            return Array.ConvertAll(times, days => (days - midnight) * TimeSpan.SecondsPerDay);
        }

        double perSecond = named ?? TimeUnit.Guess(SampleTimes.TypicalStep(times), LongestStepSeconds);
        double spanSeconds = (times[^1] - times[0]) / perSecond;
        if (named is null && spanSeconds < 1)
        {
            throw InvalidInputException.In(
                table.Path,
                $"its times have no unit, and seem to span only {spanSeconds:G3} seconds; give the unit in their title, as in 'Time (min)'."
            );
        }

        return perSecond == 1 ? times : Array.ConvertAll(times, time => time / perSecond);
    }

    // Excel and MATLAB count a date's days, from 1900 and from the year 0.
    private static bool IsSerialDates(double[] times) =>
        times[0] is > 25000 and < 800000
        && SampleTimes.TypicalStep(times) * TimeSpan.SecondsPerDay < LongestStepSeconds;

    private Ecg Choose(int[] signals, string? lead, double rate, double startSeconds, Func<double[], float[]> samples)
    {
        // A column of remarks is no signal, but a damaged lead is refused.
        bool IsText(int column) =>
            table.Flaw(column) is not null && 2 * table.Column(column).Count(double.IsNaN) > table.Count;

        Channel[] channels =
        [
            .. signals
                .Where(column => IsLead(column) || !IsText(column))
                .Select(column => new Channel(
                    table.Names[column],
                    "",
                    rate,
                    new(() => samples(WithoutPlaceholders(Usable(column))))
                )),
        ];
        return LeadChoice.Choose(channels, lead, startSeconds, table.Path);
    }

    private double[] Usable(int column) =>
        table.Flaw(column) is string flaw ? throw InvalidInputException.In(table.Path, flaw) : table.Column(column);

    private Ecg Peaks(double[] listed, string title, bool isClock)
    {
        listed = [.. listed.Where(double.IsFinite).Distinct()];
        double step = TimeUnit.TypicalStep(listed);
        double? named = isClock ? 1 : TimeUnit.PerSecond(title);
        bool mayCount = named is null && step > LongestBeatSeconds && listed.All(double.IsInteger);
        if (mayCount && (rateHz is not null || SampleTitle().IsMatch(title)))
        {
            named = rateHz ?? throw NoRate();
        }

        double perSecond = named ?? TimeUnit.Guess(step, LongestBeatSeconds);
        if (step / perSecond is not (>= ShortestBeatSeconds and <= LongestBeatSeconds))
        {
            throw InvalidInputException.In(
                table.Path,
                $"it has times but no lead, and at {step / perSecond:G3} s apart they are no R peaks either."
            );
        }

        var ecg = Ecg.OfPeaks(Array.ConvertAll(listed, time => time / perSecond), table.Path);
        if (listed.Length < table.Count)
        {
            const string Cause = "some of its lines hold no new time of an R peak, so beats may be missing.";
            ecg.Warnings.Add(InvalidInputException.About(table.Path, Cause));
        }

        if (named is null && mayCount)
        {
            ecg.Warnings.Add(
                InvalidInputException.About(
                    table.Path,
                    $"its R peaks have no unit, and were taken for 1/{perSecond} of a second; if they are sample numbers, give the sampling rate."
                )
            );
        }

        return ecg;
    }

    private InvalidInputException NoRate() =>
        InvalidInputException.In(
            table.Path,
            "it has no column of times, so its sampling rate must be given (--rate HZ)."
        );

    [GeneratedRegex(@"time|zeit|temps|tiempo|^t(?!\p{L})")]
    private static partial Regex TimeTitle();

    [GeneratedRegex(
        @"(sampl|abtast|\bfs\b)[^0-9]{0,24}(?<rate>[0-9]+([.,][0-9]{1,2}|\.[0-9]+)?) ?((?<kilo>k)?hz|hertz)",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex RateTitle();

    [GeneratedRegex(@"interval|(?<!\p{L})(r-?r|rri|ibi)(?!\p{L})")]
    private static partial Regex IntervalTitle();

    [GeneratedRegex("sample|index|idx")]
    private static partial Regex SampleTitle();

    [GeneratedRegex(@"peak|beat|qrs|zacke|(?<!\p{L})(r|rr|ibi)(?!\p{L})")]
    private static partial Regex PeakTitle();
}
