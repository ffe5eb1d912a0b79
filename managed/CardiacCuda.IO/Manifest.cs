using System.Text.Json;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>A list of scans with their settings: a table whose header names them, or JSON. What the settings mean is the caller's.</summary>
internal static class Manifest
{
    /// <summary>For each scan, its settings by their names, which are in lower case with hyphens. Lists are joined by commas.</summary>
    public static List<Dictionary<string, string>> Read(string path)
    {
        string text = TextFile.Read(path);
        List<Dictionary<string, string>> scans =
            InputFile.HasExtension(path, ".json") || text.TrimStart().StartsWith('{')
                ? FromJson(path)
                : FromTable(path, text);
        return scans.Count > 0 ? scans : throw InvalidInputException.In(path, "it lists no scan.");
    }

    private static string Key(string name) =>
        name.Trim().TrimStart('-').ToLowerInvariant().Replace(' ', '-').Replace('_', '-');

    private static List<Dictionary<string, string>> FromTable(string path, string text)
    {
        List<(int Line, string[] Cells)> rows = CsvTable.Read(path, text, cell => Key(cell) == "scan");
        string[] keys =
            rows.Count > 0
                ? Array.ConvertAll(rows[0].Cells, Key)
                : throw InvalidInputException.In(path, "a row must name the columns, and one of them must be 'scan'.");
        if (keys.Where(key => key.Length > 0).GroupBy(key => key).FirstOrDefault(same => same.Count() > 1) is { } twice)
        {
            throw InvalidInputException.In(path, $"it has two columns '{twice.Key}'.");
        }

        return
        [
            .. rows.Skip(1)
                .Where(row => !row.Cells[0].StartsWith('#'))
                .Select(row =>
                    row.Cells.Index()
                        .Where(cell => cell.Item.Length > 0)
                        .Select(cell =>
                            (
                                Key: keys.ElementAtOrDefault(cell.Index) is [_, ..] key
                                    ? key
                                    : throw InvalidInputException.In(
                                        path,
                                        $"line {row.Line} has '{cell.Item}' in a column without a name; put a cell with commas in quotation marks."
                                    ),
                                Value: cell.Item
                            )
                        )
                        .Where(cell => !cell.Key.StartsWith('#'))
                        .ToDictionary()
                ),
        ];
    }

    private static List<Dictionary<string, string>> FromJson(string path)
    {
        using JsonDocument document = JsonFile.Read(path);
        Dictionary<string, JsonElement> parts = Members(path, document.RootElement, "it");
        if (
            parts.Keys.Except(["settings", "scans"]).Any()
            || parts.GetValueOrDefault("scans").ValueKind != JsonValueKind.Array
        )
        {
            throw InvalidInputException.In(
                path,
                "it must have a list \"scans\", and may have \"settings\" for all of them, but nothing else."
            );
        }

        Dictionary<string, JsonElement> shared = parts.TryGetValue("settings", out JsonElement settings)
            ? Members(path, settings, "\"settings\"")
            : [];
        return
        [
            .. parts["scans"]
                .EnumerateArray()
                .Select(scan =>
                    (
                        scan.ValueKind == JsonValueKind.String
                            ? new() { ["scan"] = scan }
                            : Members(path, scan, "a scan that is not a path")
                    )
                        .UnionBy(shared, setting => setting.Key)
                        .Where(setting => setting.Value.ValueKind != JsonValueKind.Null)
                        .ToDictionary(
                            setting => setting.Key,
                            setting =>
                                setting.Value.ValueKind == JsonValueKind.Array
                                    ? string.Join(',', setting.Value.EnumerateArray())
                                    : setting.Value.ToString()
                        )
                ),
        ];
    }

    private static Dictionary<string, JsonElement> Members(string path, JsonElement element, string what)
    {
        var members = new Dictionary<string, JsonElement>();
        foreach (
            JsonProperty member in element.ValueKind == JsonValueKind.Object
                ? element.EnumerateObject()
                : throw InvalidInputException.In(path, $"{what} must be an object, in braces.")
        )
        {
            if (!member.Name.StartsWith('#') && !members.TryAdd(Key(member.Name), member.Value))
            {
                throw InvalidInputException.In(path, $"\"{member.Name}\" stands twice in one object.");
            }
        }

        return members;
    }
}
