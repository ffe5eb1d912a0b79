using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>A filtered backprojection in pieces that follow each other as in a file: runs of z slices, bin after bin. No piece needs another.</summary>
internal sealed class FdkPieces
{
    private readonly Device device;
    private readonly FdkOptions options;
    private readonly SurveyedScan scan;
    private readonly GateWeights[]? weights;
    private readonly Slab whole;
    private readonly ColumnSpan[] seen;
    private readonly Slab[] runs;
    private readonly CancellationToken cancellation;

    /// <summary>Surveys the scan, and cuts the volume into pieces that fit the device's limit, in a number that so many workers share evenly, of which some share this machine.</summary>
    public FdkPieces(
        Device device,
        FdkOptions options,
        Scan scan,
        Gate? gate,
        Grid grid,
        int workers,
        int workersHere,
        CancellationToken cancellation
    )
    {
        long start = Stopwatch.GetTimestamp();
        (this.device, this.options, this.cancellation) = (device, options.Checked(), cancellation);
        this.scan = SurveyedScan.ForFdk(
            device,
            scan,
            gate is not null,
            options.Extrapolate,
            cancellation,
            options.WaterPerMm
        );
        weights = gate?.Weigh(this.scan.Geometry.Orbit);
        whole = Slab.Whole(grid, this.scan.Geometry.Orbit.Circle.Axis.MainAxis);
        seen = FieldOfView.Spans(this.scan.Geometry, whole, device.Threads);

        // The other half is for the views, the runtime and the files' buffers.
        long room = Math.Min(device.HostBytes ?? long.MaxValue, NativeBuffer.MachineBytes / workersHere) / 2;
        int count = Numbers.Blocks(grid.SizeZ, (int)Math.Clamp(room / (grid.Stride(2) * sizeof(float)), 1, grid.SizeZ));
        runs = Slab.Whole(grid, 2).Split(Math.Min(Numbers.Blocks(count, workers) * workers, grid.SizeZ));
        Report.Add("survey", Stopwatch.GetElapsedTime(start));
    }

    public int Bins => weights?.Length ?? 1;

    public int Count => runs.Length * Bins;

    /// <summary>Of the pieces made so far.</summary>
    public RunReport Report { get; } = new();

    /// <summary>Whether a volume leaves too little of a device's limit for the work on it.</summary>
    public static bool AreNeeded(Device device, Grid grid, int bins) =>
        (double)grid.Count * bins * sizeof(float) > 0.7 * device.HostBytes;

    public int Slices(int piece) => runs[piece % runs.Length].Count;

    public Volume Make(int piece, IProgress<double>? progress)
    {
        (Slab run, Grid grid) = (runs[piece % runs.Length], whole.Grid);
        var part = new Grid(
            grid.SizeX,
            grid.SizeY,
            run.Count,
            grid.SpacingMm,
            grid.CenterMm with
            {
                Z = grid.Position(0, 0, run.First + ((run.Count - 1) / 2.0)).Z,
            }
        );

        // Cut from the whole grid's, so that rounding cannot move a voxel into or out of the field of view.
        int Inside(int z) => Math.Clamp(z - run.First, 0, run.Count);
        ColumnSpan[] spans =
            whole.Axis != 2
                ? seen[(run.First * whole.SizeI)..((run.First + run.Count) * whole.SizeI)]
                : Array.ConvertAll(seen, span =>
                    Inside(span.First) < Inside(span.End)
                        ? new ColumnSpan { First = Inside(span.First), End = Inside(span.End) }
                        : default
                );
        Volume volume = new FdkRun(
            device,
            options,
            scan,
            weights is null ? null : [weights[piece / runs.Length]],
            null,
            part,
            progress,
            cancellation,
            spans
        ).Execute();
        Report.Add(volume.Report);
        return volume;
    }
}
