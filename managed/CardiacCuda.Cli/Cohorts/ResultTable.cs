using System.Text.Json;
using System.Text.Json.Nodes;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Cli.Cohorts;

/// <summary>One row for each job of a batch.</summary>
internal static class ResultTable
{
    private static readonly (string Column, string Key, Func<JsonNode, JsonNode?> Value)[] Columns =
    [
        ("name", "name", record => record["name"]),
        ("scan", "scan", record => record["scan"]),
        ("status", "status", record => record["status"]),
        ("method", "method", record => record["reconstruct"]?["method"]),
        ("phase", "phase", record => record["reconstruct"]?["phase"]),
        ("edv_ml", "edvMl", record => record["function"]?["edvMl"]),
        ("esv_ml", "esvMl", record => record["function"]?["esvMl"]),
        ("ejection_fraction_percent", "ejectionFractionPercent", record =>
            record["function"]?["ejectionFractionPercent"]
        ),
        ("stenoses", "stenoses", record => record["arteries"]?["stenoses"]?.AsArray().Count),
        ("tightest_stenosis_percent", "tightestStenosisPercent", record =>
            record["arteries"]?["stenoses"]?.AsArray().FirstOrDefault()?["diameterStenosisPercent"]
        ),
        ("seconds", "seconds", record =>
            Steps(record).Length > 0
                ? Math.Round(Steps(record).Sum(step => (double)step["seconds"]!["total"]!), 2)
                : null
        ),
        ("rank", "rank", record => record["rank"]),
        ("output", "output", record => record["reconstruct"]?["output"]),
        ("warnings", "warnings", record => new JsonArray([
            .. Steps(record).SelectMany(step => step["warnings"]!.AsArray()).Select(warning => warning!.DeepClone()),
        ])),
        ("error", "error", record => record["error"]),
    ];

    public static JsonObject Row(JsonObject record) =>
        new(
            Columns
                .Select(column => KeyValuePair.Create(column.Key, column.Value(record)?.DeepClone()))
                .Where(cell => cell.Value is not null)
        );

    public static void Write(string path, IReadOnlyList<JsonObject> rows)
    {
        // A cohort without arteries keeps the columns that scripts count on.
        bool hasArteries = rows.Any(row => row.ContainsKey("stenoses"));
        var columns = Array.FindAll(Columns, column =>
            hasArteries || column.Key is not ("stenoses" or "tightestStenosisPercent")
        );
        CsvTable.Write(
            path,
            rows.Select(row =>
                    columns.Select(column =>
                        row[column.Key] switch
                        {
                            JsonArray sentences => string.Join(' ', sentences),
                            JsonValue number when number.GetValueKind() == JsonValueKind.Number => Values.Number(
                                number.ToString()
                            ),
                            var text => (object?)text?.ToString(),
                        }
                    )
                )
                .Prepend(columns.Select(column => column.Column))
        );
    }

    /// <summary>The same for a terminal, in short.</summary>
    public static string Text(IReadOnlyList<JsonObject> rows)
    {
        static string Remark(JsonObject row) =>
            row["error"]?.ToString()
            ?? row["warnings"]!.AsArray().Count switch
            {
                0 => "",
                1 => "1 warning",
                int count => $"{count} warnings",
            };
        (string Title, string Key)[] shown =
        [
            ("Name", "name"),
            ("Status", "status"),
            ("Method", "method"),
            ("EDV ml", "edvMl"),
            ("ESV ml", "esvMl"),
            ("EF %", "ejectionFractionPercent"),
            ("Stenoses", "stenoses"),
            ("Tightest %", "tightestStenosisPercent"),
            ("Seconds", "seconds"),
        ];
        shown = Array.FindAll(shown, column => rows.Any(row => row.ContainsKey(column.Key)));
        string[][] lines =
        [
            [.. shown.Select(column => column.Title), ""],
            .. rows.Select(row =>
                (string[])
                    [
                        .. shown.Select(column => TerminalText.Line(row[column.Key]?.ToString() ?? "")),
                        TerminalText.Line(Remark(row)),
                    ]
            ),
        ];
        int[] widths = [.. lines[0].Select((_, n) => lines.Max(line => line[n].Length))];
        return string.Join(
            '\n',
            lines.Select(line => string.Join("  ", line.Select((cell, n) => cell.PadRight(widths[n]))).TrimEnd())
        );
    }

    private static JsonNode[] Steps(JsonNode record) =>
        [.. ((JsonNode?[])[record["reconstruct"], record["function"], record["arteries"]]).OfType<JsonNode>()];
}
