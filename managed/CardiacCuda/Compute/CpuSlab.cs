using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>A slab that the CPU works on in the volume's own memory.</summary>
internal sealed unsafe class CpuSlab : DeviceSlab
{
    private readonly Volume volume;
    private readonly Slab slab;

    public CpuSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill, int threads)
    {
        this.volume = volume;
        this.slab = slab;
        Spans = spans;
        Grid grid = slab.Grid;
        (int firstZ, int slices) = slab.Axis == 2 ? (slab.First, slab.Count) : (0, grid.SizeZ);
        Workers.For(slices * volume.Bins, threads, (_, n) =>
        {
            Span<float> slice = volume.Slice(firstZ + (n % slices), n / slices);
            if (slab.Axis == 0)
            {
                for (int y = 0; y < grid.SizeY; y++)
                {
                    slice.Slice((y * grid.SizeX) + slab.First, slab.Count).Fill(fill);
                }
            }
            else
            {
                (slab.Axis == 1 ? slice.Slice(slab.First * grid.SizeX, slab.Count * grid.SizeX) : slice).Fill(fill);
            }
        });
    }

    public ColumnSpan[] Spans { get; }

    public Block Block => slab.Block;

    public long BinStride => volume.Grid.Count;

    public float* Voxels(int bin) => volume.Pointer(bin) + (slab.First * Block.StrideK);

    public override void Finish(CancellationToken cancellation) { }

    public override void Dispose() { }
}
