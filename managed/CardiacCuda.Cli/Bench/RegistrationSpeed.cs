using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Registration;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Known warps of frames with dark vessels, recovered by our registration and by elastix.</summary>
internal static class RegistrationSpeed
{
    private const double ReachPixels = 15;

    public static JsonObject Run(Workbench bench, string? framesFile)
    {
        Protocol protocol = Protocol.Presets["ventricle"].Binned(2 * bench.Shrink);
        using Scan scan = framesFile is null
            ? new(new SimulatedScan(protocol.Geometry(), 5, new() { Photons = 1e6 }), null)
            : ScanReader.Open(framesFile);
        using Device device = bench.Session.OpenDevice();
        (Image2D Fixed, Image2D Moving, KnownWarp Truth)[] pairs =
        [
            .. Enumerable
                .Range(0, bench.Shrink > 1 ? 1 : 6)
                .Select(n =>
                {
                    var image = new Image2D(scan.Frames.Columns, scan.Frames.Rows);
                    scan.Frames.Read(scan.Frames.Count * (n + 4) / 12, image.Pixels);
                    foreach (ref float value in framesFile is null ? image.Pixels : [])
                    {
                        value = MathF.Log(value + 1);
                    }

                    var truth = new KnownWarp(image.Columns, image.Rows, ReachPixels / bench.Shrink, n);
                    return (truth.Apply(image, 0.005 * (image.Range().High - image.Range().Low), new(n)), image, truth);
                }),
        ];

        bench.Session.Print(
            $"Registration: {pairs.Length} pairs of {scan.Frames.Columns}×{scan.Frames.Rows}, warped by up to {ReachPixels / bench.Shrink} pixels; a pair's mean time, and the RMS error on the vessels"
        );
        var results = new JsonObject();
        string? elastix = Workbench.Find("elastix");
        foreach (
            (Similarity similarity, string metric) in (ReadOnlySpan<(Similarity, string)>)
                [
                    (Similarity.Correlation, "AdvancedNormalizedCorrelation"),
                    (Similarity.MutualInformation, "AdvancedMattesMutualInformation"),
                ]
        )
        {
            (double Seconds, double Error)[] ours = Array.ConvertAll(pairs, pair =>
            {
                long start = Stopwatch.GetTimestamp();
                Warp warp = new ImageRegistration(device, new() { Similarity = similarity })
                    .Register(pair.Fixed, pair.Moving, null, bench.Session.Cancellation)
                    .Warp;
                return (
                    Stopwatch.GetElapsedTime(start).TotalSeconds,
                    pair.Truth.ErrorOnVessels(pair.Fixed, (x, y) => warp.DisplacementAt(x, y))
                );
            });
            (double Seconds, double Error)[]? peer = elastix is null
                ? null
                : Array.ConvertAll(pairs, pair =>
                    RunElastix(bench, elastix, metric, pair.Fixed, pair.Moving, pair.Truth)
                );
            double? ratio = peer?.Sum(run => run.Seconds) / ours.Sum(run => run.Seconds);
            static string Line((double Seconds, double Error)[] runs) =>
                $"{runs.Average(run => run.Seconds), 7:0.00} s  {runs.Average(run => run.Error):0.000} pixel, at worst {runs.Max(run => run.Error):0.000}";
            bench.Session.Print(
                $"  {similarity, -18} cardiac {Line(ours)}{(ratio is null ? "" : $"  {ratio:0.0} times elastix")}"
            );
            bench.Session.Print($"  {"", -18} elastix {(peer is null ? " absent" : Line(peer))}");
            results[metric] = new JsonObject
            {
                ["seconds"] = ours.Average(run => run.Seconds),
                ["error"] = ours.Average(run => run.Error),
                ["elastixError"] = peer?.Average(run => run.Error),
                ["timesElastix"] = ratio,
            };
        }

        return results;
    }

    // Its usual B-spline registration, on our grid's spacing. It writes no image, and its result is read as a warp.
    private static (double Seconds, double Error) RunElastix(
        Workbench bench,
        string program,
        string metric,
        Image2D still,
        Image2D moving,
        KnownWarp truth
    )
    {
        foreach (
            (string name, Image2D image) in (ReadOnlySpan<(string, Image2D)>)
                [("fixed.mha", still), ("moving.mha", moving)]
        )
        {
            File.WriteAllBytes(
                bench.PathOf(name),
                [
                    .. Encoding.ASCII.GetBytes(
                        $"NDims = 2\nDimSize = {image.Columns} {image.Rows}\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n"
                    ),
                    .. MemoryMarshal.AsBytes(image.Pixels),
                ]
            );
        }

        OutputFile.WriteLines(
            bench.PathOf("elastix.txt"),
            (
                (string[])
                    [
                        "Registration \"MultiResolutionRegistration\"",
                        "Transform \"BSplineTransform\"",
                        $"Metric \"{metric}\"",
                        "Optimizer \"AdaptiveStochasticGradientDescent\"",
                        "Interpolator \"LinearInterpolator\"",
                        "FixedImagePyramid \"FixedSmoothingImagePyramid\"",
                        "MovingImagePyramid \"MovingSmoothingImagePyramid\"",
                        "ImageSampler \"RandomCoordinate\"",
                        "NumberOfSpatialSamples 2048",
                        "NewSamplesEveryIteration \"true\"",
                        "NumberOfResolutions 4",
                        $"MaximumNumberOfIterations {500 / bench.Shrink / bench.Shrink}",
                        $"FinalGridSpacingInPhysicalUnits {Math.Max(still.Columns, still.Rows) / 12.0}",
                        "WriteResultImage \"false\"",
                    ]
            ).Select(line => $"({line})")
        );
        double seconds = bench
            .Time(
                program,
                "-f",
                "fixed.mha",
                "-m",
                "moving.mha",
                "-p",
                "elastix.txt",
                "-out",
                ".",
                "-threads",
                $"{bench.Session.Threads}"
            )
            .Seconds;
        string[] lines = File.ReadAllLines(bench.PathOf("TransformParameters.0.txt"));
        double[] Numbers(string key) =>
            [
                .. lines
                    .First(line => line.StartsWith($"({key} ", StringComparison.Ordinal))
                    .Trim('(', ')')
                    .Split(' ')
                    .Skip(1)
                    .Select(double.Parse),
            ];
        (double[] size, double[] origin, double[] spacing) = (
            Numbers("GridSize"),
            Numbers("GridOrigin"),
            Numbers("GridSpacing")
        );
        var warp = new Warp(
            (int)size[0],
            (int)size[1],
            (origin[0] + spacing[0], origin[1] + spacing[1]),
            (spacing[0], spacing[1]),
            Array.ConvertAll(Numbers("TransformParameters"), value => (float)value)
        );
        return (seconds, truth.ErrorOnVessels(still, (x, y) => warp.DisplacementAt(x, y)));
    }
}
