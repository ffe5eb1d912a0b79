using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>Dates with times of day. Only the time counts, so the order of day and month never matters.</summary>
internal static partial class TimeStamps
{
    private const string Date =
        @"([0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.]([0-9]{1,2}|[A-Za-z]{3})[-/.]([0-9]{4}|[0-9]{2}))";
    private const int MinutesADay = 24 * 60;

    public static bool IsDate(string field) => field.Length is >= 6 and <= 11 && OnlyDate().IsMatch(field);

    /// <summary>The line with each stamp as h:mm:ss.sss on a clock of 24 hours, in UTC where the stamp has a zone.</summary>
    public static string Simplified(string line) => line.Contains(':') ? Stamp().Replace(line, TimeOfDay) : line;

    /// <summary>Lets times of day run on past midnight.</summary>
    public static void UnwrapMidnight(Span<double> seconds)
    {
        const double Day = 60.0 * MinutesADay;
        double passed = 0;
        double last = double.NaN;
        foreach (ref double time in seconds)
        {
            passed += last - time > Day / 2 ? Day : 0;
            last = double.IsNaN(time) ? last : time;
            time += passed;
        }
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

    [GeneratedRegex("^" + Date + "$", RegexOptions.ExplicitCapture)]
    private static partial Regex OnlyDate();

    [GeneratedRegex(
        @"(?<![0-9:.])(("
            + Date
            + @"|[0-9]{8}|[0-9]{1,5} days?)[ T_])?(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2}):(?<second>[0-9]{2}([.,:][0-9]+)?)"
            + @"( ?(?<half>[APap])[Mm])?(Z| UTC|(?<sign>[-+])(?<zoneHour>[0-9]{2})(:?(?<zoneMinute>[0-9]{2}))?)?( "
            + Date
            + ")?",
        RegexOptions.ExplicitCapture
    )]
    private static partial Regex Stamp();
}
