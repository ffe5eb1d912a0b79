using System.Runtime.InteropServices;

namespace CardiacCuda.Tests.Compute;

/// <summary>Another platform's build of the SIMD core as a device, through a command that runs its core_runner.</summary>
internal sealed unsafe class EmulatedCore(Target target, params string[] command) : Device(null)
{
    public override string Name => $"{target} under {command[0]}";

    internal override MemoryNeeds Needs(FrameLayout layout, long volumeBytes) => new(1L << 30, 0, 1, 1, 1, 1000, false);

    internal override ViewStore CreateViewStore(FrameLayout layout, float[] response, BatchPlan batches) =>
        new Store(this, layout, response);

    internal override DeviceSlab OpenSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill) =>
        new Whole(volume, new(volume, slab, spans, fill, 1));

    internal override (int Side, long Voxels) RayCastLimit(int pixels) => (int.MaxValue, int.MaxValue);

    internal override RayCaster CreateRayCaster(float* voxels, int sizeX, int sizeY, int sizeZ, int pixels) =>
        new Caster(this, new Span<float>(voxels, sizeX * sizeY * sizeZ).ToArray());

    internal override void LowerGram(float[] vectors, int count, float[] products) =>
        Run(2, [Bytes(count), Bytes<float>(vectors)], products);

    internal override Workspace OpenWorkspace(int threads, CancellationToken cancellation) => new Arena(this);

    private static byte[] Bytes<T>(params ReadOnlySpan<T> values)
        where T : struct => MemoryMarshal.AsBytes(values).ToArray();

    private void Run(int operation, byte[][] arrays, Span<float> result)
    {
        using var process = Programs.Start(command[0], command[1..], Programs.WineSettings);
        using (var input = new BinaryWriter(process.StandardInput.BaseStream))
        {
            foreach (byte[] array in (byte[][])[Bytes(target), Bytes(operation), .. arrays, Bytes<float>(result)])
            {
                input.Write(array.Length);
                input.Write(array);
            }
        }

        process.StandardOutput.BaseStream.ReadExactly(MemoryMarshal.AsBytes(result));
        process.WaitForExit();
        Assert.Equal(0, process.ExitCode);
    }

    private sealed class Whole(Volume volume, CpuSlab slab) : DeviceSlab
    {
        public CpuSlab Slab => slab;

        public Span<float> Voxels(int bin) => new(volume.Pointer(bin), (int)volume.Grid.Count);

        public override void Finish(CancellationToken cancellation) => slab.Finish(cancellation);

        public override void Dispose() => slab.Dispose();
    }

    private sealed class Store(EmulatedCore core, FrameLayout layout, float[] response) : ViewStore
    {
        private readonly float[] staged = new float[layout.Columns * layout.Rows];
        private readonly SortedDictionary<int, (ViewFilter Filter, byte[][] Frame)> slots = [];

        public override Span<float> Stage(int loader) => staged;

        public override void Submit(int loader, int slot, in ViewFilter filter, ViewWarp? warp = null) =>
            slots[slot] = (
                filter,
                [
                    Bytes<float>(staged),
                    Bytes(warp?.Transposed.At(null) ?? default),
                    Bytes<float>(warp?.Transposed.Points),
                ]
            );

        public override void Backproject(
            DeviceSlab slab,
            View[] views,
            BinWeights[] bins,
            CancellationToken cancellation
        )
        {
            foreach ((int bin, BinWeights weights) in bins.Index())
            {
                View[] chosen = [.. BinWeights.Used([weights]).Select(view => views[view])];
                BinWeights used = weights with { Gate = [.. weights.Gate.Where(weight => weight != 0)] };
                Send((Whole)slab, bin, chosen, used, null);
            }
        }

        public override void BackprojectMoving(
            DeviceSlab slab,
            View[] views,
            VoxelDisplacements motion,
            CancellationToken cancellation
        ) => Send((Whole)slab, 0, views, new([], 0), motion);

        public override void Dispose() => slots.Clear();

        private void Send(Whole whole, int bin, View[] views, BinWeights weights, VoxelDisplacements? motion) =>
            core.Run(
                0,
                [
                    Bytes(layout),
                    Bytes<float>(response),
                    Bytes<ViewFilter>([.. slots.Values.Select(slot => slot.Filter)]),
                    .. slots.Values.SelectMany(slot => slot.Frame),
                    Bytes(whole.Slab.Block),
                    Bytes<View>(views),
                    Bytes<float>(weights.Gate),
                    Bytes<ColumnSpan>(whole.Slab.Spans),
                    Bytes(weights.Dropped),
                    Bytes(motion?.At(null) ?? default),
                    Bytes<float>(motion?.Values),
                ],
                whole.Voxels(bin)
            );
    }

    // All arrays travel to the runner and back with each job. It maps them at this address.
    private sealed class Arena(EmulatedCore core) : Workspace
    {
        private const long Base = 1L << 36;

        private float[] memory = [];

        public override DeviceArray Allocate(long length)
        {
            int start = memory.Length;
            Array.Resize(ref memory, start + (((int)length + 15) & ~15));
            return new((float*)Base + start, length);
        }

        public override void Upload(DeviceArray to, ReadOnlySpan<float> values) => values.CopyTo(Of(to));

        public override void Download(DeviceArray from, Span<float> values) => Of(from)[..values.Length].CopyTo(values);

        public override void Clear(DeviceArray array) => Of(array).Clear();

        public override void Run<T>(Operator kind, in T job) =>
            core.Run(3, [Bytes(Base), Bytes(kind), Bytes(job)], memory);

        public override void Dispose() => memory = [];

        private Span<float> Of(DeviceArray array) =>
            memory.AsSpan((int)(array.Address - (float*)Base), (int)array.Length);
    }

    private sealed class Caster(EmulatedCore core, float[] voxels) : RayCaster
    {
        public override void Cast(in Rays rays, Span<float> frame) =>
            core.Run(1, [Bytes(rays), Bytes<float>(voxels)], frame);

        public override void Dispose() { }
    }
}
