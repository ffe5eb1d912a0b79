using System.Text.Json;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>scan.json, which names all parts of a scan. Its paths start from its own folder.</summary>
internal static class ScanJson
{
    public const string FileName = "scan.json";

    private const int Version = 1;

    private static readonly string[] Keys =
    [
        "version",
        "frames",
        "geometry",
        "phases",
        "times",
        "ecg",
        "ecgRateHz",
        "ecgLead",
        "filtered",
        "air",
        "inverted",
        "pixelMm",
        "dark",
        "flat",
        "defects",
        "description",
    ];

    public static (string Frames, ScanParts Parts) Read(string path)
    {
        using JsonDocument document = JsonFile.Read(path);
        var values = new Dictionary<string, JsonElement>(StringComparer.OrdinalIgnoreCase);
        foreach (JsonProperty property in document.RootElement.EnumerateObject())
        {
            if (property.Value.ValueKind != JsonValueKind.Null && !values.TryAdd(property.Name, property.Value))
            {
                throw InvalidInputException.In(path, $"it has the key '{property.Name}' twice.");
            }
        }

        InvalidInputException Wrong(string key, string kind) =>
            InvalidInputException.In(path, $"'{key}' must be {kind}.");
        double? Number(string key) =>
            !values.TryGetValue(key, out JsonElement value) ? null
            : JsonFile.Number(value) is > 0 and double number ? number
            : throw Wrong(key, "a positive number");
        string? File(string key)
        {
            if (!values.TryGetValue(key, out JsonElement value))
            {
                return null;
            }

            if (value.ValueKind != JsonValueKind.String || value.GetString() is not [_, ..] name || name.Contains('\0'))
            {
                throw Wrong(key, "the name of a file");
            }

            // A part belongs to the scan even when an option takes its place.
            string part = InputFile.Beside(path, name);
            InputGuard.Reading(part);
            return part;
        }

        bool? Flag(string key)
        {
            if (!values.TryGetValue(key, out JsonElement value))
            {
                return null;
            }

            return bool.TryParse(value.ToString(), out bool flag) ? flag : throw Wrong(key, "true or false");
        }

        // The version comes first: a later one may have keys that this one does not know.
        if (Number("version") is double version && version != Version)
        {
            throw InvalidInputException.In(
                path,
                $"it is of version {version}, and this release reads version {Version}."
            );
        }

        if (values.Keys.FirstOrDefault(key => !Keys.Contains(key, StringComparer.OrdinalIgnoreCase)) is string unknown)
        {
            throw InvalidInputException.In(
                path,
                $"it has the unknown key '{unknown[..Math.Min(unknown.Length, 60)]}'; the nearest known one is '{Keys.MinBy(key => Distance(key, InputFile.Excerpt(unknown)))}'."
            );
        }

        return (
            File("frames")
                ?? throw InvalidInputException.In(
                    path,
                    "it has no key 'frames' to name the stack or folder of frames."
                ),
            new()
            {
                GeometryFile = File("geometry"),
                PhasesFile = File("phases"),
                TimesFile = File("times"),
                EcgFile = File("ecg"),
                DarkFile = File("dark"),
                FlatFile = File("flat"),
                DefectsFile = File("defects"),
                EcgRateHz = Number("ecgRateHz"),
                PixelMm = Number("pixelMm"),
                Air = !values.TryGetValue("air", out JsonElement air)
                    ? null
                    : air.ToString().ToLowerInvariant() switch
                    {
                        "auto" => Air.Auto,
                        "none" => Air.None,
                        _ => JsonFile.Number(air) is > 0 and double level
                            ? Air.Of(level)
                            : throw Wrong("air", "a positive number, \"auto\" or \"none\""),
                    },
                Inverted = Flag("inverted"),
                Filtered = Flag("filtered"),
                EcgLead = values.TryGetValue("ecgLead", out JsonElement lead) ? lead.ToString() : null,
            }
        );
    }

    public static void Write(string path, string frames, ScanParts parts) => OutputFile.Write(path, stream =>
        {
            using var json = new Utf8JsonWriter(stream, new() { Indented = true });
            json.WriteStartObject();
            json.WriteNumber("version", Version);
            foreach (
                (string key, string? file) in (ReadOnlySpan<(string, string?)>)
                    [
                        ("frames", frames),
                        ("geometry", parts.GeometryFile),
                        ("phases", parts.PhasesFile),
                        ("times", parts.TimesFile),
                        ("ecg", parts.EcgFile),
                        ("dark", parts.DarkFile),
                        ("flat", parts.FlatFile),
                    ]
            )
            {
                if (file is not null)
                {
                    json.WriteString(key, file);
                }
            }

            if (parts.Air?.Level is double level)
            {
                json.WriteNumber("air", level);
            }
            else if (parts.Air is not null)
            {
                json.WriteString("air", parts.Air.IsIntensity ? "auto" : "none");
            }

            if (parts.Inverted is bool inverted)
            {
                json.WriteBoolean("inverted", inverted);
            }

            json.WriteEndObject();
        });

    /// <summary>Levenshtein's, without regard to case.</summary>
    public static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int n = 1; n < row.Length; n++)
            {
                (diagonal, row[n]) = (
                    row[n],
                    Math.Min(
                        Math.Min(row[n], row[n - 1]) + 1,
                        diagonal + (char.ToLowerInvariant(letter) == char.ToLowerInvariant(b[n - 1]) ? 0 : 1)
                    )
                );
            }
        }

        return row[^1];
    }
}
