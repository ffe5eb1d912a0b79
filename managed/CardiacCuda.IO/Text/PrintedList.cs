using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>One list of numbers as NumPy prints it: in brackets, and broken into lines wherever they are full.</summary>
internal static partial class PrintedList
{
    /// <summary>The list with one number a line; null for text of any other kind.</summary>
    /// <exception cref="InvalidInputException">The print leaves numbers out.</exception>
    public static string[]? Unwrapped(string path, IEnumerable<string> lines)
    {
        string first = lines.FirstOrDefault(line => !string.IsNullOrWhiteSpace(line)) ?? "";
        if (!Opening().IsMatch(first))
        {
            return null;
        }

        Match list = Whole().Match(string.Join(' ', lines));
        if (!list.Success)
        {
            return null;
        }

        string[] numbers = list.Groups["numbers"].Value.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries);
        return numbers.Contains("...")
            ? throw InvalidInputException.In(
                path,
                "it was printed with '...' in place of some numbers; save it with numpy.savetxt."
            )
            : numbers;
    }

    // A short line in a bare bracket is the first row of a table in MATLAB.
    [GeneratedRegex(@"^\s*((np\.)?array\(\[[^\[]|\[[^\[\];]{50,80}$|\[[^\[\];]* \.\.\. )")]
    private static partial Regex Opening();

    [GeneratedRegex(@"^[^\[]*\[(?<numbers>[^\[\];]*)\][^\[\]]*$")]
    private static partial Regex Whole();
}
