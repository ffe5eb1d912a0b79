using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Gating several sweeps from their images, beside reconstructing the same frames.</summary>
internal static class GatingCost
{
    public static JsonObject Run(Workbench bench)
    {
        Protocol protocol = Protocol.Presets["six-sweeps"].Binned(bench.Shrink);
        int size = 256 / bench.Shrink;
        string[] scan = [.. bench.WriteScan(protocol.Geometry(), photons: 50000), "--times", bench.PathOf("times.txt")];
        double all = bench
            .Reconstruct(3, [.. scan, "--method", "fdk", "--size", $"{size}", "--spacing", $"{0.75 * bench.Shrink}"])
            .Seconds;
        bench.Session.Print(
            $"Gating from the images: {protocol.Sweeps}×{protocol.Frames} frames of {protocol.Columns}×{protocol.Rows}"
        );
        bench.Session.Print($"  reconstruct to {size}³   {all, 7:0.00} s");
        var results = new JsonObject { ["reconstructSeconds"] = all };
        foreach (
            (string key, string[] options) in ((string, string[])[])
                [("image", ["--method", "image"]), ("m5", ["--graph", "m5"])]
        )
        {
            (double seconds, JsonNode json) = bench.Cardiac(3, ["gate", .. scan, .. options]);
            double megabytes = (long)json["peakMemoryBytes"]! / 1e6;
            bench.Session.Print(
                $"  gate {string.Join(' ', options), -16} {seconds, 7:0.00} s  {seconds / all:0.00} times that, in {megabytes:0} MB"
            );
            results[key] = new JsonObject { ["seconds"] = seconds, ["megabytes"] = megabytes };
        }

        return results;
    }
}
