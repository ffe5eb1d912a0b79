using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;

namespace CardiacCuda.Cuda;

/// <summary>One GPU, or several that share each slab of a volume and see every frame.</summary>
internal sealed unsafe class CudaDevice : Device
{
    private const int MostLoaders = 8;

    private readonly List<Gpu> gpus = [];

    public CudaDevice(IReadOnlyList<int> ordinals, DeviceOptions? options)
        : base(options)
    {
        int count = Driver.Start();
        try
        {
            foreach (int ordinal in ordinals)
            {
                gpus.Add(
                    ordinal >= 0 && ordinal < count
                        ? new Gpu(ordinal)
                        : throw new DeviceException(
                            $"there is no GPU {ordinal}: the driver has {count}, counted from 0."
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

    public override string Name =>
        $"cuda:{string.Join(',', gpus.Select(gpu => gpu.Ordinal))} ({string.Join(", ", gpus.Select(gpu => gpu.Name).Distinct())})";

    internal IReadOnlyList<Gpu> Gpus => gpus;

    /// <summary>
    /// The most texture fetches or multiply-adds of one launch. The slowest supported GPUs make over 10¹⁰ fetches a
    /// second, so a launch takes a twentieth of the two seconds after which a display's watchdog would end it.
    /// </summary>
    internal long WorkPerLaunch { get; init; } = 1L << 30;

    internal override long WorkspaceBytes => Available;

    // The driver needs some memory of its own for code and stacks, and rounds allocations up.
    private long Available => Math.Min(Options.MemoryBytes ?? long.MaxValue, gpus.Min(gpu => gpu.Memory.Free) / 10 * 9);

    internal override MemoryNeeds Needs(FrameLayout layout, long volumeBytes) =>
        layout.Width > Least(CUDeviceAttribute.MaximumTexture2DArray_Width)
            ? throw new InvalidInputException(
                $"Rectified frames are {layout.Width} pixels wide, too wide for the textures of {Name}; bin them (--binning)."
            )
            : new(
                Available - (3L * layout.FftSize * sizeof(float)),
                gpus.Count,
                ArrayBytes(layout.Width, layout.Height),
                FilterLane.Bytes(layout),
                Math.Min(Threads, MostLoaders),
                layout.Height > Least(CUDeviceAttribute.MaximumTexture2DArray_Height)
                    ? 0
                    : Least(CUDeviceAttribute.MaximumTexture2DArray_NumSlices),
                Overlaps: true
            );

    internal override ViewStore CreateViewStore(FrameLayout layout, float[] response, BatchPlan batches) =>
        new CudaViewStore(this, layout, response, batches);

    internal override DeviceSlab OpenSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill) =>
        new CudaSlab(gpus, volume, slab, spans, fill);

    // Half of the memory leaves room for the padding of a 3-D array.
    internal override (int Side, long Voxels) RayCastLimit(int pixels) =>
        (
            Math.Min(
                Least(CUDeviceAttribute.MaximumTexture3DDepth),
                Math.Min(
                    Least(CUDeviceAttribute.MaximumTexture3DWidth),
                    Least(CUDeviceAttribute.MaximumTexture3DHeight)
                )
            ),
            Math.Min(int.MaxValue, ((Available / sizeof(float)) - pixels) / 2)
        );

    internal override RayCaster CreateRayCaster(float* voxels, int sizeX, int sizeY, int sizeZ, int pixels) =>
        new CudaRayCaster(gpus[0], WorkPerLaunch, voxels, sizeX, sizeY, sizeZ, pixels);

    internal override Workspace OpenWorkspace(int threads, CancellationToken cancellation) =>
        new CudaWorkspace(gpus[0], WorkPerLaunch, cancellation);

    internal override void LowerGram(float[] vectors, int count, float[] products) =>
        CudaGram.Lower(gpus[0], Available, WorkPerLaunch, vectors, count, products);

    internal override IDisposable? Mark(string stage) => Nvtx.Range(stage);

    protected override void Dispose(bool disposing)
    {
        gpus.ForEach(gpu => gpu.Dispose());
        base.Dispose(disposing);
    }

    // Arrays are stored in tiles, so both sides are rounded up.
    private static long ArrayBytes(int width, int height) =>
        Numbers.Blocks(width, 32) * 32L * Numbers.Blocks(height, 32) * 32 * sizeof(float);

    private int Least(CUDeviceAttribute attribute) => gpus.Min(gpu => gpu[attribute]);
}
