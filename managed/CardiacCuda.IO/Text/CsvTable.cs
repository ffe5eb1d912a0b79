using System.Globalization;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace CardiacCuda.IO.Text;

/// <summary>Tables of text, as spreadsheets save and open them.</summary>
internal static class CsvTable
{
    /// <summary>The rows that are not empty, with their lines' numbers. The first row shows what separates the cells.</summary>
    public static List<(int Line, string[] Cells)> Read(string path, string text)
    {
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        string first = Array.Find(lines, line => !string.IsNullOrWhiteSpace(line))!;
        bool announced = first.TrimEnd('\r') is ['s', 'e', 'p', '=', _];
        string delimiter = announced ? first[4..] : ((string[])[",", ";", "\t", "|"]).MaxBy(mark => first.Split(mark).Length)!;
        var rows = new List<(int, string[])>();
        using var parser = new CsvParser(new StringReader(string.Join('\n', lines)), new CsvConfiguration(CultureInfo.InvariantCulture) { Delimiter = delimiter, TrimOptions = TrimOptions.Trim });
        try
        {
            while (parser.Read())
            {
                string[] cells = Array.ConvertAll(parser.Record!, cell => cell.Trim());
                rows.AddRange(Array.Exists(cells, cell => cell.Length > 0) ? [(parser.RawRow, cells)] : []);
            }
        }
        catch (CsvHelperException error)
        {
            throw InvalidInputException.In(path, $"line {parser.RawRow} has a quotation mark out of place.", error);
        }

        return announced ? rows[1..] : rows;
    }

    /// <summary>Numbers are written as such. Text that a spreadsheet would take for a formula gets an apostrophe before it.</summary>
    public static void Write(string path, IEnumerable<IEnumerable<object?>> rows) => OutputFile.Write(path, stream =>
    {
        // Without a byte-order mark, Excel reads UTF-8 as the machine's code page.
        var text = new StringWriter();
        using (var writer = new CsvWriter(text, new CsvConfiguration(CultureInfo.InvariantCulture) { NewLine = "\n", ShouldQuote = cell => cell.Field?.Any(",;\"\t\r\n".Contains) == true }))
        {
            foreach (IEnumerable<object?> row in rows)
            {
                row.ToList().ForEach(cell => writer.WriteField(cell is string words && words.TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r' or '\n', ..] ? "'" + words : Convert.ToString(cell, CultureInfo.InvariantCulture)));
                writer.NextRecord();
            }
        }

        string table = text.ToString();
        stream.Write(Encoding.UTF8.GetBytes(Ascii.IsValid(table) ? table : '\uFEFF' + table));
    });
}
