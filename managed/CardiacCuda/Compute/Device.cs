using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Where the heavy operators run. Every method works on every device, from any thread.</summary>
public abstract class Device : IDisposable
{
    private protected Device(DeviceOptions? options)
    {
        Options = options ?? new();
        if (Options.Threads < 1 || Options.MemoryBytes < 1)
        {
            throw new InvalidInputException("The number of threads and the memory limit must be positive.");
        }
    }

    /// <summary>What the device is, such as <c>cpu (AVX-512, 8 threads)</c>.</summary>
    public abstract string Name { get; }

    /// <summary>Why this device was taken and not a faster one, when it was chosen automatically.</summary>
    public string? FallbackReason { get; internal set; }

    internal DeviceOptions Options { get; }

    internal int Threads => Options.Threads ?? Environment.ProcessorCount;

    /// <inheritdoc/>
    public void Dispose()
    {
        Dispose(true);
        GC.SuppressFinalize(this);
    }

    /// <summary>What the memory planner needs to know about a job with this result and these views.</summary>
    internal abstract MemoryNeeds Needs(FrameLayout layout, long volumeBytes);

    /// <summary>Room for filtered views. <paramref name="response"/> is the filter's, one value for each FFT bin.</summary>
    internal abstract ViewStore CreateViewStore(FrameLayout layout, float[] response, BatchPlan batches);

    /// <summary>Starts a slab of the volume, in all its bins, at the value <paramref name="fill"/>.</summary>
    internal abstract DeviceSlab OpenSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill);

    /// <summary>The most voxels that <see cref="CreateRayCaster"/> takes, along an axis and in all.</summary>
    internal abstract (int Side, long Voxels) RayCastLimit(int pixels);

    /// <summary>Prepares dense, x-fastest voxels for projection. They must stay in place until the caster is disposed.</summary>
    internal abstract unsafe RayCaster CreateRayCaster(float* voxels, int sizeX, int sizeY, int sizeZ, int pixels);

    /// <summary>How much the arrays of workspaces may take.</summary>
    internal virtual long WorkspaceBytes => Math.Min(Options.MemoryBytes ?? long.MaxValue, NativeBuffer.MachineBytes);

    /// <summary>How much of the host's memory a run may take, with its volume; null when no limit was given.</summary>
    internal virtual long? HostBytes => null;

    /// <summary>Room for arrays and jobs on them. On the CPU its jobs use up to this many threads.</summary>
    internal abstract Workspace OpenWorkspace(int threads, CancellationToken cancellation);

    /// <summary>The inner products of all pairs of <paramref name="count"/> consecutive vectors, row by row.</summary>
    internal float[] Gram(float[] vectors, int count)
    {
        float[] products = new float[checked(count * count)];
        LowerGram(vectors, count, products);
        for (int row = 0; row < count; row++)
        {
            for (int column = 0; column < row; column++)
            {
                products[(column * count) + row] = products[(row * count) + column];
            }
        }

        return products;
    }

    /// <summary>Fills the zeroed products on and below the diagonal.</summary>
    internal abstract void LowerGram(float[] vectors, int count, float[] products);

    /// <summary>Marks a stage for a profiler until the result is disposed.</summary>
    internal virtual IDisposable? Mark(string stage) => null;

    /// <summary>Frees what the device holds.</summary>
    protected virtual void Dispose(bool disposing) { }
}
