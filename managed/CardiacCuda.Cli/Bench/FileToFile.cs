using System.Text.Json.Nodes;
using CardiacCuda.IO;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>A clinical sweep from files to a volume on disk, beside <c>plastimatch fdk</c> on the same frames and grid.</summary>
internal static class FileToFile
{
    public static JsonObject Run(Workbench bench)
    {
        Protocol protocol = Protocol.Presets["single-sweep"].Binned(bench.Shrink);
        (int size, double spacing) = (256 / bench.Shrink, 0.75 * bench.Shrink);
        string[] job = [.. bench.WriteScan(protocol.Geometry()), "--size", $"{size}", "--spacing", $"{spacing}"];
        double ours = bench.Reconstruct(3, job).Seconds;
        double unbinned = bench.Reconstruct(3, [.. job, "--binning", "1"]).Seconds;
        double eight = bench.Reconstruct(3, [.. job, "--phases", bench.PathOf("phases.txt"), "--bins", "8"]).Seconds;
        double? peer = null;
        if (Workbench.Find("plastimatch") is string plastimatch)
        {
            using (Scan scan = ScanReader.Open(bench.PathOf("frames.mha")))
            {
                PlastimatchFolder.Write(
                    bench.PathOf("projections"),
                    protocol.Geometry(),
                    scan.Frames,
                    protocol.PixelMm,
                    bench.Session.Cancellation
                );
            }

            peer = bench
                .Time(
                    plastimatch,
                    "fdk",
                    "-I",
                    "projections",
                    "-O",
                    "peer.mha",
                    "-r",
                    $"{size} {size} {size}",
                    "-z",
                    $"{size * spacing} {size * spacing} {size * spacing}"
                )
                .Seconds;
            Directory.Delete(bench.PathOf("projections"), recursive: true);
        }

        string Against(double seconds) => peer is null ? "" : $"  {peer / seconds:0.0} times plastimatch";
        bench.Session.Print(
            $"FDK, file to file: {protocol.Frames} frames of {protocol.Columns}×{protocol.Rows} to {size}³ at {spacing} mm"
        );
        bench.Session.Print($"  cardiac               {ours, 7:0.00} s{Against(ours)}");
        bench.Session.Print($"  cardiac --binning 1   {unbinned, 7:0.00} s{Against(unbinned)}");
        bench.Session.Print($"  cardiac --bins 8      {eight, 7:0.00} s  {eight / ours:0.0} times one FDK");
        bench.Session.Print($"  plastimatch fdk       {(peer is null ? " absent" : $"{peer, 7:0.00} s")}");
        return new()
        {
            ["seconds"] = ours,
            ["unbinnedSeconds"] = unbinned,
            ["eightPhasesSeconds"] = eight,
            ["plastimatchSeconds"] = peer,
            ["timesPlastimatch"] = peer / ours,
        };
    }
}
