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
        string text = Decode(Bytes(path)).TrimStart('\uFEFF').TrimEnd('\u001A');
        if (text.Contains('\0'))
        {
            throw NoText(path);
        }

        return string.IsNullOrWhiteSpace(text) ? throw InvalidInputException.In(path, "it is empty.") : text;
    }

    /// <summary>The lines of a file, which can be gone through several times. A large one stays on its disk.</summary>
    public static IEnumerable<string> Lines(string path)
    {
        ArraySegment<byte>? start = StartOfLarge(path);
        ArraySegment<byte> bytes = start ?? Bytes(path);
        Encoding encoding = EncodingOf(bytes);
        return Decoded();

        IEnumerable<string> Decoded()
        {
            using Stream stream = start is null ? new MemoryStream(bytes.Array!, 0, bytes.Count) : InputFile.Open(path);
            using var reader = new StreamReader(stream, encoding, detectEncodingFromByteOrderMarks: false);
            while (reader.ReadLine() is string line)
            {
                yield return line.Contains('\0') ? throw NoText(path) : line.Trim('\uFEFF', '\u001A');
            }
        }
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

    public static string Decode(ReadOnlySpan<byte> bytes) => EncodingOf(bytes).GetString(bytes);

    private static Encoding EncodingOf(ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
        };

    // Whole lines that show a large text's encoding. Null for a small file, a workbook, and a pipe, which opens only once.
    private static ArraySegment<byte>? StartOfLarge(string path)
    {
        const int StartBytes = 1 << 20;
        if (!File.Exists(path) || new FileInfo(path).Length <= StartBytes)
        {
            return null;
        }

        using FileStream file = InputFile.Open(path);
        Checked(path, file.Length);
        byte[] start = new byte[StartBytes];
        file.ReadExactly(start);
        return Spreadsheet.Handles(start)
            ? default(ArraySegment<byte>?)
            : new(start, 0, start.AsSpan().LastIndexOfAny("\r\n"u8) + 1);
    }

    // A workbook gives the text of its sheet.
    private static ArraySegment<byte> Bytes(string path)
    {
        using FileStream stream = InputFile.Open(path);
        using var memory = new MemoryStream(stream.CanSeek ? Checked(path, stream.Length) : 0);
        byte[] chunk = new byte[1 << 16];
        for (int read; (read = stream.Read(chunk)) > 0; )
        {
            Checked(path, memory.Length + read);
            memory.Write(chunk, 0, read);
        }

        var bytes = new ArraySegment<byte>(memory.GetBuffer(), 0, (int)memory.Length);
        return Spreadsheet.Handles(bytes) ? Encoding.UTF8.GetBytes(Spreadsheet.Text(path, memory)) : bytes;
    }

    private static int Checked(string path, long length) =>
        length <= LargestBytes
            ? (int)length
            : throw InvalidInputException.In(
                path,
                $"it is too large for a text file; the limit is {CardiacCuda.Numbers.Size(LargestBytes)}."
            );

    private static InvalidInputException NoText(string path) =>
        InvalidInputException.In(path, "it is not a text file.");
}
