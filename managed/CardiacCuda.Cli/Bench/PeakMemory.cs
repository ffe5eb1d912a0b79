using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>How much time a reconstruction takes, and memory beside its volume, as the frames grow in number.</summary>
internal static class PeakMemory
{
    public static JsonArray Run(Workbench bench)
    {
        Protocol protocol = Protocol.Presets["single-sweep"].Binned(bench.Shrink);
        int size = 256 / bench.Shrink;
        bench.Session.Print(
            $"Time, and peak memory beyond the volume: frames of {protocol.Columns}×{protocol.Rows}, unbinned, to {size}³"
        );
        var results = new JsonArray();
        foreach (int frames in (int[])[protocol.Frames, 10 * protocol.Frames / bench.Shrink])
        {
            string[] job =
            [
                .. bench.WriteScan((protocol with { Frames = frames }).Geometry(), photons: 50000),
                "--size",
                $"{size}",
                "--spacing",
                $"{0.75 * bench.Shrink}",
                "--binning",
                "1",
            ];
            double Beyond(JsonNode run) => ((long)run["peakMemoryBytes"]! - (4L * size * size * size)) / 1e6;
            (double seconds, JsonNode json) = bench.Reconstruct(2, job);
            (double plain, double gated) = (
                Beyond(json),
                Beyond(bench.Reconstruct(1, [.. job, "--phases", bench.PathOf("phases.txt"), "--phase", "0.75"]).Json)
            );
            bench.Session.Print(
                $"  {frames, 5} frames          {seconds, 7:0.00} s  {plain:0} MB, gated with streak reduction {gated:0} MB"
            );
            results.Add(
                (JsonNode)
                    new JsonObject
                    {
                        ["frames"] = frames,
                        ["seconds"] = seconds,
                        ["megabytes"] = plain,
                        ["gatedMegabytes"] = gated,
                    }
            );
        }

        return results;
    }
}
