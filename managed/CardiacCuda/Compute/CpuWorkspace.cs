using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Jobs on the SIMD core, with their parts spread over threads.</summary>
internal sealed unsafe class CpuWorkspace(Target target, int threads, CancellationToken cancellation) : Workspace
{
    private const int HugePage = (2 << 20) / sizeof(float);

    private readonly List<NativeBuffer> buffers = [];
    private NativeBuffer? scratch;

    public override DeviceArray Allocate(long length)
    {
        buffers.Add(new(length));
        return new(buffers[^1].Pointer, length);
    }

    public override void Upload(DeviceArray to, ReadOnlySpan<float> values)
    {
        fixed (float* from = values)
        {
            Set(to.Slice(0, values.Length), from);
        }
    }

    public override void Download(DeviceArray from, Span<float> values)
    {
        fixed (float* to = values)
        {
            Set(new(to, values.Length), from.Slice(0, values.Length).Address);
        }
    }

    public override void Clear(DeviceArray array) => Set(array, null);

    public override void Run<T>(Operator kind, in T job)
    {
        fixed (T* pinned = &job)
        {
            Run(kind, pinned);
        }
    }

    public override void Dispose()
    {
        buffers.ForEach(buffer => buffer.Dispose());
        scratch?.Dispose();
    }

    // Copies, or clears without a source. Each thread touches some pages first, which spreads them over the memory's nodes.
    private void Set(DeviceArray to, float* from) =>
        Workers.For((int)((to.Length + HugePage - 1) / HugePage), threads, (_, page) =>
        {
            long first = (long)page * HugePage;
            var part = new Span<float>(to.Address + first, (int)Math.Min(HugePage, to.Length - first));
            if (from is null)
            {
                part.Clear();
            }
            else
            {
                new Span<float>(from + first, part.Length).CopyTo(part);
            }
        });

    private void Run(Operator kind, void* job)
    {
        int parts = Core.JobParts(kind, job),
            workers = Math.Min(threads, parts);
        long each = (Core.JobScratchFloats(kind, job) + 15) & ~15L;
        if (!(scratch?.Length >= each * workers))
        {
            scratch?.Dispose();
            scratch = null;
            scratch = new(each * workers);
        }

        cancellation.ThrowIfCancellationRequested();
        if (parts == 1)
        {
            Core.Run(target, kind, job, 0, scratch.Pointer);
        }
        else
        {
            Workers.For(
                parts,
                workers,
                (worker, part) => Core.Run(target, kind, job, part, scratch.Pointer + (worker * each)),
                cancellation
            );
        }
    }
}
