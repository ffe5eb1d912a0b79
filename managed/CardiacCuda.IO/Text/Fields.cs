using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>The fields of a table's line: what separates them, and the numbers that they spell.</summary>
/// <remarks>A separator of null stands for white space. A comma that does not separate is a decimal one.</remarks>
internal static partial class Fields
{
    private static readonly char[] Blanks = [' ', '\t', '\u00A0', '\u202F', '[', ']'];
    private static readonly char[] Padding = [.. Blanks, '\''];
    private static readonly char[] AnySeparator = [.. Blanks, ',', ';', '|', '"', '\''];
    private static readonly string[] GapWords = ["nan", "-nan", "na", "n/a", "null", "none", "missing", "inf", "-inf"];

    public static bool IsComment(string line) => line.AsSpan().TrimStart() is ['#' or '%', ..] or ['/', '/', ..];

    /// <summary>The line with NaN for Excel's #N/A and Windows's -1.#IND, and without a colon after its own number.</summary>
    public static string WithPlainMarks(string line)
    {
        line = line.Contains('#') ? HashedGap().Replace(line, "NaN") : line;
        return line.Contains(':') ? NumberWithColon().Replace(line, "$1") : line;
    }

    /// <summary>A line that starts with a number is data even when the rest is damaged, unless most of it is words.</summary>
    public static bool IsData(string line)
    {
        string[] fields = TimeStamps
            .Simplified(line)
            .Replace("%", "", StringComparison.Ordinal)
            .Split(AnySeparator, StringSplitOptions.RemoveEmptyEntries);
        if (fields.Length == 0 || IsComment(line))
        {
            return false;
        }

        bool startsWithNumber =
            Parse(fields[0][..^UnitOf(fields[0]).Length]) is not null
            || fields[0].Equals("nan", StringComparison.OrdinalIgnoreCase);
        bool startsWithOther =
            (IsGap(fields[0]) || TimeStamps.IsDate(fields[0])) && fields.Length > 1 && Parse(fields[1]) is not null;
        int words = fields.Count(field => field.Length > 3 && field.All(char.IsLetter));
        return (startsWithNumber || startsWithOther) && 2 * words < fields.Length;
    }

    /// <summary>Whether a line is data after a first field of text, such as a patient's code.</summary>
    public static bool IsLabelledData(string line) =>
        line.IndexOfAny([',', ';', '|', '\t']) is > 0 and int end && !IsComment(line) && IsData(line[(end + 1)..]);

    /// <summary>Whether a title line holds the units of the one above it.</summary>
    public static bool AreUnits(string[] fields) => 2 * fields.Count(Unit().IsMatch) >= fields.Length;

    /// <summary>The unit that a field has after its number, as in "0.25 mV"; empty when it has none.</summary>
    public static string UnitOf(string field) => TrailingUnit().Match(field).Groups[1].Value;

    /// <summary>Whether a field is one of the usual marks of a missing value.</summary>
    public static bool IsGap(string field) =>
        field.AsSpan().Trim("-–—.?*").IsEmpty || GapWords.Contains(field, StringComparer.OrdinalIgnoreCase);

    public static bool LooksNumeric(string field) =>
        field.Any(char.IsDigit) && field.Count(char.IsLetter) - UnitOf(field).Length < 3 && !TimeStamps.IsDate(field);

    /// <summary>Whether a field that is no number was meant to be one, and is no remark.</summary>
    public static bool IsDamaged(string field) =>
        LooksNumeric(field) || (field.Any(char.IsDigit) && !char.IsLetter(field[0]));

    public static char? Separator(List<string> lines, string? title)
    {
        bool Any(string part) => lines.Exists(line => line.Contains(part, StringComparison.Ordinal));

        if (Any(";") || Any("|"))
        {
            return Any(";") ? ';' : '|';
        }

        if (Any("\t") && !Any(",\t") && !lines.Exists(HasTwoNumbersBetweenTabs))
        {
            return '\t';
        }

        if (!Any(","))
        {
            return null;
        }

        if (Any(".") || Any(", ") || Any(",\t") || Any("\",") || Any(",\"") || Any(",-"))
        {
            return ',';
        }

        bool hasBlanks = lines.Exists(line => Split(line, null).Length > 1) || Any("\"");
        return !hasBlanks && CommasSeparate(lines, title) ? ',' : null;
    }

    public static string[] Split(string line, char? separator)
    {
        if (line.Contains('"'))
        {
            return SplitQuoted(line, separator);
        }

        if (separator is char mark)
        {
            return Array.ConvertAll(line.Split(mark), field => field.Trim(Padding));
        }

        return line.Replace(" %", "%", StringComparison.Ordinal)
            .Replace("\u00A0%", "%", StringComparison.Ordinal)
            .Split(Blanks, StringSplitOptions.RemoveEmptyEntries);
    }

    /// <summary>The titles of so many columns, or null. Between blanks, a unit in brackets stays with its title.</summary>
    public static string[]? Titles(string line, char? separator, int count)
    {
        if (separator is not null)
        {
            return Split(line, separator);
        }

        string[][] readings =
        [
            line.Split('\t', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries),
            line.Split("  ", StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries),
            [.. TitleWithUnit().Matches(line).Select(match => match.Value)],
            Split(line, null),
        ];
        return Array.Find(readings, titles => titles.Length == count)
            ?? (readings[^1].Length < count ? readings[^1] : null);
    }

    /// <summary>The mark that groups thousands: the other one, when only one is used in numbers that cannot be grouped ones.</summary>
    public static char? Grouping(IEnumerable<string> fields)
    {
        IEnumerable<string> decimals = fields.Where(field =>
            field.AsSpan().ContainsAny('.', ',') && !Grouped().IsMatch(field)
        );
        char[] marks = [.. decimals.Select(field => field[field.AsSpan().LastIndexOfAny('.', ',')]).Distinct()];
        return marks switch
        {
            ['.'] => ',',
            [','] => '.',
            _ => null,
        };
    }

    /// <summary>A finite number, a percentage as a fraction, or m:ss.sss and h:mm:ss.sss as seconds.</summary>
    public static double? Parse(string field, char? grouping = null)
    {
        if (field.LastIndexOf(':') is > 0 and < 12 and int colon)
        {
            double? seconds = (60 * Parse(field[..colon].TrimStart('-'))) + Parse(field[(colon + 1)..]);
            return field[0] == '-' ? -seconds : seconds;
        }

        if (grouping is char mark && field.Contains(mark) && Grouped().IsMatch(field.Split(mark == '.' ? ',' : '.')[0]))
        {
            field = field.Replace($"{mark}", "", StringComparison.Ordinal);
        }

        string plain = field.TrimEnd('%', ' ', '\u00A0', '\u202F').Replace(',', '.').Replace('\u2212', '-');
        if (
            !double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            || !double.IsFinite(value)
        )
        {
            return null;
        }

        return field.EndsWith('%') ? value / 100 : value;
    }

    private static bool HasTwoNumbersBetweenTabs(string line) =>
        line.Split('\t')
            .Any(cell =>
                Split(cell, null) is [string first, string second, ..]
                && Parse(first) is not null
                && Parse(second) is not null
            );

    // "0,75" alone is a frame's number and a whole number only if the first parts count up, or the title says so.
    private static bool CommasSeparate(List<string> lines, string? title)
    {
        const int Consecutive = 1000;
        string[][] parts = [.. lines.Take(Consecutive).Select(line => line.Split(','))];
        bool counts =
            parts.Length > 2
            && parts.Index().All(row => row.Item.Length > 1 && Parse(row.Item[0]) == Parse(parts[0][0]) + row.Index);
        bool isTitled =
            title?.Split(',').Length == 2
            && parts.Any(fields => fields.Length == 2)
            && parts.DistinctBy(fields => fields[0]).Count() == parts.Length;
        bool hasClock = lines[0].Contains(':') && title?.Split(',').Length == parts[0].Length;
        return counts || isTitled || hasClock || Array.Exists(parts, fields => fields.Length > 2);
    }

    private static string[] SplitQuoted(string line, char? separator)
    {
        var fields = new List<string>();
        var field = new StringBuilder();
        bool quoted = false;
        foreach (char letter in line + (separator ?? ' '))
        {
            if (letter == '"')
            {
                quoted = !quoted;
            }
            else if (quoted || !(separator is null ? Blanks.Contains(letter) : letter == separator))
            {
                field.Append(letter);
            }
            else if (separator is not null || field.Length > 0)
            {
                fields.Add(field.ToString().Trim(Padding));
                field.Clear();
            }
        }

        // An unclosed quote leaves a rest, which is then refused as a number.
        return quoted ? [.. fields, "\"" + field] : [.. fields];
    }

    [GeneratedRegex(@"-?1[.,]#(IND|INF|QNAN|SNAN)0*|#(N/A|NV\b|(VALUE|WERT|NUM|REF|DIV/0)!)")]
    private static partial Regex HashedGap();

    [GeneratedRegex(@"^(\s*[0-9]+):(?=\s)")]
    private static partial Regex NumberWithColon();

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*$")]
    private static partial Regex Grouped();

    [GeneratedRegex(@"[0-9] ?([mµμu]?[sV]|min|mmHg|°|deg|rad)$")]
    private static partial Regex TrailingUnit();

    [GeneratedRegex(
        @"^(\(.*\)|[mµμun]?(s|sec|v)|seconds|min|mmhg|kpa|bpm|deg|rad|[hm:]+:ss.*|\P{L}*)$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Unit();

    [GeneratedRegex(@"(?i:lead )?\S+( ?[(\[][^)\]]{0,30}[)\]])?")]
    private static partial Regex TitleWithUnit();
}
