using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reconstruction;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>Backprojection at 512³ beside fastRabbit, on a grid that every view sees whole, so that neither can skip a voxel.</summary>
internal static partial class Backprojection
{
    // RabbitCT's cube, whatever its number of voxels.
    private const double RabbitCubeMm = 256;

    public static JsonArray Run(Workbench bench, string? rabbit, ScanGeometry? calibrated)
    {
        ScanGeometry circle = Protocol.Presets["single-sweep"].Binned(bench.Shrink).Geometry();
        return calibrated is null
            ? new(Run(bench, rabbit, circle, "an ideal circle"))
            : new(
                Run(bench, rabbit, circle, "an ideal circle"),
                Run(bench, rabbit, calibrated, Path.GetFileName(calibrated.Source!))
            );
    }

    private static JsonObject Run(Workbench bench, string? rabbit, ScanGeometry geometry, string name)
    {
        Grid grid = LargestCubeInView(geometry, 512 / bench.Shrink, bench.Session.Threads);
        double updates = (double)grid.Count * geometry.Views.Count / 1e9;
        string[] job =
        [
            .. bench.WriteScan(geometry),
            "--size",
            $"{grid.SizeX}",
            "--spacing",
            $"{grid.SpacingMm.X}",
            "--center",
            string.Join(',', grid.CenterMm.ToArray()),
            "--binning",
            "1",
        ];
        (double Alone, double Filtered) Rates(string? simd)
        {
            bench.Simd = simd;
            JsonNode seconds = bench.Reconstruct(3, job).Json["seconds"]!;
            bench.Simd = null;
            return (
                updates / (double)seconds["backproject"]!,
                updates / ((double)seconds["backproject"]! + (double)seconds["filter"]!)
            );
        }

        (double alone, double filtered) = Rates(null);
        double? narrow = CpuDevice.Targets[0] == Native.Target.Avx512 && bench.IsOnCpu ? Rates("avx2").Filtered : null;
        double? peer = rabbit is null ? null : updates / TimeRabbit(bench, rabbit, geometry, grid);
        string Against(double rate) => peer is null ? "" : $"  {rate / peer:0.0} times fastRabbit";
        bench.Session.Print(
            $"Backprojection: {geometry.Views.Count} views of {geometry.Columns}×{geometry.Rows} on {name} to {grid.SizeX}³ at {grid.SpacingMm.X:0.###} mm"
        );
        bench.Session.Print($"  cardiac               {alone, 7:0.00} GUPS{Against(alone)}");
        bench.Session.Print($"  with rectify, filter  {filtered, 7:0.00} GUPS{Against(filtered)}");
        if (narrow is double forced)
        {
            bench.Session.Print($"  the same with AVX2    {forced, 7:0.00} GUPS{Against(forced)}");
        }

        bench.Session.Print($"  fastRabbit            {(peer is null ? " absent" : $"{peer, 7:0.00} GUPS")}");
        return new()
        {
            ["geometry"] = name,
            ["gups"] = alone,
            ["gupsWithFiltering"] = filtered,
            ["avx2GupsWithFiltering"] = narrow,
            ["fastRabbitGups"] = peer,
            ["timesFastRabbit"] = alone / peer,
        };
    }

    private static Grid LargestCubeInView(ScanGeometry geometry, int size, int threads)
    {
        Orbit orbit = geometry.Orbit;
        for (double side = Math.Sqrt(2) * orbit.Circle.Radius * Math.Sin(Math.Atan(orbit.Fan.Narrow)); ; side *= 0.98)
        {
            var grid = Grid.Cube(size, side / size, orbit.FieldCentre);
            if (
                Array.TrueForAll(
                    FieldOfView.Spans(geometry, Slab.Whole(grid, orbit.Circle.Axis.MainAxis), threads),
                    span => span.End - span.First == size
                )
            )
            {
                return grid;
            }
        }
    }

    // The runner reads the frames from one file and the matrices alone from another, for a cube of its own size round the origin.
    private static double TimeRabbit(Workbench bench, string rabbit, ScanGeometry geometry, Grid grid)
    {
        using Scan scan = ScanReader.Open(bench.PathOf("frames.mha"));
        double scale = RabbitCubeMm / (grid.SizeX * grid.SpacingMm.X);
        var scaled = new ScanGeometry(
            geometry.Orbit.Views.Select(view => view.Moved(Matrix3.Identity * scale, grid.CenterMm * -scale)),
            geometry.Columns,
            geometry.Rows
        );
        RabbitCt.Write(bench.PathOf("frames.rct"), scaled, scan.Frames, bench.Session.Cancellation);
        RabbitCt.Write(bench.PathOf("geometry.rct"), scaled, null, bench.Session.Cancellation);

        // It keeps the voxels' ranges for a geometry in this folder, so each geometry gets a fresh one.
        DirectoryInfo ranges = Directory.CreateDirectory(bench.PathOf("RabbitInput"));
        Array.ForEach(ranges.GetFiles(), file => file.Delete());

        // It takes views in groups, which must divide their number; the better of single views and a group counts.
        int group = Enumerable.Range(1, 8).Last(count => geometry.Views.Count % count == 0);
        return new[] { 1, group }
            .Distinct()
            .Min(count =>
            {
                string output = bench
                    .Time(
                        rabbit,
                        "-i",
                        "frames.rct",
                        "-a",
                        "geometry.rct",
                        "-m",
                        "LolaASM",
                        "-s",
                        $"{grid.SizeX}",
                        "-b",
                        $"{count}"
                    )
                    .Output;
                return Runtime().Match(output) is { Success: true } match
                    ? double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)
                    : throw new IOException($"{rabbit} printed no total time.");
            });
    }

    [GeneratedRegex(@"Total[^:\n]*:\s*([0-9.e+-]+) s")]
    private static partial Regex Runtime();
}
