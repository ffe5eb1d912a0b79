using System.Runtime.InteropServices;
using CardiacCuda.Cli.Cohorts;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.IO.Images;
using CardiacCuda.Reconstruction;

namespace CardiacCuda.Cli;

/// <summary>Writes a volume that is never in one memory whole. Ranks take its pieces in turn, and the first writes them all.</summary>
internal static class PieceWriter
{
    public static RunReport Write(
        Session session,
        string path,
        Device device,
        FdkOptions options,
        Scan scan,
        Gate? gate,
        Grid grid,
        Cluster? cluster
    )
    {
        (int rank, int ranks) = (cluster?.Rank ?? 0, cluster?.Size ?? 1);
        RequireDiskRoom(path, (double)grid.Count * (gate?.BinCount ?? 1) * sizeof(float));
        var pieces = new FdkPieces(
            device,
            options,
            scan,
            gate,
            grid,
            ranks,
            session.Share?.Ranks ?? 1,
            session.Cancellation
        );
        session.Result("pieces", pieces.Count);
        if (rank == 0)
        {
            session.WithProgress("Reconstructing", progress =>
                VolumeFiles.Write(path, ImageHeader.Of(grid, pieces.Bins), session.Threads, stream =>
                    Collect(session, pieces, cluster, stream, progress)
                )
            );
        }

        for (int piece = rank; rank > 0 && piece < pieces.Count; piece += ranks)
        {
            using Volume volume = pieces.Make(piece, null);

            // A send that nobody takes yet would spin on a core.
            _ = cluster!.Receive(0);
            for (int z = 0; z < volume.Grid.SizeZ; z++)
            {
                cluster.Send(0, MemoryMarshal.AsBytes(volume.Slice(z)).ToArray());
            }
        }

        return pieces.Report;
    }

    private static void Collect(
        Session session,
        FdkPieces pieces,
        Cluster? cluster,
        Stream stream,
        IProgress<double>? progress
    )
    {
        int ranks = cluster?.Size ?? 1;
        for (int piece = 0; piece < pieces.Count; piece++)
        {
            if (piece % ranks == 0)
            {
                using Volume volume = pieces.Make(
                    piece,
                    progress.Part((double)piece / pieces.Count, (double)ranks / pieces.Count)
                );
                session.Timed("write", () => VolumeFiles.WriteSamples(volume, stream, session.Cancellation));
                continue;
            }

            cluster!.Send(piece % ranks, [0]);
            for (int z = 0; z < pieces.Slices(piece); z++)
            {
                byte[] slice = cluster.Receive(piece % ranks);
                session.Timed("write", () => stream.Write(slice));
            }
        }
    }

    private static void RequireDiskRoom(string path, double bytes)
    {
        // Air compresses well, so a compressed file is refused only when it is hopeless.
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        long free = Disk.FreeBytes(folder) ?? long.MaxValue;
        if (bytes / (InputFile.HasExtension(path, ".gz") ? 10 : 1) > free)
        {
            throw InvalidInputException.In(
                path,
                $"the volume takes {Numbers.Size(bytes)}, and its disk has {Numbers.Size(free)} free."
            );
        }
    }
}
