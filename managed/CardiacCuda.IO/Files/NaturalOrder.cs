using System.Text.RegularExpressions;

namespace CardiacCuda.IO;

/// <summary>Orders names by the values of the numbers in them: p2 before p10, 1.25 before 1.5, and -10 before -5 and 0.</summary>
/// <remarks>A hyphen is a minus sign where other names of the same pattern have their number without it, and where it
/// follows another separator, as in p_-10, unless a 0 has it too.</remarks>
internal static partial class NaturalOrder
{
    public static string[] Sort(string[] paths)
    {
        var hyphens = new Dictionary<(string Pattern, int Place), int>();
        foreach (string path in paths)
        {
            string pattern = Pattern(path);
            foreach ((int place, Match number) in Number().Matches(Path.GetFileName(path)).Index())
            {
                int own = number.Groups["hyphens"].Length - (MustBeNegative(Path.GetFileName(path), number) ? 1 : 0);
                hyphens[(pattern, place)] = Math.Min(own, hyphens.GetValueOrDefault((pattern, place), own));
            }
        }

        string Key(string path)
        {
            string pattern = Pattern(path);
            int place = 0;
            return Number().Replace(Path.GetFileName(path), number => Sortable(number, hyphens[(pattern, place++)]));
        }

        return [.. paths.OrderBy(Key, StringComparer.OrdinalIgnoreCase).ThenBy(path => path, StringComparer.Ordinal)];
    }

    /// <summary>A file's name with # for each number, which the files of one series share.</summary>
    public static string Pattern(string path) => Number().Replace(Path.GetFileName(path), "#").ToLowerInvariant();

    private static bool MustBeNegative(string name, Match number)
    {
        int hyphens = number.Groups["hyphens"].Length;
        bool followsSeparator = hyphens > 1 || number.Index == 0 || name[number.Index - 1] is '_' or '=' or '(';
        return hyphens > 0 && followsSeparator && number.ValueSpan.ContainsAnyInRange('1', '9');
    }

    private static string Sortable(Match number, int separatingHyphens)
    {
        string digits =
            number.Groups["whole"].Value.PadLeft(24, '0') + number.Groups["fraction"].Value.PadRight(18, '0');
        string separator = new('-', separatingHyphens);
        bool isNegative = number.Groups["hyphens"].Length > separatingHyphens;
        return isNegative
            ? separator + '0' + string.Concat(digits.Select(digit => (char)('9' - digit + '0')))
            : separator + '1' + digits;
    }

    // The parts of 1.2.840 are numbers of their own.
    [GeneratedRegex(@"(?<hyphens>-*)\+?(?<whole>[0-9]+)(?:(?<!\.[0-9]+)\.(?<fraction>[0-9]+)(?!\.?[0-9]))?")]
    private static partial Regex Number();
}
