using System.Security.Cryptography;
using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Whole commands on all threads against one, and whether their volumes are the same.</summary>
internal static class ThreadScaling
{
    public static JsonObject Run(Workbench bench)
    {
        string[] scan =
        [
            .. bench.WriteScan(Protocol.Presets["single-sweep"].Binned(bench.Shrink).Geometry(), photons: 50000),
            "--phases",
            bench.PathOf("phases.txt"),
        ];
        var results = new JsonObject();
        bench.Session.Print($"{bench.Session.Threads} threads against one, from start to exit");
        foreach (
            (string name, int size, int runs, string[] options) in ((string, int, int, string[])[])
                [
                    ("fdk", 256, 5, ["--method", "fdk"]),
                    ("fdk", 512, 3, ["--method", "fdk"]),
                    ("gated", 256, 3, ["--bins", "8"]),
                    ("moco", 256, 1, ["--method", "moco"]),
                    ("tv4d", 96, 1, ["--method", "tv4d"]),
                ]
        )
        {
            (double Seconds, string Hash) On(int threads)
            {
                double seconds = bench
                    .Reconstruct(
                        runs,
                        [.. scan, .. options, .. Workbench.Cube(size / bench.Shrink, 192), "--threads", $"{threads}"]
                    )
                    .Seconds;
                using FileStream volume = File.OpenRead(bench.VolumePath);
                return (seconds, Convert.ToHexString(SHA256.HashData(volume)));
            }

            var (one, all) = (On(1), On(bench.Session.Threads));
            bench.Session.Print(
                $"  {$"{name} to {size / bench.Shrink}³", -21} {all.Seconds, 7:0.00} s  {one.Seconds / all.Seconds:0.00} times as fast, with {(one.Hash == all.Hash ? "the same bytes" : "another volume")}"
            );
            results[$"{name}{size}"] = new JsonObject
            {
                ["seconds"] = all.Seconds,
                ["timesOneThread"] = one.Seconds / all.Seconds,
                ["isSame"] = one.Hash == all.Hash,
            };
        }

        return results;
    }
}
