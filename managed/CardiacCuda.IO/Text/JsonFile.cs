using System.Globalization;
using System.Text.Json;

namespace CardiacCuda.IO.Text;

/// <summary>A JSON object as people edit it, with comments and trailing commas.</summary>
internal static class JsonFile
{
    public static JsonDocument Read(string path)
    {
        try
        {
            var document = JsonDocument.Parse(
                TextFile.Read(path),
                new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip }
            );
            if (document.RootElement.ValueKind == JsonValueKind.Object)
            {
                // Escapes are looked at only when a string is used, which copying does to all.
                using var copy = new Utf8JsonWriter(Stream.Null);
                document.WriteTo(copy);
                return document;
            }

            document.Dispose();
            throw InvalidInputException.In(path, "it must hold one JSON object, in braces.");
        }
        catch (InvalidOperationException error)
        {
            throw InvalidInputException.In(
                path,
                "it is not valid JSON: a string has a \\u that is no whole character.",
                error
            );
        }
        catch (JsonException error)
        {
            throw InvalidInputException.In(
                path,
                $"it is not valid JSON at line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}.",
                error
            );
        }
    }

    /// <summary>A number, quoted or not; null for anything else.</summary>
    public static double? Number(JsonElement value) =>
        double.TryParse(value.ToString(), NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number)
            ? number
            : null;
}
