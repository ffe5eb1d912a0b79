using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Filtered views in the SIMD core's column-major layout.</summary>
internal sealed unsafe class CpuViewStore : ViewStore
{
    private readonly Target target;
    private readonly int threads;
    private readonly long tileBytes;
    private readonly FrameLayout layout;
    private readonly long viewFloats;
    private readonly long frameFloats;
    private readonly long loaderFloats;

    // One allocation: the views, each loader's frame, scratch and unwarped view, and the filter's tables.
    private readonly NativeBuffer memory;
    private readonly long loaders;
    private readonly long tables;

    public CpuViewStore(
        Target target,
        int threads,
        long tileBytes,
        FrameLayout layout,
        float[] response,
        BatchPlan batches
    )
    {
        static long WholeLines(long floats) => (floats + 15) & ~15L;
        (this.target, this.threads, this.tileBytes, this.layout) = (target, threads, tileBytes, layout);
        viewFloats = Core.ViewFloats(&layout);
        frameFloats = WholeLines((long)layout.Columns * layout.Rows);
        loaderFloats = frameFloats + WholeLines(Core.FilterScratchFloats(&layout)) + viewFloats;
        loaders = WholeLines(viewFloats * batches.Slots);
        tables = loaders + (loaderFloats * batches.Loaders);
        memory = new NativeBuffer(tables + (3L * layout.FftSize));
        fixed (float* values = response)
        {
            Core.FilterTables(layout.FftSize, values, memory.Pointer + tables);
        }
    }

    public override Span<float> Stage(int loader) =>
        memory.Span(loaders + (loader * loaderFloats), layout.Columns * layout.Rows);

    public override void Submit(int loader, int slot, in ViewFilter filter, ViewWarp? warp = null)
    {
        float* frame = memory.Pointer + loaders + (loader * loaderFloats);
        float* stored = memory.Pointer + (slot * viewFloats),
            unwarped = frame + loaderFloats - viewFloats;
        warp = warp?.Transposed;
        fixed (FrameLayout* size = &layout)
        fixed (ViewFilter* view = &filter)
        fixed (float* points = warp?.Points)
        {
            Core.Filter(
                target,
                size,
                view,
                memory.Pointer + tables,
                frame,
                frame + frameFloats,
                warp is null ? stored : unwarped
            );
            if (warp?.At(points) is Spline spline)
            {
                Core.WarpView(target, size, &spline, unwarped, frame + frameFloats, stored);
            }
        }
    }

    public override void Backproject(DeviceSlab slab, View[] views, BinWeights[] bins, CancellationToken cancellation)
    {
        var own = (CpuSlab)slab;
        Block block = own.Block;
        bool ranked = Array.Exists(bins, bin => bin.Dropped > 0);
        long tileFloats = Core.BackprojectScratchFloats(bins.Length, ranked ? views.Length : 0);
        int workers = WorkersFor(tileFloats);
        using var tiles = new NativeBuffer(tileFloats * workers);
        var groups = bins.Index()
            .Chunk(ranked ? (int)Limits.BinsTogether : 1)
            .Select(group =>
            {
                int[] used = BinWeights.Used([.. group.Select(bin => bin.Item)]);
                var job = new Backprojection
                {
                    Layout = layout,
                    Block = own.Block,
                    Store = memory.Pointer,
                    Voxels = own.Voxels(group[0].Index),
                    BinStride = own.BinStride,
                    ViewCount = used.Length,
                    Bins = group.Length,
                };
                for (int n = 0; n < group.Length; n++)
                {
                    job.Dropped[n] = group[n].Item.Dropped;
                }

                return (
                    Job: job,
                    Views: Array.ConvertAll(used, view => views[view]),
                    Gate: group.SelectMany(bin => used.Select(view => bin.Item.Gate[view])).ToArray()
                );
            })
            .Where(group => group.Views.Length > 0)
            .ToArray();

        // The bins of a tile follow each other, so that they find its part of the views in the cache.
        Workers.For(
            Core.BackprojectTiles(&block) * groups.Length,
            workers,
            (worker, item) =>
            {
                (int tile, int group) = Math.DivRem(item, groups.Length);
                fixed (View* pinnedViews = groups[group].Views)
                fixed (float* gate = groups[group].Gate)
                fixed (ColumnSpan* spans = own.Spans)
                {
                    Backprojection job = groups[group].Job with { Views = pinnedViews, Gate = gate, Spans = spans };
                    Core.Backproject(target, &job, tile, tiles.Pointer + (worker * tileFloats));
                }
            },
            cancellation
        );
    }

    public override void BackprojectMoving(
        DeviceSlab slab,
        View[] views,
        VoxelDisplacements motion,
        CancellationToken cancellation
    )
    {
        var own = (CpuSlab)slab;
        Block block = own.Block;
        long tileFloats = Core.BackprojectScratchFloats(1, 0);
        int workers = WorkersFor(tileFloats);
        using var tiles = new NativeBuffer(tileFloats * workers);
        void AddTile(int worker, int tile)
        {
            fixed (View* pinnedViews = views)
            fixed (float* values = motion.Values)
            fixed (ColumnSpan* spans = own.Spans)
            {
                var job = new Backprojection
                {
                    Layout = layout,
                    Block = own.Block,
                    Store = memory.Pointer,
                    Views = pinnedViews,
                    Spans = spans,
                    Voxels = own.Voxels(0),
                    ViewCount = views.Length,
                    Bins = 1,
                };
                Displacements displacements = motion.At(values);
                Core.BackprojectMoving(target, &job, &displacements, tile, tiles.Pointer + (worker * tileFloats));
            }
        }

        Workers.For(Core.BackprojectTiles(&block), workers, AddTile, cancellation);
    }

    public override void Dispose() => memory.Dispose();

    private int WorkersFor(long tileFloats) =>
        (int)Math.Min(Math.Max(tileBytes / sizeof(float) / tileFloats, 2), threads);
}
