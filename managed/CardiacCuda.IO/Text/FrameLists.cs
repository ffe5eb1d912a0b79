using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>Lists with one number a frame: cardiac phases and times.</summary>
internal static partial class FrameLists
{
    /// <summary>Phases from 0 to 1, written as fractions or per cent.</summary>
    public static double[] ReadPhases(string path)
    {
        if (InputFile.HasExtension(path, ".bin"))
        {
            double[] stored = Images.RawStack.Floats(path);
            return stored.All(phase => phase is >= 0 and <= 1)
                ? stored
                : throw InvalidInputException.In(path, "read as 32-bit floats, it holds phases outside 0 to 1.");
        }

        var table = new NumberTable(path);
        (double[] phases, string name) = Values(table, "phase", "phases");
        double largest = phases.Max();
        bool namedPercent =
            name.Contains('%', StringComparison.Ordinal) || name.Contains("cent", StringComparison.Ordinal);
        double unit =
            !table.HasPercent && largest > 1 && (namedPercent || phases.Count(phase => phase > 7) * 2 > phases.Length)
                ? 100
                : 1;
        if (
            unit == 100
            && !namedPercent
            && phases.Length > 20
            && phases.Zip(phases.Skip(1)).All(pair => pair.Second >= pair.First)
        )
        {
            throw InvalidInputException.In(
                path,
                $"its numbers only rise, to {largest:G4}, like times or counted beats; phases start again at each R peak."
            );
        }

        int bad = Array.FindIndex(phases, phase => phase < 0 || phase > unit);
        return bad < 0
            ? [.. phases.Select(phase => phase / unit)]
            : throw InvalidInputException.In(
                path,
                $"frame {bad} has the phase {phases[bad]:G6}, and phases run from 0 to 1, or from 0 to 100%."
            );
    }

    /// <summary>Times in seconds, written in seconds or milliseconds.</summary>
    public static double[] ReadTimes(string path)
    {
        (double[] times, string name) = Values(new NumberTable(path), "time", "times");
        return InSeconds(times, name, typicalStepAtMost: 2);
    }

    /// <summary>Converts from the unit in a column's title or, without one, from milliseconds when steps are too long for seconds.</summary>
    public static double[] InSeconds(double[] times, string title, double typicalStepAtMost)
    {
        bool milliseconds =
            Milliseconds().IsMatch(title)
            || (
                !Seconds().IsMatch(title)
                && times.Length > 1
                && times.Zip(times.Skip(1), (a, b) => Math.Abs(b - a)).Median() > typicalStepAtMost
            );
        return milliseconds ? [.. times.Select(time => time / 1000)] : times;
    }

    public static bool NamesAUnit(string title) => Milliseconds().IsMatch(title) || Seconds().IsMatch(title);

    public static void Write(string path, IEnumerable<double> values) =>
        OutputFile.WriteLines(path, values.Select(value => FormattableString.Invariant($"{value:F6}")));

    private static (double[] Values, string Name) Values(NumberTable table, string keyword, string plural)
    {
        if (table.Rows.Count == 1)
        {
            return (table.Rows[0], table.Names[0]);
        }

        if (
            table is { Width: 1, Rows: [[0 or 1], _, _, ..] }
            && table.Counts(0)
            && !NamesAUnit(table.Names[0])
            && !table.Names[0].Contains('%', StringComparison.Ordinal)
        )
        {
            throw InvalidInputException.In(table.Path, $"it holds only the frames' numbers, and no {plural}.");
        }

        int[] candidates =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Where(column => table.Names[column].Contains(keyword, StringComparison.Ordinal)),
        ];
        candidates =
            candidates.Length == 1
                ? candidates
                : [.. Enumerable.Range(0, table.Width).Where(column => table.Width == 1 || !table.Counts(column))];
        return candidates.Length == 1
            ? ([.. table.InFrameOrder().Select(row => row[candidates[0]])], table.Names[candidates[0]])
            : throw InvalidInputException.In(
                table.Path,
                $"it has {table.Width} columns and it is not clear which holds the {plural}; give that one the title '{keyword}'."
            );
    }

    [GeneratedRegex("(?<![a-z])(ms|msec|millisec[a-z]*)(?![a-z])|timems")]
    private static partial Regex Milliseconds();

    [GeneratedRegex("(?<![a-z])(s|sec|secs|seconds?)(?![a-z])")]
    private static partial Regex Seconds();
}
