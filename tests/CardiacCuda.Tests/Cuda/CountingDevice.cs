namespace CardiacCuda.Tests.Cuda;

/// <summary>The CPU, counting what its workspaces are asked to copy. On a GPU each copy is one transfer and one wait.</summary>
internal sealed unsafe class CountingDevice() : Device(null)
{
    private readonly CpuDevice cpu = new();

    public (long Uploads, long Downloads, long BytesDown, long Jobs) Counts;

    /// <summary>What a GPU waits for in filtered backprojection: each frame's buffer, each batch's motion, and its allocations.</summary>
    public long FilteringWaits;

    public override string Name => cpu.Name;

    internal override MemoryNeeds Needs(FrameLayout layout, long volumeBytes) => cpu.Needs(layout, volumeBytes);

    internal override ViewStore CreateViewStore(FrameLayout layout, float[] response, BatchPlan batches) =>
        new CountingStore(this, cpu.CreateViewStore(layout, response, batches));

    internal override DeviceSlab OpenSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill) =>
        cpu.OpenSlab(volume, slab, spans, fill);

    internal override (int Side, long Voxels) RayCastLimit(int pixels) => cpu.RayCastLimit(pixels);

    internal override RayCaster CreateRayCaster(float* voxels, int sizeX, int sizeY, int sizeZ, int pixels) =>
        cpu.CreateRayCaster(voxels, sizeX, sizeY, sizeZ, pixels);

    internal override void LowerGram(float[] vectors, int count, float[] products) =>
        cpu.LowerGram(vectors, count, products);

    internal override Workspace OpenWorkspace(int threads, CancellationToken cancellation) =>
        new Counting(this, cpu.OpenWorkspace(threads, cancellation));

    private sealed class CountingStore(CountingDevice device, ViewStore inner) : ViewStore
    {
        // Those of a whole FDK on the stand-in, less one for each frame.
        private const int WaitsPerRun = 13;

        public override Span<float> Stage(int loader)
        {
            Interlocked.Increment(ref device.FilteringWaits);
            return inner.Stage(loader);
        }

        public override void Submit(int loader, int slot, in ViewFilter filter, ViewWarp? warp = null) =>
            inner.Submit(loader, slot, filter, warp);

        public override void Backproject(
            DeviceSlab slab,
            View[] views,
            BinWeights[] bins,
            CancellationToken cancellation
        ) => inner.Backproject(slab, views, bins, cancellation);

        public override void BackprojectMoving(
            DeviceSlab slab,
            View[] views,
            VoxelDisplacements motion,
            CancellationToken cancellation
        )
        {
            device.FilteringWaits++;
            inner.BackprojectMoving(slab, views, motion, cancellation);
        }

        public override void Dispose()
        {
            device.FilteringWaits += WaitsPerRun;
            inner.Dispose();
        }
    }

    private sealed class Counting(CountingDevice device, Workspace inner) : Workspace
    {
        public override DeviceArray Allocate(long length) => inner.Allocate(length);

        public override void Upload(DeviceArray to, ReadOnlySpan<float> values)
        {
            device.Counts.Uploads++;
            inner.Upload(to, values);
        }

        public override void Download(DeviceArray from, Span<float> values)
        {
            device.Counts.Downloads++;
            device.Counts.BytesDown += values.Length * sizeof(float);
            inner.Download(from, values);
        }

        public override void Clear(DeviceArray array) => inner.Clear(array);

        public override void Run<T>(Operator kind, in T job)
        {
            device.Counts.Jobs++;
            inner.Run(kind, job);
        }

        public override void Dispose() => inner.Dispose();
    }
}
