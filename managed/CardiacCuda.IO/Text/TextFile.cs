using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace CardiacCuda.IO.Text;

/// <summary>Reads text in the encodings that editors save, and the cells of spreadsheets.</summary>
internal static class TextFile
{
    private const int LargestBytes = 1 << 30;

    public static string Read(string path)
    {
        using FileStream stream = InputFile.Open(path);
        if (stream.CanSeek && stream.Length > LargestBytes)
        {
            throw InvalidInputException.In(
                path,
                $"at {CardiacCuda.Numbers.Size(stream.Length)} it is too large for a text file; the limit is {CardiacCuda.Numbers.Size(LargestBytes)}."
            );
        }

        using var memory = new MemoryStream();
        stream.CopyTo(memory);
        if (Spreadsheet.Handles(memory.GetBuffer()))
        {
            return Spreadsheet.Text(path, memory);
        }

        string text = Decode(memory.GetBuffer().AsSpan(0, (int)memory.Length)).TrimStart('\uFEFF').TrimEnd('\u001A');
        return text.Contains('\0', StringComparison.Ordinal)
                ? throw InvalidInputException.In(path, "it is not a text file.")
            : string.IsNullOrWhiteSpace(text) ? throw InvalidInputException.In(path, "it is empty.")
            : text;
    }

    /// <summary>The first numbers of a text, up to its first other word. Blanks, brackets and semicolons separate them.</summary>
    public static double[] Numbers(string text, int most) =>
        [
            .. text.Split([' ', '\t', '\r', '\n', '[', ']', ';'], most + 1, StringSplitOptions.RemoveEmptyEntries)
                .Take(most)
                .Select(word =>
                    double.TryParse(
                        word.TrimEnd(',').Replace(',', '.'),
                        NumberStyles.Float,
                        CultureInfo.InvariantCulture,
                        out double value
                    )
                        ? value
                        : double.NaN
                )
                .TakeWhile(double.IsFinite),
        ];

    public static string Decode(ReadOnlySpan<byte> bytes) =>
        (
            bytes switch
            {
                [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
                [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
                [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
                _ => Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
            }
        ).GetString(bytes);
}
