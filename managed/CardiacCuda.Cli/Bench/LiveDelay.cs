using System.Diagnostics;
using System.Text.Json.Nodes;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reconstruction;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>From the last frame to the volume, when frames are pushed at the C-arm's pace.</summary>
internal static class LiveDelay
{
    public static JsonObject Run(Workbench bench)
    {
        Protocol protocol = Protocol.Presets["single-sweep"].Binned(bench.Shrink);
        ScanGeometry geometry = protocol.Geometry();
        using Scan scan = ScanReader.Open(bench.WriteScan(geometry, photons: 50000)[0]);
        using Device device = bench.Session.OpenDevice();
        float[] frame = new float[scan.Frames.Pixels];
        var results = new JsonObject();
        bench.Session.Print(
            $"Live FDK: {protocol.Frames} frames of {protocol.Columns}×{protocol.Rows} pushed in {protocol.SweepSeconds} s; from the last one to the volume"
        );
        foreach (int size in (int[])[256 / bench.Shrink, 512 / bench.Shrink])
        {
            using LiveFdk live = new Fdk(device).Start(
                geometry,
                Air.Auto,
                Grid.Cube(size, 192.0 / size),
                bench.Session.Cancellation
            );
            var clock = Stopwatch.StartNew();
            for (int n = 0; n < protocol.Frames; n++)
            {
                scan.Frames.Read(n, frame);
                Thread.Sleep(
                    TimeSpan.FromSeconds(
                        Math.Max((protocol.SweepSeconds * n / protocol.Frames) - clock.Elapsed.TotalSeconds, 0)
                    )
                );
                live.Push(frame);
            }

            clock.Restart();
            using Volume volume = live.Finish();
            double seconds = clock.Elapsed.TotalSeconds;
            bench.Session.Print($"  {$"{size}³", -21} {seconds, 7:0.00} s");
            results[$"{size}"] = seconds;
        }

        return results;
    }
}
