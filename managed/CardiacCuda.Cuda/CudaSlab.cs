using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>A slab in GPU memory. Each GPU holds an equal part, as a dense box with x fastest like the volume.</summary>
internal sealed unsafe class CudaSlab : DeviceSlab
{
    private const int StagingFloats = 2 << 20;

    private readonly Volume volume;

    public CudaSlab(IReadOnlyList<Gpu> gpus, Volume volume, Slab slab, ColumnSpan[] spans, float fill)
    {
        this.volume = volume;
        try
        {
            foreach ((Gpu gpu, Slab share) in gpus.Zip(slab.Split(Math.Min(gpus.Count, slab.Count))))
            {
                using Gpu.Scope scope = gpu.Enter();
                var part = new Part(gpu, share, share.First - slab.First);
                Parts.Add(part);
                part.Voxels = part.Resources.Memory(share.Voxels * volume.Bins * sizeof(float));
                part.Spans = part.Resources.Memory((long)spans.Length * sizeof(ColumnSpan));
                Transfers.Upload<ColumnSpan>(part.Spans, spans, gpu.Compute);
                Check(
                    MemsetAsync.cuMemsetD32Async(
                        part.Voxels,
                        BitConverter.SingleToUInt32Bits(fill),
                        share.Voxels * volume.Bins,
                        gpu.Compute
                    )
                );
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>One for each GPU, in their order, unless the slab has fewer slices.</summary>
    public List<Part> Parts { get; } = [];

    public override void Finish(CancellationToken cancellation) =>
        Workers.For(Parts.Count, Parts.Count, (_, n) => Download(Parts[n], cancellation), cancellation);

    public override void Dispose() => Parts.ForEach(part => part.Resources.Dispose());

    // Through two pinned buffers: one crosses the bus while the other is copied into the volume.
    private void Download(Part part, CancellationToken cancellation)
    {
        using Gpu.Scope scope = part.Gpu.Enter();
        using var resources = new Resources(part.Gpu);
        (int width, int height, int depth) = (part.Size(0), part.Size(1), part.Size(2));
        long rows = (long)height * depth * volume.Bins;
        long step = Math.Min(StagingFloats / width, rows);
        (nint Memory, CUevent Arrived)[] buffers =
        [
            .. Enumerable.Range(0, 2).Select(_ => (resources.Pinned(step * width * sizeof(float)), resources.Event())),
        ];
        Grid grid = volume.Grid;
        for (long piece = 0; (piece - 1) * step < rows; piece++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (piece * step < rows)
            {
                Check(
                    AsynchronousMemcpy_v2.cuMemcpyDtoHAsync_v2(
                        buffers[piece % 2].Memory,
                        part.Voxels.Plus(piece * step * width * sizeof(float)),
                        Math.Min(step, rows - (piece * step)) * width * sizeof(float),
                        part.Gpu.Compute
                    )
                );
                Check(Events.cuEventRecord(buffers[piece % 2].Arrived, part.Gpu.Compute));
            }

            if (piece > 0)
            {
                (nint memory, CUevent arrived) = buffers[(piece - 1) % 2];
                Check(Events.cuEventSynchronize(arrived));
                for (
                    long row = (piece - 1) * step;
                    row < Math.Min(piece * step, rows);
                    row++, memory += width * sizeof(float)
                )
                {
                    float* to =
                        volume.Pointer((int)(row / height / depth))
                        + (part.Slab.First * grid.Stride(part.Slab.Axis))
                        + (row / height % depth * grid.Stride(2))
                        + (row % height * grid.Stride(1));
                    new ReadOnlySpan<float>((float*)memory, width).CopyTo(new(to, width));
                }
            }
        }
    }

    /// <summary>One GPU's share, which starts <paramref name="Offset"/> slices into the slab.</summary>
    internal sealed record Part(Gpu Gpu, Slab Slab, int Offset)
    {
        public Resources Resources { get; } = new(Gpu);

        public CUdeviceptr Voxels { get; set; }

        public CUdeviceptr Spans { get; set; }

        public int Size(int axis) => axis == Slab.Axis ? Slab.Count : Slab.Grid.Size(axis);

        public VoxelTarget Target(long texture, int bin) =>
            new()
            {
                Texture = texture,
                Voxels = Voxels.Floats() + (bin * Slab.Voxels),
                Spans = (ColumnSpan*)Spans.Floats(),
                Block = Slab.Block with
                {
                    StrideI = Stride(Slab.AxisI),
                    StrideJ = Stride(Slab.AxisJ),
                    StrideK = Stride(Slab.Axis),
                },
            };

        private long Stride(int axis) => axis == 0 ? 1 : Stride(axis - 1) * Size(axis - 1);
    }
}
