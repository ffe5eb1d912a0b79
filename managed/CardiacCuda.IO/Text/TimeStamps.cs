using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>Dates with times of day. Only the time counts, so the order of day and month never matters.</summary>
internal static partial class TimeStamps
{
    private const string Month = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}";
    private const string Date =
        @"([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.]([0-9]{1,2}|[A-Za-z]{3})[-/.]([0-9]{4}|[0-9]{2})"
        + "|((Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? )?([0-9]{1,2} "
        + Month
        + "|"
        + Month
        + " [0-9]{1,2},?) [0-9]{4})";
    private const int MinutesADay = 24 * 60;

    public static bool IsDate(string field) => field.Length is >= 6 and <= 11 && OnlyDate().IsMatch(field);

    /// <summary>The line with each stamp as h:mm:ss.sss on a clock of 24 hours, in UTC where the stamp has a zone.</summary>
    public static string Simplified(string line)
    {
        bool mayBeCompact = line.AsSpan().TrimStart('"') is ['1', '9', ..] or ['2', '0', ..];
        line = mayBeCompact ? CompactStamp().Replace(line, "${hour}:${minute}:${second}") : line;
        return line.Contains(':') ? Stamp().Replace(line, TimeOfDay) : line;
    }

    /// <summary>Lets times of day run on past midnight, and those of clocks that start again after twelve hours or after one.</summary>
    public static void Unwrap(Span<double> seconds)
    {
        double passed = 0;
        double last = double.NaN;
        foreach (ref double time in seconds)
        {
            passed += Period(last - time);
            last = double.IsNaN(time) ? last : time;
            time += passed;
        }
    }

    // The period of a clock that has gone back so far; 0 when it did not start again.
    private static double Period(double fall)
    {
        const double Hour = 3600;
        const double LongestPause = 60;
        return fall switch
        {
            > 12 * Hour => 24 * Hour,
            > (12 * Hour) - LongestPause => 12 * Hour,
            > Hour - LongestPause and <= Hour => Hour,
            _ => 0,
        };
    }

    private static string TimeOfDay(Match stamp)
    {
        int Number(string group) => stamp.Groups[group].Success ? int.Parse(stamp.Groups[group].ValueSpan) : 0;

        int hour = stamp.Groups["half"].Value switch
        {
            "A" or "a" => Number("hour") % 12,
            "P" or "p" => (Number("hour") % 12) + 12,
            _ => Number("hour"),
        };
        int minutes = (60 * hour) + Number("minute");
        if (stamp.Groups["sign"].Success)
        {
            int zone = (60 * Number("zoneHour")) + Number("zoneMinute");
            minutes = (int)
                Numbers.Wrap(stamp.Groups["sign"].Value == "-" ? minutes + zone : minutes - zone, MinutesADay);
        }

        return $"{minutes / 60}:{minutes % 60:00}:{stamp.Groups["second"].Value.Replace(':', '.')}";
    }

    // ISO 8601's basic form and DICOM's, at the start of a line.
    [GeneratedRegex(
        @"(?<=^""?)(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9][T_]?(?<hour>[0-2][0-9])(?<minute>[0-5][0-9])(?<second>[0-5][0-9])(?![0-9])",
        RegexOptions.ExplicitCapture
    )]
    private static partial Regex CompactStamp();

    [GeneratedRegex("^" + Date + "$", RegexOptions.ExplicitCapture)]
    private static partial Regex OnlyDate();

    [GeneratedRegex(
        @"(?<![0-9:.])(("
            + Date
            + @"|[0-9]{8}|[0-9]{1,5} days?)[ T_])?(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2}):(?<second>[0-9]{2}([.,:][0-9]+)?)"
            + @"( ?(?<half>[APap])[Mm])?(Z| ?(UTC|[A-Z]{2,3}T)\b(?![-+])|( ?(UTC|GMT)| (?=[-+][0-9]{2}:?[0-9]{2}[,;|\t""\]]))?(?<sign>[-+])(?<zoneHour>[0-9]{2})(:?(?<zoneMinute>[0-9]{2}))?)?( "
            + Date
            + ")?",
        RegexOptions.ExplicitCapture
    )]
    private static partial Regex Stamp();
}
