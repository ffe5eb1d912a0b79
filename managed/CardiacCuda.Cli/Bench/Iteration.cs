using System.Text.Json.Nodes;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>4-D reconstruction at the size of Taubmann et al., and their experiment on the weights and the number of beats.</summary>
internal static class Iteration
{
    private const int Bins = 8;

    public static JsonObject Speed(Workbench bench, params string[] presets)
    {
        var grid = Grid.Cube(256 / bench.Shrink / bench.Shrink, bench.Shrink * bench.Shrink);
        using var study = new Study(bench, Protocol.Presets["ventricle"].Binned(bench.Shrink), 12, grid);
        bench.Session.Print(
            $"4-D TV: 133 frames of {study.Scan.Columns}² to {grid.SizeX}³ in {Bins} phases; RMSE within 60 mm of the heart's centre"
        );
        double plain = study.Run("fdk", 3, "--method", "fdk").Seconds;
        var results = new JsonObject { ["fdkSeconds"] = plain };
        foreach (string preset in presets)
        {
            (double seconds, double error, JsonNode json) = study.Solve(preset, "--preset", preset);
            double megabytes = (long)json["peakMemoryBytes"]! / 1e6,
                each = (double)json["secondsPerIteration"]!;
            bench.Session.Print(
                $"    {seconds / plain:0.0} times FDK, in {megabytes:0} MB; {json["iterations"]} iterations of {each:0.00} s on the final grid"
            );
            results[preset] = new JsonObject
            {
                ["seconds"] = seconds,
                ["timesFdk"] = seconds / plain,
                ["megabytes"] = megabytes,
                ["secondsPerIteration"] = each,
                ["rmseHu"] = error,
            };
            if (preset == "default" && bench.Shrink == 1)
            {
                (double function, JsonNode measured) = bench.Cardiac(3, "function", bench.VolumePath);
                string cost = $"{function / seconds:0.00} of that, in {(long)measured["peakMemoryBytes"]! / 1e6:0} MB";
                bench.Session.Result("functionSeconds", function, $"  {"function", -32} {function, 7:0.00} s  {cost}");
            }
        }

        return results;
    }

    public static JsonObject Experiment(Workbench bench)
    {
        var grid = Grid.Cube(80 / bench.Shrink, 2 * bench.Shrink);
        var results = new JsonObject();
        bench.Session.Print(
            $"The experiment of Taubmann et al. on {grid.SizeX}³ voxels of {grid.SpacingMm.X} mm; RMSE within 60 mm of the heart's centre"
        );
        foreach (int beats in bench.Shrink > 1 ? [12] : (int[])[12, 10, 8, 6, 4])
        {
            using var study = new Study(bench, Protocol.Presets["ventricle"].Binned(3 * bench.Shrink), beats, grid);
            var errors = new JsonObject
            {
                ["ungated"] = study.Run($"{beats} beats, ungated FDK", 1, "--method", "fdk").Error,
                ["default"] = study.Solve($"{beats} beats, default").Error,
            };
            foreach (
                (string name, int spatial, int temporal) in ((string, int, int)[])
                    [("paper", 1, 1), ("temporal", 0, 1), ("spatial", 1, 0), ("none", 0, 0)]
            )
            {
                if (beats == 12 || name == "paper")
                {
                    errors[name] = study
                        .Solve(
                            $"{beats} beats, paper{(name == "paper" ? "" : $", TV {name}")}",
                            "--preset",
                            "paper",
                            "--spatial-tv",
                            $"{spatial}",
                            "--temporal-tv",
                            $"{temporal}"
                        )
                        .Error;
                }
            }

            results[$"{beats}"] = errors;
        }

        return results;
    }

    private sealed class Study : IDisposable
    {
        private readonly Workbench bench;
        private readonly string[] job;
        private readonly Volume truth;

        public Study(Workbench bench, Protocol protocol, int beats, Grid grid)
        {
            double pixel = protocol.PixelMm / Protocol.Presets["ventricle"].PixelMm;
            Scan = new(
                protocol.Geometry(),
                protocol.SweepSeconds,
                new()
                {
                    Bpm = 60 * beats / protocol.SweepSeconds,
                    Contrast = Contrast.Ventricles,
                    Anatomy = new() { Detail = Detail.Lifelike },
                    Photons = 50000 * pixel * pixel,
                }
            );
            (this.bench, job) = (
                bench,
                [
                    .. bench.WriteScan(Scan),
                    "--size",
                    $"{grid.SizeX}",
                    "--spacing",
                    $"{grid.SpacingMm.X}",
                    "--air",
                    $"{Scan.AirLevel}",
                ]
            );
            truth = Scan.Truth(
                grid,
                [.. Enumerable.Range(0, Bins).Select(bin => (double)bin / Bins)],
                bench.Session.Threads,
                bench.Session.Cancellation
            );
        }

        public SimulatedScan Scan { get; }

        public (double Seconds, double Error, JsonNode Json) Solve(string name, params string[] options) =>
            Run(
                name,
                1,
                [
                    "--method",
                    "tv4d",
                    "--phases",
                    bench.PathOf("phases.txt"),
                    "--bins",
                    $"{Bins}",
                    .. bench.Shrink > 1 ? ["--iterations", "5"] : Array.Empty<string>(),
                    .. options,
                ]
            );

        public (double Seconds, double Error, JsonNode Json) Run(string name, int runs, params string[] options)
        {
            (double seconds, JsonNode json) = bench.Reconstruct(runs, [.. job, .. options]);
            using Volume volume = VolumeFiles.Load(bench.VolumePath);
            (double error, double bias) = Scan.ErrorAtHeart(volume, truth);
            bench.Session.Print($"  {name, -32} {seconds, 7:0.00} s  {error, 5:0.0} HU, of which the mean is {bias:0}");
            return (seconds, error, json);
        }

        public void Dispose()
        {
            truth.Dispose();
            Scan.Dispose();
        }
    }
}
