using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Time and memory as the voxels grow in number under one limit, which the last volume exceeds.</summary>
internal static class LargeVolumes
{
    public static JsonArray Run(Workbench bench)
    {
        string[] scan = bench.WriteScan(
            Protocol.Presets["single-sweep"].Binned(bench.Shrink).Geometry(),
            photons: 50000
        );
        string limit = $"{2048 / bench.Shrink / bench.Shrink}M";
        var results = new JsonArray();
        double? first = null;
        bench.Session.Print($"More voxels, unbinned, under --memory {limit}");
        foreach (int size in (int[])[256, 552, 1024])
        {
            (double seconds, JsonNode json) = bench.Reconstruct(
                size < 1024 ? 3 : 1,
                [.. scan, .. Workbench.Cube(size / bench.Shrink, 192), "--binning", "1", "--memory", limit]
            );
            double megabytes = (long)json["peakMemoryBytes"]! / 1e6;
            first ??= seconds;
            bench.Session.Print(
                $"  {$"{size / bench.Shrink}³", -21} {seconds, 7:0.00} s  {seconds / first:0.0} times the time for {Math.Pow(size / 256.0, 3):0} times the voxels, in {megabytes:0} MB"
            );
            results.Add(
                (JsonNode)
                    new JsonObject
                    {
                        ["size"] = size / bench.Shrink,
                        ["seconds"] = seconds,
                        ["megabytes"] = megabytes,
                    }
            );
        }

        File.Delete(bench.VolumePath);
        return results;
    }
}
