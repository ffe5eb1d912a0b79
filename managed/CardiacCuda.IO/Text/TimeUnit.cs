using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>The unit of a column of times.</summary>
internal static partial class TimeUnit
{
    private static readonly double[] Decimal = [1, 1e3, 1e6, 1e9];

    /// <summary>How many of a title's unit make a second; null when it names none.</summary>
    public static double? PerSecond(string title)
    {
        // "time_ms" and "timems" count, and so does the last unit of "min:sec".
        string[] words = [.. Word().Matches(title.ToLowerInvariant()).Select(word => word.Groups[2].Value)];
        return words.Select(OfWord).LastOrDefault(unit => unit is not null) / Multiple(title);
    }

    /// <summary>The largest of seconds, milliseconds, microseconds and nanoseconds in which a step is no longer than it can be.</summary>
    public static double Guess(double step, double longestSeconds) =>
        Decimal.FirstOrDefault(unit => step / unit <= longestSeconds, 1);

    /// <summary>The median step. Of a long list it takes the start.</summary>
    public static double TypicalStep(double[] times) =>
        times.Length < 2 ? 0 : times.Zip(times.Skip(1), (a, b) => Math.Abs(b - a)).Take(100_000).Median();

    // The power of ten before a unit in brackets, as in (0.1 ms), (1/100 s) and (10^-3 s).
    private static double Multiple(string title)
    {
        GroupCollection parts = PowerOfTen().Match(title).Groups;
        if (parts["exponent"].Success)
        {
            return Math.Pow(10, int.Parse(parts["exponent"].ValueSpan));
        }

        double number = Fields.Parse(parts["number"].Value) ?? 1;
        return parts["inverse"].Success ? 1 / number : number;
    }

    private static double? OfWord(string word) =>
        word switch
        {
            "s" or "sec" or "secs" or "second" or "seconds" or "sek" or "sekunden" => 1,
            "ms" or "msec" or "msecs" or "millis" => 1e3,
            "us" or "µs" or "μs" or "usec" or "µsec" or "μsec" or "micros" => 1e6,
            "ns" or "nsec" or "nanos" => 1e9,
            "min" or "mins" or "minute" or "minutes" or "minuten" => 1.0 / 60,
            "h" or "hr" or "hrs" or "hour" or "hours" or "stunden" => 1.0 / 3600,
            "day" or "days" => 1.0 / 86400,
            _ when word.StartsWith("millise", StringComparison.Ordinal) => 1e3,
            _ when word.StartsWith("microse", StringComparison.Ordinal) => 1e6,
            _ when word.StartsWith("mikrose", StringComparison.Ordinal) => 1e6,
            _ when word.StartsWith("nanose", StringComparison.Ordinal) => 1e9,
            _ => null,
        };

    [GeneratedRegex(
        @"[(\[][x×]? ?((1e|10\^)(?<exponent>-?[0-9])|(?<inverse>1/)?(?<number>10{1,9}|0[.,]0{0,9}1)) ?\p{L}+[)\]]"
    )]
    private static partial Regex PowerOfTen();

    [GeneratedRegex(@"(timestamp|time(?!s\b))?(\p{L}*)")]
    private static partial Regex Word();
}
