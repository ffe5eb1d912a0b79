using System.Text.Json;
using CardiacCuda.IO.Text;
using CardiacCuda.Reconstruction;
using CardiacCuda.Registration;

namespace CardiacCuda.IO;

/// <summary>The warps of a motion-compensated reconstruction, as JSON.</summary>
public static class WarpFile
{
    /// <summary>Writes one entry a bin. The file appears whole or not at all.</summary>
    /// <exception cref="InvalidInputException">The path cannot be written to.</exception>
    public static void Save(this IReadOnlyList<FrameMotion> motion, string path) => OutputFile.Write(path, stream =>
        {
            using var json = new Utf8JsonWriter(stream);
            void Numbers(string key, params IEnumerable<double> values)
            {
                json.WriteStartArray(key);
                values.ToList().ForEach(value => json.WriteNumberValue(Math.Round(value, 4) + 0));
                json.WriteEndArray();
            }

            json.WriteStartObject();
            json.WriteNumber("version", 1);
            json.WriteStartArray("bins");
            foreach (FrameMotion bin in motion)
            {
                json.WriteStartObject();
                json.WriteNumber("phase", bin.Phase);
                Numbers("failedFrames", bin.FailedFrames.Select(frame => (double)frame));
                json.WriteStartArray("warps");
                foreach ((int frame, Warp? warp) in bin.Warps.Index().Where(entry => entry.Item is not null))
                {
                    json.WriteStartObject();
                    json.WriteNumber("frame", frame);
                    json.WriteNumber("weight", bin.Weights[frame]);
                    Numbers("size", warp!.Columns, warp.Rows);
                    Numbers("origin", warp.Origin.X, warp.Origin.Y);
                    Numbers("spacing", warp.Spacing.X, warp.Spacing.Y);
                    Numbers("dx", warp.Values.Take(warp.Columns * warp.Rows).Select(value => (double)value));
                    Numbers("dy", warp.Values.Skip(warp.Columns * warp.Rows).Select(value => (double)value));
                    json.WriteEndObject();
                }

                json.WriteEndArray();
                json.WriteEndObject();
            }

            json.WriteEndArray();
            json.WriteEndObject();
        });

    /// <summary>Reads the warps of a scan with so many frames.</summary>
    internal static FrameMotion[] Read(string path, int frames)
    {
        using JsonDocument document = JsonFile.Read(path);
        try
        {
            JsonElement root = document.RootElement;
            if (root.GetProperty("version").GetInt32() != 1 || root.GetProperty("bins").GetArrayLength() == 0)
            {
                throw InvalidInputException.In(path, "a file of warps needs the version 1, and a bin or more.");
            }

            return [.. root.GetProperty("bins").EnumerateArray().Select(bin => ReadBin(path, bin, frames))];
        }
        catch (Exception error) when (error is KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw InvalidInputException.In(
                path,
                "it is not a file of warps: a key is missing or has the wrong kind of value.",
                error
            );
        }
    }

    private static FrameMotion ReadBin(string path, JsonElement bin, int frames)
    {
        var warps = new Warp?[frames];
        double[] weights = new double[frames];
        foreach (JsonElement entry in bin.GetProperty("warps").EnumerateArray())
        {
            int frame = entry.GetProperty("frame").GetInt32();
            double weight = entry.GetProperty("weight").GetDouble();
            if (frame < 0 || frame >= frames || warps[frame] is not null || weight is not (>= 0 and <= 1))
            {
                throw InvalidInputException.In(
                    path,
                    $"its warp of frame {frame} must be the only one, for one of the scan's {frames} frames, with a weight from 0 to 1."
                );
            }

            warps[frame] = ReadWarp(path, entry, frame);
            weights[frame] = weight;
        }

        int[] failed = [.. bin.GetProperty("failedFrames").EnumerateArray().Select(frame => frame.GetInt32())];
        return weights.Sum() > 0
            ? new(bin.GetProperty("phase").GetDouble(), warps, weights, failed)
            : throw InvalidInputException.In(path, "one of its bins has no frame with a weight.");
    }

    private static Warp ReadWarp(string path, JsonElement entry, int frame)
    {
        double[] Numbers(string key) => [.. entry.GetProperty(key).EnumerateArray().Select(value => value.GetDouble())];
        (double, double) Pair(string key) =>
            Numbers(key) is [double x, double y] ? (x, y) : throw new FormatException($"{key} is not two numbers.");

        (double columns, double rows) = Pair("size");
        float[] points = [.. Numbers("dx").Concat(Numbers("dy")).Select(value => (float)value)];
        try
        {
            return new((int)columns, (int)rows, Pair("origin"), Pair("spacing"), points);
        }
        catch (InvalidInputException error)
        {
            throw InvalidInputException.In(path, $"its warp of frame {frame} is unusable. {error.Message}", error);
        }
    }
}
