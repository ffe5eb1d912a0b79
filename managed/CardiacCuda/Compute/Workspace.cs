using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Floats on a device. Only jobs and the workspace may follow the address.</summary>
internal readonly unsafe struct DeviceArray(float* address, long length)
{
    public float* Address => address;

    public long Length => length;

    public DeviceArray Slice(long start, long count)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(start);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start + count, length);
        return new(address + start, count);
    }
}

/// <summary>Arrays on a device, and the jobs of cardiac_jobs.h on them, in order. One thread uses it at a time.</summary>
internal abstract class Workspace : IDisposable
{
    public static int PitchFor(int floats) =>
        Numbers.Blocks(floats, (int)JobLimits.PitchMultiple) * (int)JobLimits.PitchMultiple;

    /// <summary>Zeros that last until the workspace is disposed.</summary>
    public abstract DeviceArray Allocate(long length);

    public abstract void Upload(DeviceArray to, ReadOnlySpan<float> values);

    /// <summary>Waits for the jobs before it.</summary>
    public abstract void Download(DeviceArray from, Span<float> values);

    public abstract void Clear(DeviceArray array);

    public abstract void Run<T>(Operator kind, in T job)
        where T : unmanaged;

    public DeviceArray Upload(ReadOnlySpan<float> values)
    {
        DeviceArray array = Allocate(values.Length);
        Upload(array, values);
        return array;
    }

    public abstract void Dispose();
}
