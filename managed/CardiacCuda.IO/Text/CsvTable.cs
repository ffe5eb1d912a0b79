using System.Globalization;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace CardiacCuda.IO.Text;

/// <summary>Tables of text, as spreadsheets save and open them.</summary>
internal static class CsvTable
{
    /// <summary>The header and the rows below it that are not empty, with their lines' numbers. The header is the first row with a certain cell, and shows what separates the cells.</summary>
    public static List<(int Line, string[] Cells)> Read(string path, string text, Func<string, bool> marksHeader)
    {
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        string[] marks = Array.Find(lines, line => !string.IsNullOrWhiteSpace(line))
            is ['s', 'e', 'p', '=', char announced]
            ? [$"{announced}"]
            : [",", ";", "\t", "|"];
        int header = Array.FindIndex(lines, line =>
            line.Split(marks, StringSplitOptions.TrimEntries).Any(cell => marksHeader(cell.Trim('"')))
        );
        if (header < 0)
        {
            return [];
        }

        string delimiter = marks.MaxBy(mark => lines[header].Split(mark).Length)!;
        var rows = new List<(int, string[])>();
        using var parser = new CsvParser(
            new StringReader(string.Join('\n', lines[header..])),
            new CsvConfiguration(CultureInfo.InvariantCulture) { Delimiter = delimiter, TrimOptions = TrimOptions.Trim }
        );
        try
        {
            while (parser.Read())
            {
                string[] cells = Array.ConvertAll(parser.Record!, cell => cell.Trim());
                rows.AddRange(Array.Exists(cells, cell => cell.Length > 0) ? [(header + parser.RawRow, cells)] : []);
            }
        }
        catch (CsvHelperException error)
        {
            throw InvalidInputException.In(
                path,
                $"line {header + parser.RawRow} has a quotation mark out of place.",
                error
            );
        }

        return rows;
    }

    /// <summary>Numbers are written as such. Text that a spreadsheet would take for a formula gets an apostrophe before it.</summary>
    public static void Write(string path, IEnumerable<IEnumerable<object?>> rows) => OutputFile.Write(path, stream =>
        {
            // Without a byte-order mark, Excel reads UTF-8 as the machine's code page.
            var text = new StringWriter();
            using (
                var writer = new CsvWriter(
                    text,
                    new CsvConfiguration(CultureInfo.InvariantCulture)
                    {
                        NewLine = "\n",
                        ShouldQuote = cell => cell.Field?.Any(",;\"\t\r\n".Contains) == true,
                    }
                )
            )
            {
                foreach (IEnumerable<object?> row in rows)
                {
                    row.ToList()
                        .ForEach(cell =>
                            writer.WriteField(
                                cell is string words
                                && words.TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r' or '\n', ..]
                                    ? "'" + words
                                    : Convert.ToString(cell, CultureInfo.InvariantCulture)
                            )
                        );
                    writer.NextRecord();
                }
            }

            string table = text.ToString();
            stream.Write(Encoding.UTF8.GetBytes(Ascii.IsValid(table) ? table : '\uFEFF' + table));
        });
}
