using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>Makes the driver's objects and frees them together, in reverse order, once their streams are idle.</summary>
/// <remarks>The GPU's context must be current while they are made.</remarks>
internal sealed class Resources(Gpu gpu) : IDisposable
{
    private readonly Stack<Func<CUResult>> releases = [];
    private readonly List<CUstream> streams = [];

    public CUdeviceptr Memory(long bytes)
    {
        CUdeviceptr memory = default;
        Check(MemoryManagement.cuMemAlloc_v2(ref memory, Math.Max(bytes, 1)), $"for {Numbers.Size(bytes)}.");
        Own(() => MemoryManagement.cuMemFree_v2(memory));
        return memory;
    }

    /// <summary>Page-locked host memory, which every GPU can copy from and to while it computes.</summary>
    public nint Pinned(long bytes)
    {
        nint memory = 0;
        Check(
            MemoryManagement.cuMemHostAlloc(ref memory, bytes, CUMemHostAllocFlags.Portable),
            $"for {Numbers.Size(bytes)}."
        );
        Own(() => MemoryManagement.cuMemFreeHost(memory));
        return memory;
    }

    /// <summary>A stream that does not wait for the default stream, which the host program may be using.</summary>
    public CUstream Stream()
    {
        CUstream stream = default;
        Check(Streams.cuStreamCreate(ref stream, CUStreamFlags.NonBlocking));
        streams.Add(stream);
        Own(() => Streams.cuStreamDestroy_v2(stream));
        return stream;
    }

    /// <summary>Waiting for it yields the core, which the threads that read frames need.</summary>
    public CUevent Event()
    {
        CUevent mark = default;
        Check(Events.cuEventCreate(ref mark, CUEventFlags.DisableTiming | CUEventFlags.BlockingSync));
        Own(() => Events.cuEventDestroy_v2(mark));
        return mark;
    }

    /// <summary>An array of floats with a texture that interpolates linearly and is zero outside.</summary>
    public (CUarray Array, long Texture) Texture(int width, int height, int depth, bool layered)
    {
        CUarray array = default;
        var shape = new CUDAArray3DDescriptor
        {
            Width = width,
            Height = height,
            Depth = depth,
            Format = CUArrayFormat.Float,
            NumChannels = 1,
            Flags = layered ? CUDAArray3DFlags.Layered : CUDAArray3DFlags.None,
        };
        Check(ArrayManagement.cuArray3DCreate_v2(ref array, ref shape), $"for {width}×{height}×{depth} floats.");
        Own(() => ArrayManagement.cuArrayDestroy(array));

        CUtexObject texture = default;
        var resource = new CudaResourceDesc
        {
            resType = CUResourceType.Array,
            res = new() { hArray = array },
        };
        var sampling = new CudaTextureDescriptor(CUAddressMode.Border, CUFilterMode.Linear, CUTexRefSetFlags.None);
        Check(TextureObjects.cuTexObjectCreate(ref texture, ref resource, ref sampling, IntPtr.Zero));
        Own(() => TextureObjects.cuTexObjectDestroy(texture));
        return (array, (long)texture.Pointer);
    }

    public void Own(Func<CUResult> release) => releases.Push(release);

    /// <summary>Waits for the work on its own streams and the GPU's shared one. Errors have been reported by then, or cannot be.</summary>
    public void Drain()
    {
        if (releases.Count > 0)
        {
            Quietly(() => Array.ForEach([.. streams, gpu.Compute], stream => Streams.cuStreamSynchronize(stream)));
        }
    }

    public void Dispose()
    {
        Drain();
        Quietly(() =>
        {
            while (releases.TryPop(out Func<CUResult>? release))
            {
                release();
            }
        });
        streams.Clear();
    }

    private void Quietly(Action action)
    {
        try
        {
            using Gpu.Scope scope = gpu.Enter();
            action();
        }
        catch (Exception error) when (error is DeviceException or ObjectDisposedException)
        {
            // The context is gone, and what it held with it.
        }
    }
}
