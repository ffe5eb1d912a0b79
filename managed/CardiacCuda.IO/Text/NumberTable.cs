using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>Rows of numbers as people and spreadsheets write them: any separator, decimal commas, titles, comments.</summary>
internal sealed partial class NumberTable
{
    private static readonly char[] Blanks = [' ', '\t', '\u00A0', '\u202F', '[', ']'];

    /// <param name="path">The file.</param>
    /// <param name="allowGaps">Whether a field may be NaN.</param>
    public NumberTable(string path, bool allowGaps = false)
    {
        Path = path;
        List<(int Number, string Text)> lines = Lines(TextFile.Read(path));
        int first = lines.FindIndex(line => IsData(line.Text));
        if (first < 0)
        {
            throw InvalidInputException.In(path, "it holds no rows of numbers.");
        }

        // The last title with as many fields as the data names the columns; a line of units may follow it.
        string[] titles = [.. lines.Take(first).Select(line => line.Text.TrimStart('#', '%', ' '))];
        lines = [.. lines.Skip(first).Where(line => !IsComment(line.Text))];
        char? separator = Separator(lines, titles.LastOrDefault());
        HasPercent = lines.Exists(line => line.Text.Contains('%', StringComparison.Ordinal));

        // A sample of the lines shows which columns hold remarks, and whether a point or a comma groups thousands.
        string[][] sample =
        [
            .. lines.Where((_, n) => n < 1000 || n == lines.Count - 1).Select(line => Split(line.Text, separator)),
        ];
        int[] numeric =
        [
            .. Enumerable
                .Range(0, sample.Max(fields => fields.Length))
                .Where(column => sample.Any(fields => column < fields.Length && LooksNumeric(fields[column]))),
        ];
        char? grouping = Grouping(sample.SelectMany(fields => fields).Where(LooksNumeric));
        foreach ((int number, string text) in lines)
        {
            string[] fields = Split(text, separator);
            Rows.Add(Array.ConvertAll(numeric, column =>
                {
                    string field = column < fields.Length ? fields[column] : "";
                    return Parse(Ungrouped(field, grouping))
                        ?? (
                            allowGaps && field.Equals("nan", StringComparison.OrdinalIgnoreCase)
                                ? (double?)double.NaN
                                : null
                        )
                        ?? throw InvalidInputException.In(
                            path,
                            $"line {number} has "
                                + (
                                    field.Length == 0
                                        ? "nothing"
                                        : $"'{(field.Length > 30 ? field[..30] + "…" : field)}'"
                                )
                                + $" where number {column + 1} should be."
                        );
                }));
            if (fields.Skip(numeric[^1] + 1).Any(LooksNumeric))
            {
                throw InvalidInputException.In(path, $"line {number} has more numbers than the lines before it.");
            }
        }

        string[][] names =
        [
            .. titles
                .TakeLast(2)
                .Select(title => numeric is [0] && separator is null ? [title] : Split(title, separator))
                .Where(fields =>
                    fields.Length > numeric[^1]
                    && (separator is not null || fields.Length <= sample.Max(row => row.Length))
                ),
        ];
        Names =
        [
            .. numeric.Select(column => string.Join(' ', names.Select(fields => fields[column])).ToLowerInvariant()),
        ];
    }

    public string Path { get; }

    public List<double[]> Rows { get; } = [];

    public int Width => Rows[0].Length;

    /// <summary>Each column's title in lower case; empty where there is none.</summary>
    public string[] Names { get; }

    /// <summary>Whether numbers carry a per cent sign. Those have been divided by 100.</summary>
    public bool HasPercent { get; }

    public double[] Column(int index) => [.. Rows.Select(row => row[index])];

    /// <summary>Whether a column holds consecutive whole numbers, in any order.</summary>
    public bool Counts(int index)
    {
        double[] sorted = Column(index);
        Array.Sort(sorted);
        return double.IsInteger(sorted[0]) && sorted.Select((value, n) => value == sorted[0] + n).All(match => match);
    }

    /// <summary>The rows, in the order of a leading column of frame numbers where there is one.</summary>
    public IEnumerable<double[]> InFrameOrder() => Width > 1 && Counts(0) ? Rows.OrderBy(row => row[0]) : Rows;

    private static List<(int, string)> Lines(string text)
    {
        var lines = new List<(int, string)>();
        int number = 0;
        foreach (ReadOnlySpan<char> whole in text.AsSpan().EnumerateLines())
        {
            number++;
            ReadOnlySpan<char> line = whole.Trim().Trim('\uFEFF');
            line = (
                line.IndexOf('#') is > 0 and int comment && IsData(line[..comment].ToString()) ? line[..comment] : line
            ).TrimEnd(",;| \t\u00A0");
            if (!line.Trim(",;|\"[] \t\u00A0").IsEmpty && !line.StartsWith("sep=", StringComparison.OrdinalIgnoreCase))
            {
                lines.Add((number, line.ToString()));
            }
        }

        return lines;
    }

    private static bool IsComment(string line) =>
        line[0] is '#' or '%' || line.StartsWith("//", StringComparison.Ordinal);

    // A line that starts with a number is data even when the rest is damaged, unless most of it is words.
    private static bool IsData(string line)
    {
        string[] fields = line.Replace("%", "", StringComparison.Ordinal)
            .Split([.. Blanks, ',', ';', '|', '"', '\''], StringSplitOptions.RemoveEmptyEntries);
        return fields.Length > 0
            && !IsComment(line)
            && (Parse(fields[0]) is not null || fields[0].Equals("nan", StringComparison.OrdinalIgnoreCase))
            && fields.Count(field => field.Length > 3 && field.All(char.IsLetter)) * 2 < fields.Length;
    }

    // Null stands for white space. A comma that does not separate is a decimal one.
    private static char? Separator(List<(int Number, string Text)> lines, string? title)
    {
        bool Any(string part) => lines.Exists(line => line.Text.Contains(part, StringComparison.Ordinal));
        if (Any(";") || Any("|"))
        {
            return Any(";") ? ';' : '|';
        }

        if (!Any(","))
        {
            return
                Any("\t")
                && lines.TrueForAll(line =>
                    !line.Text.Contains(' ', StringComparison.Ordinal)
                    || line.Text.Contains(" %", StringComparison.Ordinal)
                )
                ? '\t'
                : null;
        }

        if (Any("\t") && !Any(",\t"))
        {
            return '\t';
        }

        if (Any(".") || Any(", ") || Any("\",") || Any(",\"") || Any(",-"))
        {
            return ',';
        }

        if (lines.Exists(line => Split(line.Text, null).Length > 1) || Any("\""))
        {
            return null;
        }

        // "0,75" alone: a frame's number and a whole number only if the first parts count up, or the title says so.
        string[][] parts = [.. lines.Select(line => line.Text.Split(','))];
        bool counts =
            parts.Length > 2
            && parts
                .Select((fields, n) => fields.Length > 1 && Parse(fields[0]) == Parse(parts[0][0]) + n)
                .All(match => match);
        bool titled =
            title?.Split(',').Length == 2
            && Array.TrueForAll(parts, fields => fields.Length == 2)
            && parts.DistinctBy(fields => fields[0]).Count() == parts.Length;
        return counts || titled || Array.Exists(parts, fields => fields.Length > 2) ? ',' : null;
    }

    private static string[] Split(string line, char? separator)
    {
        if (separator is null && !line.Contains('"', StringComparison.Ordinal))
        {
            return line.Replace(" %", "%", StringComparison.Ordinal)
                .Replace("\u00A0%", "%", StringComparison.Ordinal)
                .Split(Blanks, StringSplitOptions.RemoveEmptyEntries);
        }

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
                fields.Add(field.ToString().Trim([.. Blanks, '\'']));
                field.Clear();
            }
        }

        // An unclosed quote leaves a rest, which is then refused as a number.
        return [.. fields, .. quoted ? ["\"" + field] : Array.Empty<string>()];
    }

    private static bool LooksNumeric(string field) => field.Any(char.IsDigit) && field.Count(char.IsLetter) < 3;

    // The other mark groups thousands when only one is used in numbers that cannot be grouped ones.
    private static char? Grouping(IEnumerable<string> fields) =>
        fields
            .Where(field => field.AsSpan().ContainsAny('.', ',') && !Grouped().IsMatch(field))
            .Select(field => field[field.AsSpan().LastIndexOfAny('.', ',')])
            .Distinct()
            .ToArray() switch
        {
            ['.'] => ',',
            [','] => '.',
            _ => null,
        };

    private static string Ungrouped(string field, char? mark) =>
        mark is char grouping
        && field.Contains(grouping, StringComparison.Ordinal)
        && Grouped().IsMatch(field.Split(grouping == '.' ? ',' : '.')[0])
            ? field.Replace($"{grouping}", "", StringComparison.Ordinal)
            : field;

    [GeneratedRegex(@"^[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*$")]
    private static partial Regex Grouped();

    private static double? Parse(string field)
    {
        // Elapsed time as m:ss.sss or h:mm:ss.sss.
        if (field.LastIndexOf(':') is > 0 and < 12 and int colon)
        {
            return (60 * Parse(field[..colon])) + Parse(field[(colon + 1)..]);
        }

        bool percent = field.EndsWith('%');
        return
            double.TryParse(
                field.TrimEnd('%', ' ', '\u00A0', '\u202F').Replace(',', '.').Replace('\u2212', '-'),
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double value
            ) && double.IsFinite(value)
            ? percent
                ? value / 100
                : value
            : null;
    }
}
