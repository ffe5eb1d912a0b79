using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;

namespace CardiacCuda.IO.Text;

/// <summary>The one sheet of numbers in an Excel workbook, as lines of fields between semicolons.</summary>
internal static class Spreadsheet
{
    private const long LargestBytes = 1 << 28;

    public static bool Handles(ReadOnlySpan<byte> start) =>
        start is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    public static string Text(string path, MemoryStream file)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        var sheets = new List<(string Name, string Text)>();
        try
        {
            using (
                ZipArchive? archive =
                    file.GetBuffer()[0] == 'P' ? new(file, ZipArchiveMode.Read, leaveOpen: true) : null
            )
            {
                RequireSmall(path, archive?.Entries.Sum(entry => (double)entry.Length) ?? 0);
            }

            file.Position = 0;
            using IExcelDataReader reader = ExcelReaderFactory.CreateReader(file);
            do
            {
                sheets.AddRange(
                    reader.VisibleState == "visible" && Sheet(path, reader) is string text ? [(reader.Name, text)] : []
                );
            } while (reader.NextResult());
        }
        catch (Exception error) when (error is not InvalidInputException)
        {
            // The reader has no exception of its own for damage.
            throw InvalidInputException.In(
                path,
                "it is not an Excel workbook, or is damaged or locked by a password; save it as .xlsx or CSV.",
                error
            );
        }

        return sheets is [var only]
            ? only.Text
            : throw InvalidInputException.In(
                path,
                sheets.Count == 0
                    ? "none of its sheets holds rows of numbers."
                    : $"its sheets {string.Join(", ", sheets.Take(5).Select(sheet => $"'{sheet.Name}'"))} all hold numbers; keep only the one that is meant."
            );
    }

    // Null for a sheet of notes.
    private static string? Sheet(string path, IExcelDataReader reader)
    {
        RequireSmall(path, (double)reader.FieldCount * reader.RowCount);
        (StringBuilder text, int numbers) = (new(), 0);
        while (reader.Read())
        {
            string[] fields =
            [
                .. Enumerable
                    .Range(0, reader.FieldCount)
                    .Select(column =>
                        reader.GetValue(column) switch
                        {
                            double number => number.ToString(CultureInfo.InvariantCulture),
                            TimeSpan span => span.TotalSeconds.ToString(CultureInfo.InvariantCulture),
                            DateTime moment => moment.TimeOfDay.TotalSeconds.ToString(CultureInfo.InvariantCulture),
                            null => "",
                            object other => $"{other}".ReplaceLineEndings(" ").Replace(';', ','),
                        }
                    ),
            ];
            numbers += fields.Count(field => TextFile.Numbers(field.TrimEnd('%'), 1).Length > 0);
            RequireSmall(path, text.AppendJoin(';', fields).Append('\n').Length);
        }

        return numbers > 2 ? text.ToString() : null;
    }

    private static void RequireSmall(string path, double bytes)
    {
        if (bytes > LargestBytes)
        {
            throw InvalidInputException.In(
                path,
                $"it expands to more than the limit of {Numbers.Size(LargestBytes)} for a workbook; save it as CSV."
            );
        }
    }
}
