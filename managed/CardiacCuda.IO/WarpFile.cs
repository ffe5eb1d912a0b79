using System.Text.Json;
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
}
