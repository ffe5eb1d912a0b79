namespace CardiacCuda.IO.Text;

/// <summary>Columns of numbers as people and spreadsheets write them: any separator, decimal commas, titles, comments.</summary>
/// <remarks>A first pass over a sample of the lines learns the layout, and a second fills the columns.</remarks>
internal sealed class NumberTable
{
    private const int SampledAtStart = 1000;
    private const int SampleStep = 97;
    private const long MostValues = 1 << 28;

    // Up to this many empty lines only set blocks apart.
    private const int MostSpacingLines = 2;

    // No recording has so few samples, or so many signals.
    private const int MostSignals = 64;

    private readonly bool isRecording;
    private readonly List<string> titles = [];
    private readonly List<string> sample = [];
    private readonly double[][] columns;
    private readonly string?[] flaws;
    private readonly bool[] isClock;
    private readonly string[] units;
    private int firstLine = -1;
    private bool hasLabels;

    /// <param name="path">The file.</param>
    /// <param name="isRecording">Whether it holds signals, which may have gaps (NaN), stand beside columns of text, or lie in rows.</param>
    public NumberTable(string path, bool isRecording = false)
    {
        Path = path;
        this.isRecording = isRecording;
        IEnumerable<string> lines = TextFile.Lines(path);
        lines = PrintedList.Unwrapped(path, lines) ?? lines;
        lines = (isRecording ? Transposed(lines) : null) ?? lines;
        TakeSample(lines);
        if (Count == 0 && titles.Count > MostSignals)
        {
            hasLabels = true;
            titles.Clear();
            TakeSample(lines);
        }

        if (Count == 0)
        {
            throw InvalidInputException.In(path, titles.Count == 0 ? "it is empty." : "it holds no rows of numbers.");
        }

        char? separator = Fields.Separator(sample, titles.LastOrDefault());
        string[][] rows = [.. sample.Select(line => Fields.Split(line, separator))];
        int[] numeric = NumericColumns(rows);
        if (numeric.Length == 0 || (long)numeric.Length * Count > MostValues)
        {
            throw InvalidInputException.In(
                path,
                numeric.Length == 0 ? "it holds no rows of numbers." : $"it has more than {MostValues} cells."
            );
        }

        units = Array.ConvertAll(numeric, column => Fields.UnitOf(rows[0].ElementAtOrDefault(column) ?? ""));
        string[] names = NamesOf(numeric, separator, rows.Max(row => row.Length));
        Names = [.. names.Zip(units, (name, unit) => unit.Length > 0 ? $"{name} ({unit.ToLowerInvariant()})" : name)];
        isClock = Array.ConvertAll(numeric, column => rows[0].ElementAtOrDefault(column)?.Contains(':') == true);
        columns = Array.ConvertAll(numeric, _ => new double[Count]);
        flaws = new string?[numeric.Length];
        Fill(lines, numeric, separator, Fields.Grouping(rows.SelectMany(row => row).Where(Fields.LooksNumeric)));
    }

    public string Path { get; }

    /// <summary>The number of rows.</summary>
    public int Count { get; private set; }

    public int Width => columns.Length;

    public IReadOnlyList<double[]> Rows =>
        field ??= [.. Enumerable.Range(0, Count).Select(row => Array.ConvertAll(columns, column => column[row]))];

    /// <summary>Each column's title in lower case; empty where there is none.</summary>
    public string[] Names { get; }

    /// <summary>The lines above the numbers.</summary>
    public IReadOnlyList<string> Titles => titles;

    /// <summary>Whether numbers carry a per cent sign. Those have been divided by 100.</summary>
    public bool HasPercent { get; private set; }

    /// <summary>The table's own array.</summary>
    public double[] Column(int index) => columns[index];

    /// <summary>Whether a column is written with colons, and so holds seconds whatever its title says.</summary>
    public bool IsClock(int index) => isClock[index];

    /// <summary>In a recording, why a column cannot be used: its first field that has digits and is no number.</summary>
    public string? Flaw(int index) => flaws[index];

    /// <summary>Whether a column holds consecutive whole numbers, in any order.</summary>
    public bool Counts(int index)
    {
        double[] sorted = [.. columns[index]];
        Array.Sort(sorted);
        return double.IsInteger(sorted[0]) && sorted.Index().All(entry => entry.Item == sorted[0] + entry.Index);
    }

    /// <summary>The rows, in the order of a leading column of frame numbers where there is one.</summary>
    public IEnumerable<double[]> InFrameOrder() => Width > 1 && Counts(0) ? Rows.OrderBy(row => row[0]) : Rows;

    // Null unless a few long lines hold a signal each. What stands before a line's first number is its title.
    private static string[]? Transposed(IEnumerable<string> lines)
    {
        List<string> few =
        [
            .. lines.Where(line => !string.IsNullOrWhiteSpace(line) && !Fields.IsComment(line)).Take(MostSignals + 1),
        ];
        List<string> signals = [.. few.Where(line => line.Length > 2 * MostSignals).Select(TimeStamps.Simplified)];
        if (few.Count > MostSignals || signals.Count == 0)
        {
            return null;
        }

        char? separator = Fields.Separator(signals, null);
        string[][] rows =
        [
            .. signals
                .Select(line => Fields.Split(line, separator))
                .Where(row => row.Count(Fields.LooksNumeric) > MostSignals),
        ];
        if (rows.Length == 0)
        {
            return null;
        }

        int[] starts = Array.ConvertAll(rows, row =>
            separator is null
                ? row.TakeWhile(cell => Fields.Parse(cell) is null && !Fields.IsGap(cell)).Count()
                : Convert.ToInt32(rows.Any(other => Fields.Parse(other[0]) is null && !Fields.IsGap(other[0])))
        );
        string title = "#" + string.Concat(rows.Select((row, n) => string.Join(' ', row[..starts[n]]) + ";"));
        string Sample(int index) =>
            string.Join(';', rows.Select((row, n) => row.ElementAtOrDefault(starts[n] + index)));
        return [title, .. Enumerable.Range(0, rows.Max(row => row.Length)).Select(Sample)];
    }

    private static bool IsEmpty(string line) => line.AsSpan().Trim(",;|\"[] \t\u00A0").IsEmpty;

    // Without its comment and its trailing separators. In a recording, a leading tab ends an empty field.
    private string Cleaned(string line)
    {
        line = Fields.WithPlainMarks(line);
        line = isRecording ? line.Trim(' ') : line.Trim();
        if (line.IndexOf('#') is > 0 and int comment && Fields.IsData(line[..comment]))
        {
            line = line[..comment];
        }

        return line.StartsWith("sep=", StringComparison.OrdinalIgnoreCase)
            ? ""
            : line.TrimEnd(',', ';', '|', ' ', '\t', '\u00A0');
    }

    // The lines of data with their numbers. The lost samples of a recording are empty lines.
    private IEnumerable<(int Number, string Text)> Data(IEnumerable<string> lines)
    {
        int number = 0;
        int empty = 0;
        bool hasMarks = false;
        foreach (string whole in lines)
        {
            number++;
            string line = Cleaned(whole);
            if (IsEmpty(line))
            {
                empty++;
                hasMarks |= !string.IsNullOrWhiteSpace(whole);
                continue;
            }

            if (firstLine < 0 && (hasLabels ? Fields.IsLabelledData(line) : Fields.IsData(line)))
            {
                firstLine = number;
            }

            if (firstLine < 0)
            {
                titles.Add(line.TrimStart('#', '%', ' '));
            }
            else if (number >= firstLine && !Fields.IsComment(line))
            {
                int lost = isRecording && number > firstLine && (hasMarks || empty > MostSpacingLines) ? empty : 0;
                for (; lost > 0; lost--)
                {
                    yield return (number - lost, "");
                }

                yield return (number, line);
            }

            empty = 0;
            hasMarks = false;
        }
    }

    private void TakeSample(IEnumerable<string> lines)
    {
        string last = "";
        foreach ((_, string line) in Data(lines))
        {
            bool isTaken = line.Length > 0 && (Count < SampledAtStart || Count % SampleStep == 0);
            if (isTaken)
            {
                sample.Add(TimeStamps.Simplified(line));
            }

            last = isTaken ? "" : line;
            HasPercent |= line.Contains('%');
            Count++;
        }

        if (last.Length > 0)
        {
            sample.Add(TimeStamps.Simplified(last));
        }
    }

    private static int[] NumericColumns(string[][] rows)
    {
        var numeric = new SortedSet<int>();
        foreach (string[] row in rows)
        {
            numeric.UnionWith(Enumerable.Range(0, row.Length).Where(column => Fields.LooksNumeric(row[column])));
        }

        return [.. numeric];
    }

    // The last title with enough fields names the columns; a line of units may follow it.
    private string[] NamesOf(int[] numeric, char? separator, int width)
    {
        string[]? Split(string title) =>
            numeric is [0] && separator is null ? [title] : Fields.Titles(title, separator, width);

        string[][] names = [.. titles.TakeLast(2).Select(Split).OfType<string[]>()];
        int needed = isRecording && separator is not null ? Math.Min(numeric[^1] + 1, 2) : numeric[^1] + 1;
        names = Array.FindAll(names, fields =>
            fields.Length > numeric[^1] || (fields == names[^1] && fields.Length >= needed)
        );
        names = names is [_, string[] last] && !Fields.AreUnits(last) ? [last] : names;

        // Above a single signal, "Heart rate: 75" is a remark.
        names = isRecording && names is [[string only]] && only.AsSpan().ContainsAny(':', '=') ? [] : names;
        return Array.ConvertAll(numeric, column =>
            string.Join(' ', names.Select(fields => fields.ElementAtOrDefault(column))).Trim().ToLowerInvariant()
        );
    }

    private void Fill(IEnumerable<string> lines, int[] numeric, char? separator, char? grouping)
    {
        int row = 0;
        foreach ((int number, string line) in Data(lines))
        {
            string[] fields = Fields.Split(TimeStamps.Simplified(line), separator);
            for (int column = 0; column < numeric.Length; column++)
            {
                string field = numeric[column] < fields.Length ? fields[numeric[column]] : "";
                bool hasUnit = field.EndsWith(units[column], StringComparison.Ordinal);
                double? value = Fields.Parse(hasUnit ? field[..^units[column].Length] : field, grouping);
                columns[column][row] = value ?? double.NaN;
                if (value is null && (!isRecording || Fields.IsDamaged(field)))
                {
                    string found = field.Length == 0 ? "nothing" : $"'{InputFile.Excerpt(field)}'";
                    flaws[column] ??= $"line {number} has {found} where number {numeric[column] + 1} should be.";
                }
            }

            if (!isRecording && Array.Find(flaws, flaw => flaw is not null) is string cause)
            {
                throw InvalidInputException.In(Path, cause);
            }

            // A recording's rare events may all lie outside the sample.
            bool mayHaveMore = isRecording && titles.Count > 0;
            if (!mayHaveMore && fields.Length > numeric[^1] + 1 && fields[(numeric[^1] + 1)..].Any(Fields.LooksNumeric))
            {
                throw InvalidInputException.In(Path, $"line {number} has more numbers than the lines before it.");
            }

            row++;
        }

        foreach (int column in Enumerable.Range(0, Width).Where(IsClock))
        {
            TimeStamps.Unwrap(columns[column]);
        }
    }
}
