using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods.AsynchronousMemcpy_v2;

namespace CardiacCuda.Cuda;

/// <summary>Copies in stream order. The GPU's context must be current.</summary>
/// <remarks>
/// Lengths go in as 64-bit numbers: ManagedCuda's size type also converts from and to 32-bit ones without being asked.
/// </remarks>
internal static unsafe class Transfers
{
    public static float* Floats(this CUdeviceptr memory) => (float*)(ulong)memory;

    public static CUdeviceptr Plus(this CUdeviceptr memory, long bytes) =>
        new() { Pointer = (ulong)memory + (ulong)bytes };

    public static void Wait(CUstream stream) =>
        Check(ManagedCuda.DriverAPINativeMethods.Streams.cuStreamSynchronize(stream));

    /// <summary>From ordinary memory. The driver may read that late, and it can move once this returns, so this waits.</summary>
    public static void Upload<T>(CUdeviceptr to, ReadOnlySpan<T> values, CUstream stream)
        where T : unmanaged
    {
        fixed (T* from = values)
        {
            Check(cuMemcpyHtoDAsync_v2(to, (nint)from, (long)values.Length * sizeof(T), stream));
            Wait(stream);
        }
    }

    /// <summary>Into ordinary memory, after all earlier work on the stream.</summary>
    public static void Download(Span<float> values, CUdeviceptr from, CUstream stream)
    {
        fixed (float* to = values)
        {
            Check(cuMemcpyDtoHAsync_v2((nint)to, from, (long)values.Length * sizeof(float), stream));
            Wait(stream);
        }
    }

    /// <summary>Dense floats, from the device or (when <paramref name="host"/> is set) from memory that stays in place, into slices of an array.</summary>
    public static void ToArray(
        CUarray array,
        int firstSlice,
        CUdeviceptr device,
        float* host,
        int width,
        int height,
        int slices,
        CUstream stream
    )
    {
        var copy = new CUDAMemCpy3D
        {
            srcMemoryType = host is null ? CUMemoryType.Device : CUMemoryType.Host,
            srcDevice = device,
            srcHost = (nint)host,
            srcPitch = (long)width * sizeof(float),
            srcHeight = height,
            dstMemoryType = CUMemoryType.Array,
            dstArray = array,
            dstZ = firstSlice,
            WidthInBytes = (long)width * sizeof(float),
            Height = height,
            Depth = slices,
        };
        Check(cuMemcpy3DAsync_v2(ref copy, stream));
    }
}
