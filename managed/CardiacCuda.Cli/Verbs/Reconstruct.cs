using System.CommandLine;
using CardiacCuda.Cli.Cohorts;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.Reconstruction;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Reconstruct : Verb
{
    private readonly ScanOptions scanOptions = new();
    private readonly GridOptions gridOptions = new();
    private readonly MethodChoice methodChoice = new();
    private readonly GateChoice gateChoice = new();
    private readonly Option<string?> output = Output(
        "FILE|FOLDER/",
        "The volume: .mha, .mhd, .nii, .nii.gz, .nrrd or .nhdr, or a folder for a DICOM series."
    );
    private readonly Option<string?> format = Choice(
        "--format",
        "Write a DICOM series, though the folder's name does not end in /.",
        "dicom"
    );
    private readonly Option<string?> picture = Text(
        "--picture",
        "FILE.png",
        "Draw maximum-intensity projections of the result; with moco, below those of gated FDK."
    );
    private readonly Option<bool> split = new("--split")
    {
        Description = "fdk, gated: share the volume's slices among the ranks of mpirun or srun.",
    };

    public Reconstruct()
        : base("reconstruct", "Reconstruct a 3-D or 4-D volume from a scan.") =>
        Declare([
            output,
            format,
            .. scanOptions.Symbols,
            .. gridOptions.Symbols,
            .. methodChoice.Symbols,
            .. gateChoice.Options,
            picture,
            Report,
            split,
        ]);

    public override void Run(Session session)
    {
        string path = session.Get(output)!;
        var target = new VolumeOutput(path, session.Get(format));
        PictureFile.Check(session.Get(picture));
        using Scan scan = scanOptions.Open(session, methodChoice.Water(session));

        Grid grid = gridOptions.Resolve(session, scan.RequireGeometry().Orbit);
        string? method = methodChoice.Check(
            session,
            Array.Find(gateChoice.Options, session.Has),
            scanOptions.Inputs(session),
            path
        );
        string? needsWhole =
            method is "moco" or "tv4d" ? $"--method {method}"
            : !target.IsFile ? "a DICOM series"
            : session.Has(picture) ? picture.Name
            : session.Report is null ? null
            : Report.Name;
        Cluster? cluster =
            !session.Get(split) ? null
            : needsWhole is null ? Cluster.Join(session)
            : throw new InvalidInputException(
                $"--split cannot be combined with {needsWhole}, which needs the whole volume in one process."
            );

        using Device device = session.OpenDevice();
        Gate? gate =
            !methodChoice.NeedsPhases(session, method) || (method is null && scan.Frames.IsFiltered)
                ? null
                : gateChoice.Resolve(
                    session,
                    scan,
                    device,
                    required: method is not null,
                    usualBins: method == "tv4d" ? Tv4d.UsualBins : null
                );
        session.Warn(IdleGateOptions(session, method));
        method ??= gate is null ? "fdk" : "gated";
        session.Result("method", method);
        if (session.ScanWaterPerMm == methodChoice.Water(session))
        {
            session.Note($"Water: {session.ScanWaterPerMm}/mm, as in the program that made the frames.");
        }

        if (!methodChoice.IsNamed(session))
        {
            session.Note(
                gate is null ? "Method: fdk, because no heartbeat is known."
                : scan.Geometry!.Orbit.FramesPerAngle > 1 ? "Method: gated."
                : "Method: gated. From one sweep, --method moco gives sharper arteries, and --method tv4d cleaner chambers."
            );
        }

        int bins = gate?.BinCount ?? 1;
        if (
            session.Get(split)
            || (method is "fdk" or "gated" && needsWhole is null && FdkPieces.AreNeeded(device, grid, bins))
        )
        {
            Take(
                session,
                PieceWriter.Write(session, path, device, methodChoice.Plain(session), scan, gate, grid, cluster)
            );
        }
        else
        {
            WriteWhole(session, target, method, scan, gate, grid, device);
        }

        cluster?.Leave();
        session.Result("size", Session.Array([grid.SizeX, grid.SizeY, grid.SizeZ]));
        session.Result("spacingMm", Session.Array(grid.SpacingMm.ToArray()));
        session.Result("centerMm", Session.Array(grid.CenterMm.ToArray()));
        session.Result("bins", bins);
        session.Result("peakMemoryBytes", ProcessMemory.PeakBytes);
        session.Result(
            "output",
            path,
            $"Wrote {path}: {GridOptions.Describe(grid)}{(bins > 1 ? $" in {bins} phases" : "")}, in {session.Elapsed.TotalSeconds:0.00} s on {device.Name}."
        );
    }

    private static void Take(Session session, RunReport report)
    {
        session.Warn(report.Warnings);
        foreach ((string stage, double seconds) in report.Seconds)
        {
            session.AddSeconds(stage, seconds);
        }
    }

    private IEnumerable<string> IdleGateOptions(Session session, string? method)
    {
        IEnumerable<string> Idle(Option[] options, string reason) =>
            options.Where(session.Has).Select(option => $"{option.Name} has no effect on the result: {reason}.");

        if (!methodChoice.NeedsPhases(session, method))
        {
            return Idle(gateChoice.Options, "the image shows the state that the given motion starts from");
        }

        return methodChoice.UsesWindow(session, method)
            ? []
            : Idle(gateChoice.WindowOptions, $"--method {method} chooses its frames' weights itself");
    }

    private void WriteWhole(
        Session session,
        VolumeOutput target,
        string method,
        Scan scan,
        Gate? gate,
        Grid grid,
        Device device
    )
    {
        (Volume made, Action writeMore) = methodChoice.Run(session, method, scan, gate, grid, device);
        using Volume volume = made;
        Take(session, volume.Report);

        // Only line integrals can have another scale, and motion compensation shows the arteries alone.
        bool mayBeScaled = !scan.HoldsIntensities && method != "moco" && UnitOptions.IsAssumed(session);
        session.Warn(mayBeScaled ? ScaleCheck.Warnings(volume, methodChoice.Water(session)) : []);
        using (device.Mark("write"))
        {
            target.Write(session, volume, scan.Study, gate is null ? null : gateChoice.Phase);
        }

        writeMore();
        session.Report?.AddVolume(volume, session.Threads);
        if (session.Get(picture) is string drawing)
        {
            using Volume? before =
                method == "moco" && gate is not null
                    ? methodChoice.Run(session, "gated", scan, gate.FirstBin, grid, device).Volume
                    : null;
            PictureFile.Write(
                session,
                drawing,
                MaximumPicture.Png(
                    before is null ? [(method, volume, 0)] : [("Gated", before, 0), ("Compensated", volume, 0)]
                )
            );
        }
    }
}
