using System.Text;
using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods.ContextManagement;
using static ManagedCuda.DriverAPINativeMethods.DeviceManagement;
using static ManagedCuda.DriverAPINativeMethods.MemoryManagement;

namespace CardiacCuda.Cuda;

/// <summary>One GPU and its primary context, which is current only inside <see cref="Enter"/>.</summary>
internal sealed class Gpu : IDisposable
{
    private readonly CUdevice device;
    private readonly CUcontext context;
    private readonly Resources resources;
    private int disposed;

    public Gpu(int ordinal)
    {
        Ordinal = ordinal;
        Check(cuDeviceGet(ref device, ordinal));
        byte[] name = new byte[256];
        Check(cuDeviceGetName(name, name.Length - 1, device));
        Name = Encoding.ASCII.GetString(name, 0, Array.IndexOf(name, (byte)0));
        Check(cuDevicePrimaryCtxRetain(ref context, device));
        resources = new(this);
        Kernels = new(resources);
        try
        {
            using Scope scope = Enter();
            Compute = resources.Stream();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int Ordinal { get; }

    public string Name { get; }

    public Kernels Kernels { get; }

    /// <summary>The stream of all work that fills the GPU by itself. Sharing it also orders the use of constant memory.</summary>
    public CUstream Compute { get; }

    /// <summary>Held from a write to constant memory until the launches that read it are queued.</summary>
    public Lock ConstantMemory { get; } = new();

    public (long Free, long Total) Memory
    {
        get
        {
            using Scope scope = Enter();
            SizeT free = 0,
                total = 0;
            Check(cuMemGetInfo_v2(ref free, ref total));
            return (free, total);
        }
    }

    public int this[CUDeviceAttribute attribute]
    {
        get
        {
            int value = 0;
            Check(cuDeviceGetAttribute(ref value, attribute, device));
            return value;
        }
    }

    /// <summary>Makes the context current on this thread, and restores the caller's when the scope ends.</summary>
    public Scope Enter()
    {
        ObjectDisposedException.ThrowIf(disposed == 2, this);
        Check(cuCtxPushCurrent_v2(context));
        return default;
    }

    public void Dispose()
    {
        if (Interlocked.CompareExchange(ref disposed, 1, 0) == 0)
        {
            resources.Dispose();
            disposed = 2;
            cuDevicePrimaryCtxRelease(device);
        }
    }

    internal readonly struct Scope : IDisposable
    {
        public void Dispose()
        {
            CUcontext left = default;
            cuCtxPopCurrent_v2(ref left);
        }
    }
}
