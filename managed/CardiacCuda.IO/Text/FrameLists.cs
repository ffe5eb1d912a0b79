using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Text;

/// <summary>Lists with one number a frame: cardiac phases, times and angles.</summary>
internal static class FrameLists
{
    /// <summary>Phases from 0 to 1, written as fractions or per cent.</summary>
    public static double[] ReadPhases(string path)
    {
        if (InputFile.HasExtension(path, ".bin"))
        {
            double[] stored = RawStack.Floats(path);
            return stored.All(phase => phase is >= 0 and <= 1)
                ? stored
                : throw InvalidInputException.In(path, "read as 32-bit floats, it holds phases outside 0 to 1.");
        }

        (double[] phases, string name, bool hasPercent) = Values(path, "phase", "phases");
        double largest = phases.Max();
        bool namedPercent =
            name.Contains('%', StringComparison.Ordinal) || name.Contains("cent", StringComparison.Ordinal);
        double unit =
            !hasPercent && largest > 1 && (namedPercent || phases.Count(phase => phase > 7) * 2 > phases.Length)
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

    /// <summary>Times in seconds, from the unit in their title or else the one that their steps suggest.</summary>
    public static double[] ReadTimes(string path)
    {
        const double LongestStepSeconds = 2;
        (double[] times, string name, _) = Values(path, "time", "times");
        double perSecond = TimeUnit.PerSecond(name) ?? TimeUnit.Guess(TimeUnit.TypicalStep(times), LongestStepSeconds);
        return Array.ConvertAll(times, time => time / perSecond);
    }

    /// <summary>Angles in degrees, with a warning where only their range says that they were radians.</summary>
    public static (double[] Degrees, string? Warning) ReadAngles(string path)
    {
        (double[] angles, string name, _) = Values(path, "angle", "angles", mayCount: true);
        return InDegrees(angles, name);
    }

    public static (double[] Degrees, string? Warning) InDegrees(double[] angles, string unit)
    {
        // No scan spans so few degrees, or more than two turns.
        const double LargestRadians = 4.2 * Math.PI;
        double span = angles.Max() - angles.Min();
        bool saysRadians =
            unit.Contains("rad", StringComparison.Ordinal) && !unit.Contains("grad", StringComparison.Ordinal);
        bool saysDegrees = unit.Contains("deg", StringComparison.Ordinal) || unit.Contains('°');
        if (!saysRadians && (saysDegrees || span == 0 || span > LargestRadians))
        {
            return (angles, null);
        }

        string? warning = saysRadians ? null : $"its angles span only {span:G3}, so they were read as radians.";
        return (Array.ConvertAll(angles, double.RadiansToDegrees), warning);
    }

    public static void Write(string path, IEnumerable<double> values) =>
        OutputFile.WriteLines(path, values.Select(value => FormattableString.Invariant($"{value:F6}")));

    private static (double[] Values, string Name, bool HasPercent) Values(
        string path,
        string keyword,
        string plural,
        bool mayCount = false
    )
    {
        if (NumpyArray.Handles(path))
        {
            (double[] values, int[] shape) = NumpyArray.ReadSmall(path);
            return shape.Max() == values.Length
                ? (values, "", false)
                : throw InvalidInputException.In(
                    path,
                    $"it is no list of {plural}, but an array of {string.Join('×', shape)}."
                );
        }

        var table = new NumberTable(path);
        if (table.Count == 1)
        {
            return (table.Rows[0], table.IsClock(0) ? "s" : table.Names[0], table.HasPercent);
        }

        bool hasUnit = TimeUnit.PerSecond(table.Names[0]) is not null || table.Names[0].Contains('%');
        bool mayBeValues = mayCount && table.Names[0] is not ("frame" or "index" or "view" or "projection");
        if (!mayBeValues && !hasUnit && table is { Width: 1, Rows: [[0 or 1], _, _, ..] } && table.Counts(0))
        {
            throw InvalidInputException.In(path, $"it holds only the frames' numbers, and no {plural}.");
        }

        int[] all = [.. Enumerable.Range(0, table.Width)];
        int[] candidates = Array.FindAll(all, column =>
            table.Names[column].Contains(keyword, StringComparison.Ordinal)
        );
        if (candidates.Length != 1)
        {
            candidates = Array.FindAll(all, column =>
                table.Width == 1 || (mayCount && column > 0) || !table.Counts(column)
            );
        }

        if (candidates is not [int chosen])
        {
            throw InvalidInputException.In(
                path,
                $"it has {table.Width} columns and it is not clear which holds the {plural}; give that one the title '{keyword}'."
            );
        }

        IEnumerable<double[]> rows = chosen == 0 ? table.Rows : table.InFrameOrder();
        return (
            [.. rows.Select(row => row[chosen])],
            table.IsClock(chosen) ? "s" : table.Names[chosen],
            table.HasPercent
        );
    }
}
