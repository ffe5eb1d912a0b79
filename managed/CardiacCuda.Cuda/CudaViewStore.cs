using CardiacCuda.Compute;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>Filtered views in layered textures, on every GPU of a device.</summary>
/// <remarks>
/// Three things overlap: a loader reads into one pinned buffer while its other one is uploaded and filtered on its own
/// stream, and the GPU backprojects one bank of layers while the other fills. Events order them; the host waits only
/// for a pinned buffer.
/// </remarks>
internal sealed unsafe class CudaViewStore : ViewStore
{
    private readonly List<Member> members = [];
    private readonly long workPerLaunch;
    private readonly int pixels;
    private readonly nint[][] pinned;
    private readonly int[] turns;
    private int bank;

    public CudaViewStore(CudaDevice device, FrameLayout layout, float[] response, BatchPlan batches)
    {
        workPerLaunch = device.WorkPerLaunch;
        pixels = layout.Columns * layout.Rows;
        turns = new int[batches.Loaders];
        float[] tables = new float[3 * layout.FftSize];
        fixed (
            float* from = response,
                to = tables
        )
        {
            Core.FilterTables(layout.FftSize, from, to);
        }

        try
        {
            foreach (Gpu gpu in device.Gpus)
            {
                using Gpu.Scope scope = gpu.Enter();
                var member = new Member(gpu, new(gpu), [], []);
                members.Add(member);
                CUdeviceptr onDevice = member.Resources.Memory(tables.Length * sizeof(float));
                member.Lanes.AddRange(turns.Select(_ => new FilterLane(gpu, member.Resources, layout, onDevice)));
                Transfers.Upload<float>(onDevice, tables, member.Lanes[0].Stream);
                for (int n = 0; n < batches.Banks; n++)
                {
                    (CUarray array, long texture) = member.Resources.Texture(
                        layout.Width,
                        layout.Height,
                        batches.Slots,
                        layered: true
                    );
                    member.Banks.Add(new(array, texture, member.Resources.Event()));
                }
            }

            using Gpu.Scope first = members[0].Gpu.Enter();
            pinned =
            [
                .. turns.Select(_ =>
                    new[]
                    {
                        members[0].Resources.Pinned((long)pixels * sizeof(float)),
                        members[0].Resources.Pinned((long)pixels * sizeof(float)),
                    }
                ),
            ];
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public override Span<float> Stage(int loader)
    {
        foreach (Member member in members)
        {
            using Gpu.Scope scope = member.Gpu.Enter();
            Check(Events.cuEventSynchronize(member.Lanes[loader].Uploaded[turns[loader]]));
        }

        return new((float*)pinned[loader][turns[loader]], pixels);
    }

    public override void Submit(int loader, int slot, in ViewFilter filter, ViewWarp? warp = null)
    {
        foreach (Member member in members)
        {
            using Gpu.Scope scope = member.Gpu.Enter();
            member
                .Lanes[loader]
                .Filter(
                    pinned[loader][turns[loader]],
                    turns[loader],
                    filter,
                    warp,
                    member.Banks[bank].Array,
                    slot,
                    member.Banks[bank].Free
                );
        }

        turns[loader] ^= 1;
    }

    public override void Backproject(
        DeviceSlab slab,
        View[] views,
        BinWeights[] bins,
        CancellationToken cancellation
    ) => EndBatch(slab, (_, launches) => launches.Queue(views, bins), cancellation);

    public override void BackprojectMoving(
        DeviceSlab slab,
        View[] views,
        VoxelDisplacements motion,
        CancellationToken cancellation
    ) => EndBatch(slab, (member, launches) => launches.QueueMoving(views, motion, member.Upload(motion)), cancellation);

    public override void Dispose()
    {
        // Any GPU may still be reading the pinned buffers, which the first one owns.
        members.ForEach(member => member.Resources.Drain());
        members.ForEach(member => member.Resources.Dispose());
    }

    // Each GPU waits for its filtered views, runs the launches, and frees the bank.
    private void EndBatch(DeviceSlab slab, Action<Member, BackprojectionLaunches> queue, CancellationToken cancellation)
    {
        foreach ((Member member, CudaSlab.Part part) in members.Zip(((CudaSlab)slab).Parts))
        {
            using Gpu.Scope scope = member.Gpu.Enter();
            member.Lanes.ForEach(lane => Check(Streams.cuStreamWaitEvent(member.Gpu.Compute, lane.Filtered, 0)));
            queue(member, new(part, member.Banks[bank].Texture, workPerLaunch, cancellation));
            Check(Events.cuEventRecord(member.Banks[bank].Free, member.Gpu.Compute));
        }

        bank = (bank + 1) % members[0].Banks.Count;
    }

    private sealed record Bank(CUarray Array, long Texture, CUevent Free);

    private sealed record Member(Gpu Gpu, Resources Resources, List<FilterLane> Lanes, List<Bank> Banks)
    {
        private CUdeviceptr displacements;
        private int displacementFloats;

        // The copy follows the launches of the batch before on their stream, so one buffer serves all batches.
        public CUdeviceptr Upload(VoxelDisplacements motion)
        {
            if (motion.Values.Length > displacementFloats)
            {
                displacements = Resources.Memory((long)motion.Values.Length * sizeof(float));
                displacementFloats = motion.Values.Length;
            }

            Transfers.Upload<float>(displacements, motion.Values, Gpu.Compute);
            return displacements;
        }
    }
}
