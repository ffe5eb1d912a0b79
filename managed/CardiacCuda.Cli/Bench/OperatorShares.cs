using System.Diagnostics;
using System.Numerics;
using System.Text.Json.Nodes;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;
using CardiacCuda.Reconstruction;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>The CPU's hot operators against its measured peaks. Only their useful arithmetic counts, and the bytes that must pass through memory.</summary>
internal sealed unsafe class OperatorShares
{
    private const int Bins = 8,
        Piece = 1 << 18;

    // Bilinear interpolation with the weight folded in; a blend of two bins, two rows and two columns; six taps and their weights, twice.
    private const double SampleFlops = 10,
        FootprintFlops = 11,
        RectifyFlops = 70;

    private readonly Workbench bench;
    private readonly CpuDevice device;
    private readonly JsonObject results = [];
    private readonly double peakFlops;
    private readonly double peakBytes;

    private OperatorShares(Workbench bench, CpuDevice device)
    {
        (this.bench, this.device) = (bench, device);
        long flops = 0;
        double seconds = Fastest(() => Workers.For(device.Threads, device.Threads, (_, _) =>
            {
                float result = 0.5f;
                flops = Core.MultiplyAdd(CpuDevice.Targets[0], 20_000_000, &result);
            }));
        peakFlops = flops * device.Threads / seconds;

        int pieces = 1024 / bench.Shrink;
        using var memory = new NativeBuffer((long)Piece * pieces);
        peakBytes =
            2.0
            * sizeof(float)
            * memory.Length
            / Fastest(() => Workers.For(pieces, device.Threads, (_, n) => Stream(memory.Pointer + ((long)n * Piece))));
        (results["peakGflops"], results["peakGigabytesPerSecond"]) = (peakFlops / 1e9, peakBytes / 1e9);
        bench.Session.Print(
            $"Operators on {device.Name}, as shares of its {peakFlops / 1e9:0} GFLOPS and its {peakBytes / 1e9:0} GB/s"
        );
    }

    public static JsonObject Run(Workbench bench)
    {
        using var device = new CpuDevice(new() { Threads = bench.Session.Threads });
        var shares = new OperatorShares(bench, device);
        ScanGeometry geometry = Protocol.Presets["ventricle"].Binned(bench.Shrink).Geometry();
        using var scan = new Scan(
            FrameSource.FromMemory(
                Enumerable.Repeat(1f, geometry.Views.Count * geometry.Columns * geometry.Rows).ToArray(),
                geometry.Columns,
                geometry.Rows
            ),
            geometry
        );
        shares.Analytic(scan, Grid.Cube(512 / bench.Shrink, 0.25 * bench.Shrink));
        shares.Iterative(scan, Grid.Cube(192 / bench.Shrink, 0.7 * bench.Shrink));
        return shares.results;
    }

    // Reads and writes in several streams at once, which one stream's prefetcher cannot match.
    private static void Stream(float* piece)
    {
        const int Part = Piece / 4;
        for (float* at = piece; at < piece + Part; at += Vector<float>.Count)
        {
            for (int stream = 0; stream < 4; stream++)
            {
                (Vector.Load(at + (stream * Part)) + Vector<float>.One).Store(at + (stream * Part));
            }
        }
    }

    private static double Fastest(Action work) =>
        Enumerable
            .Range(0, 5)
            .Min(_ =>
            {
                long start = Stopwatch.GetTimestamp();
                work();
                return Stopwatch.GetElapsedTime(start).TotalSeconds;
            });

    private void Analytic(Scan scan, Grid grid)
    {
        RunReport[] runs =
        [
            .. Enumerable
                .Range(0, 3)
                .Select(_ =>
                {
                    using Volume volume = new Fdk(device, new() { Binning = 1, Extrapolate = false }).Reconstruct(
                        scan,
                        grid,
                        null,
                        bench.Session.Cancellation
                    );
                    return volume.Report;
                }),
        ];
        int views = scan.Frames.Count;
        FrameLayout layout = new ViewPlanner(scan.Geometry!, grid, 1, null, Enumerable.Range(0, views)).Layout(
            Slab.Whole(grid, scan.Geometry!.Orbit.Circle.Axis.MainAxis)
        );
        double rows = (double)views * layout.Height,
            pixels = rows * layout.Width;
        Add(
            "filter",
            runs.Min(run => run.Seconds["filter"]),
            (RectifyFlops * pixels) + (5 * rows * layout.FftSize * Math.Log2(layout.FftSize)),
            2 * pixels
        );
        Add(
            "backproject",
            runs.Min(run => run.Seconds["backproject"]),
            SampleFlops * grid.Count * views,
            pixels + (2 * grid.Count)
        );
    }

    private void Iterative(Scan scan, Grid grid)
    {
        using var space = new VolumeSpace(device, scan.Geometry!, grid, Bins, bench.Session.Cancellation);
        var fit = new ProjectionFit(
            space,
            scan,
            [.. Enumerable.Range(0, scan.Frames.Count).Select(frame => frame * 0.09 % 1)]
        );
        var variation = new TotalVariation(space, 1, 1);
        (DeviceVolume image, DeviceVolume direction) = (space.Create(), space.Create());
        double updates = (double)grid.Count * scan.Frames.Count;
        new PrimalDual(image, fit, variation).Iterate();
        Add(
            "footprints, both ways",
            Fastest(() => fit.SetGradient(image, direction)),
            2 * FootprintFlops * updates,
            2 * space.Length
        );
        Add("TV gradient, proximal", Fastest(() => variation.Ascend(image, 1)), 45.0 * space.Length, 9 * space.Length);
        Add("TV divergence", Fastest(() => variation.AddAdjoint(direction)), 12.0 * space.Length, 6 * space.Length);
        Add("descent", Fastest(() => image.Descend(direction, 1, 0, 0)), 11.0 * space.Length, 4 * space.Length);
    }

    private void Add(string name, double seconds, double flops, double floats)
    {
        (double arithmetic, double memory) = (
            flops / seconds / peakFlops,
            floats * sizeof(float) / seconds / peakBytes
        );
        bench.Session.Print($"  {name, -21} {arithmetic, 7:0%} of the arithmetic, {memory:0%} of the bandwidth");
        results[name] = new JsonObject { ["flopsShare"] = arithmetic, ["bandwidthShare"] = memory };
    }
}
