using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Motion compensation at the size of Schwemmer et al., beside plain FDK of the same scan.</summary>
internal static class Compensation
{
    public static JsonObject Run(Workbench bench)
    {
        Protocol protocol = Protocol.Presets["single-sweep"].Binned(bench.Shrink);
        string size = $"{256 / bench.Shrink},{256 / bench.Shrink},{224 / bench.Shrink}";
        string[] job =
        [
            .. bench.WriteScan(protocol.Geometry(), photons: 50000),
            "--size",
            size,
            "--spacing",
            $"{0.55 * bench.Shrink}",
        ];
        double plain = bench.Reconstruct(3, [.. job, "--method", "fdk"]).Seconds;
        bench.Session.Print(
            $"Motion compensation: {protocol.Frames} frames of {protocol.Columns}×{protocol.Rows} to {size.Replace(',', '×')}"
        );
        bench.Session.Print($"  --method fdk          {plain, 7:0.00} s");
        var results = new JsonObject { ["fdkSeconds"] = plain };
        foreach (string preset in (string[])["default", "paper"])
        {
            (double seconds, JsonNode json) = bench.Reconstruct(
                1,
                [.. job, "--method", "moco", "--preset", preset, "--phases", bench.PathOf("phases.txt")]
            );
            double megabytes = (long)json["peakMemoryBytes"]! / 1e6;
            bench.Session.Print(
                $"  --preset {preset, -12} {seconds, 7:0.00} s  {seconds / plain:0.0} times that, in {megabytes:0} MB"
            );
            results[preset] = new JsonObject
            {
                ["seconds"] = seconds,
                ["timesFdk"] = seconds / plain,
                ["megabytes"] = megabytes,
            };
            if (preset == "default" && bench.Shrink == 1)
            {
                double measuring = bench.Cardiac(1, "arteries", bench.VolumePath).Seconds;
                bench.Session.Print(
                    $"  arteries on it        {measuring, 7:0.00} s  {measuring / seconds:0.00} of that"
                );
                results["arteriesSeconds"] = measuring;
            }
        }

        return results;
    }
}
