using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;
using CardiacCuda.Native;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>One filtered backprojection: every slab of the volume meets every batch of frames.</summary>
internal sealed class FdkRun
{
    private const int DefaultDropped = 3;

    private readonly Device device;
    private readonly FdkOptions options;
    private readonly SurveyedScan scan;
    private readonly IReadOnlyList<Warp?>? warps;
    private readonly DisplacementFields? fields;
    private readonly IProgress<double>? progress;
    private readonly CancellationToken cancellation;
    private readonly RunReport report = new();
    private readonly ValueScale scale;
    private readonly Slab whole;
    private readonly ColumnSpan[] spans;
    private readonly float[][] gates;
    private readonly int dropped;
    private readonly int[] frames;
    private readonly ViewPlanner planner;
    private readonly int[][]? ranked;
    private readonly (Slab Slab, BatchPlan Batches)[] plan;
    private int done;

    /// <param name="device">Where it runs.</param>
    /// <param name="options">The filter and the units.</param>
    /// <param name="scan">The frames.</param>
    /// <param name="weights">Those of each bin; null when all frames count alike.</param>
    /// <param name="warps">For each frame with a weight, from where a voxel is projected to where it is read, in the uncropped frame's pixels.</param>
    /// <param name="grid">Where the voxels are.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="seen">The grid's voxels in the field of view, where they are known already.</param>
    /// <param name="fields">Where the voxels are in each frame, in place of warps; for one bin, with no views dropped.</param>
    public FdkRun(
        Device device,
        FdkOptions options,
        SurveyedScan scan,
        GateWeights[]? weights,
        IReadOnlyList<Warp?>? warps,
        Grid grid,
        IProgress<double>? progress,
        CancellationToken cancellation,
        ColumnSpan[]? seen = null,
        DisplacementFields? fields = null
    )
    {
        long start = Stopwatch.GetTimestamp();
        (this.device, this.options, this.scan, this.warps, this.progress, this.cancellation) = (
            device,
            options,
            scan,
            warps,
            progress,
            cancellation
        );
        this.fields = fields;
        scale = ValueScale.Of(options.Units, options.WaterPerMm);
        Orbit orbit = scan.Geometry.Orbit;
        whole = Slab.Whole(grid, orbit.Circle.Axis.MainAxis);
        spans = seen ?? FieldOfView.Spans(scan.Geometry, whole, device.Threads);

        weights ??= [new([.. orbit.Views.Select(_ => 1.0)], true)];
        gates = [.. weights.Select(bin => ViewWeights.Normalise(orbit, bin))];
        dropped = weights[0].EveryAngle ? 0 : options.DroppedViews ?? DefaultDropped;
        frames = [.. Enumerable.Range(0, orbit.Views.Length).Where(frame => gates.Any(bin => bin[frame] > 0))];
        double gap = weights[0].EveryAngle
            ? 0
            : double.RadiansToDegrees(gates.Max(bin => ViewWeights.WidestGap(orbit, bin)));
        if (gap > 45)
        {
            report.Warn(
                $"The gate leaves {gap:0}° without a view, so expect strong streaks; the scan has too few beats for this window (--width)."
            );
        }

        report.Warn(weights.Select(bin => bin.Warning).OfType<string>().Take(1));
        planner = new ViewPlanner(
            scan.Geometry,
            grid,
            options.Binning ?? (scan.IsFiltered ? 1 : null),
            scan.Outline,
            frames
        )
        {
            IsFiltered = scan.IsFiltered,
            ReachPixels = ReachPixels(orbit),
        };

        // Streak reduction ranks all views of a batch, so its batches are fixed, and each spans the whole arc.
        int groups = Numbers.Blocks(gates[0].Length, (int)Limits.MaxRankedViews);
        ranked = dropped > 0 ? [.. frames.GroupBy(frame => frame % groups).Select(group => group.ToArray())] : null;
        plan = MemoryPlanner.Plan(
            device,
            whole,
            gates.Length,
            frames.Length,
            ranked?.Max(group => group.Length) ?? 0,
            planner.Layout
        );
        report.Add("survey", Stopwatch.GetElapsedTime(start));
    }

    /// <summary>How often each frame is read.</summary>
    public int Passes => plan.Length;

    /// <param name="mostViews">Smaller batches leave less to do after the last frame, and cost more passes over the volume.</param>
    public Volume Execute(int mostViews = int.MaxValue)
    {
        var volume = new Volume(whole.Grid, gates.Length) { Report = report };
        try
        {
            float[]? response = null;
            foreach ((Slab slab, BatchPlan batches) in plan)
            {
                long start = Stopwatch.GetTimestamp();
                FrameLayout layout = planner.Layout(slab);
                using DeviceSlab target = device.OpenSlab(volume, slab, spans, (float)scale.Air);
                using ViewStore store = device.CreateViewStore(
                    layout,
                    response ??= scan.IsFiltered
                        ? [.. Enumerable.Repeat(1f, layout.FftSize)]
                        : FilterResponse.Of(options.Filter, layout.FftSize),
                    batches
                );
                report.Add("allocate", Stopwatch.GetElapsedTime(start));
                int[][] parts = ranked
                    ??
                    [
                        .. frames.Chunk(
                            Numbers.Blocks(
                                frames.Length,
                                Numbers.Blocks(frames.Length, Math.Min(batches.Slots, mostViews))
                            )
                        ),
                    ];
                foreach (int[] batch in parts)
                {
                    Load(store, batch, slab, layout, batches.Loaders, plan.Length);
                    Backproject(store, target, batch, slab, last: batch == parts[^1]);
                    Advance(3 * batch.Length, plan.Length);
                }
            }

            report.Warn(scan.Warnings);
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    // How far from where a voxel is projected it may be read.
    private double ReachPixels(Orbit orbit)
    {
        // Near the source, and far from the plane of the orbit, a displacement looks longer than at the axis.
        const double MostMagnification = 1.5;
        return fields is null
            ? warps?.Max(warp => warp?.Values.Max(Math.Abs)) ?? 0
            : MostMagnification * fields.LongestMm() / orbit.Fan.PixelAcrossMm;
    }

    private void Load(ViewStore store, int[] batch, Slab slab, FrameLayout layout, int loaders, int slabs)
    {
        using IDisposable? mark = device.Mark("read and filter");
        long start = Stopwatch.GetTimestamp(),
            reading = 0,
            working = 1;
        Workers.For(
            batch.Length,
            loaders,
            (loader, slot) =>
            {
                long began = Stopwatch.GetTimestamp();
                float air = scan.Read(batch[slot], store.Stage(loader));
                Interlocked.Add(ref reading, Stopwatch.GetTimestamp() - began);
                store.Submit(
                    loader,
                    slot,
                    planner.Filter(batch[slot], slab, layout) with
                    {
                        Air = air,
                    },
                    warps?[batch[slot]] is Warp warp
                        ? planner.Warp(batch[slot], slab, layout, warp, scan.Uncropped.Views[batch[slot]])
                        : null
                );
                Interlocked.Add(ref working, Stopwatch.GetTimestamp() - began);
                Advance(1, slabs);
            },
            cancellation
        );

        // The two stages overlap across threads, so they share the wall-clock time as they shared the threads.
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        report.Add("read", elapsed * ((double)reading / working));
        report.Add("filter", elapsed * (1 - ((double)reading / working)));
    }

    private void Backproject(ViewStore store, DeviceSlab target, int[] batch, Slab slab, bool last)
    {
        using IDisposable? mark = device.Mark("backproject");
        long start = Stopwatch.GetTimestamp();
        View[] views = [.. batch.Select((frame, slot) => planner.View(frame, slab, slot, scale.Gain))];
        BinWeights[] bins =
        [
            .. gates.Select(gate => new BinWeights(
                [.. batch.Select(frame => gate[frame])],
                Math.Min(dropped, batch.Count(frame => gate[frame] > 0) / 8)
            )),
        ];
        if (fields is null)
        {
            store.Backproject(target, views, bins, cancellation);
        }
        else
        {
            View[] weighted = [.. views.Zip(bins[0].Gate, (view, gate) => view with { Weight = view.Weight * gate })];
            store.BackprojectMoving(target, weighted, fields.InVoxels(slab, batch), cancellation);
        }

        if (last)
        {
            target.Finish(cancellation);
        }

        report.Add("backproject", Stopwatch.GetElapsedTime(start));
    }

    // A frame counts one step when it is filtered and three when it is backprojected.
    private void Advance(int steps, int slabs) =>
        progress?.Report(Interlocked.Add(ref done, steps) / (4.0 * frames.Length * slabs));
}
