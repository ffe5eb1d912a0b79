using System.Text.Json;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>What the simulator needs of a trigger plan.</summary>
internal sealed record StoredPlan(double[] DelaysSeconds, double? SweepSeconds, int? Frames, double? Bpm);

/// <summary>A trigger plan as JSON, with the keys of <c>cardiac plan --json</c>.</summary>
internal static class PlanFile
{
    public static StoredPlan Read(string path)
    {
        using JsonDocument document = JsonFile.Read(path);
        JsonElement root = document.RootElement;
        double? Number(string key, double low, double high) =>
            !root.TryGetProperty(key, out JsonElement value) ? null
            : JsonFile.Number(value) is double number && number >= low && number <= high ? number
            : throw InvalidInputException.In(path, $"'{key}' must be a number from {low} to {high}.");
        double[] delays =
            root.TryGetProperty("delaysSeconds", out JsonElement list) && list.ValueKind == JsonValueKind.Array
                ? [.. list.EnumerateArray().Select(delay => JsonFile.Number(delay) ?? -1)]
                : [];
        return delays.Length is >= 1 and <= 64 && delays.All(delay => delay is >= 0 and <= 10)
            ? new(delays, Number("sweepSeconds", 0.1, 600), (int?)Number("frames", 8, 100000), Number("bpm", 20, 250))
            : throw InvalidInputException.In(path, "'delaysSeconds' must be a list of 1 to 64 numbers from 0 to 10.");
    }

    public static void Write(string path, StoredPlan plan) => OutputFile.Write(path, stream =>
        {
            using var json = new Utf8JsonWriter(stream, new() { Indented = true });
            json.WriteStartObject();
            json.WriteStartArray("delaysSeconds");
            Array.ForEach(plan.DelaysSeconds, json.WriteNumberValue);
            json.WriteEndArray();
            foreach (
                (string key, double? value) in (ReadOnlySpan<(string, double?)>)
                    [("sweepSeconds", plan.SweepSeconds), ("frames", plan.Frames), ("bpm", plan.Bpm)]
            )
            {
                if (value is double number)
                {
                    json.WriteNumber(key, number);
                }
            }

            json.WriteEndObject();
        });
}
