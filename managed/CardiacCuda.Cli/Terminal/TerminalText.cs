using System.Text;

namespace CardiacCuda.Cli;

/// <summary>Makes names and fields from outside harmless on a terminal, by writing their control characters as \x1B or \u202E.</summary>
internal static class TerminalText
{
    /// <summary>One line, whatever the text holds.</summary>
    public static string Line(string text)
    {
        var line = new StringBuilder(text.Length);
        foreach (char letter in text)
        {
            if (char.IsControl(letter))
            {
                line.Append($"\\x{(int)letter:X2}");
            }
            else if (BreaksOrReorders(letter))
            {
                line.Append($"\\u{(int)letter:X4}");
            }
            else
            {
                line.Append(letter);
            }
        }

        return line.ToString();
    }

    /// <summary>Text of our own that may have several lines.</summary>
    public static string Lines(string text) =>
        string.Join(Environment.NewLine, text.Split([Environment.NewLine, "\n"], StringSplitOptions.None).Select(Line));

    private static bool BreaksOrReorders(char letter) =>
        letter is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');
}
