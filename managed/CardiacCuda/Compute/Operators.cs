using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Filtered views that stay on a device, in numbered slots that each batch of frames fills anew.</summary>
internal abstract class ViewStore : IDisposable
{
    /// <summary>The buffer in which a loader thread puts its next frame.</summary>
    public abstract Span<float> Stage(int loader);

    /// <summary>Bins, rectifies, extrapolates, weights and filters the loader's staged frame into a slot, and then warps it if asked.</summary>
    public abstract void Submit(int loader, int slot, in ViewFilter filter, ViewWarp? warp = null);

    /// <summary>Adds the batch to every bin of the slab, and ends the batch.</summary>
    public abstract void Backproject(DeviceSlab slab, View[] views, BinWeights[] bins, CancellationToken cancellation);

    /// <summary>The same for one bin, where each voxel meets each view at the place to which it has moved.</summary>
    public abstract void BackprojectMoving(
        DeviceSlab slab,
        View[] views,
        VoxelDisplacements motion,
        CancellationToken cancellation
    );

    public abstract void Dispose();
}

/// <summary>How the views of a batch enter one bin.</summary>
/// <param name="Gate">One weight a view; 0 leaves the view out.</param>
/// <param name="Dropped">
/// How many contributions to each voxel are replaced by the views' weighted mean, at each extreme. With any, the batch
/// must have more than twice as many views with a weight.
/// </param>
internal sealed record BinWeights(float[] Gate, int Dropped)
{
    /// <summary>The views that have a weight in any of the bins.</summary>
    public static int[] Used(BinWeights[] bins) =>
        [.. Enumerable.Range(0, bins[0].Gate.Length).Where(view => Array.Exists(bins, bin => bin.Gate[view] != 0))];
}

/// <summary>Part of a volume while a device adds views to it.</summary>
internal abstract class DeviceSlab : IDisposable
{
    /// <summary>Waits for all work on the slab and leaves its voxels in the volume.</summary>
    public abstract void Finish(CancellationToken cancellation);

    public abstract void Dispose();
}

/// <summary>Voxels on a device, ready for rays.</summary>
internal abstract class RayCaster : IDisposable
{
    /// <summary>Adds the rays' line integrals to the frame, or raises it to their maxima.</summary>
    public abstract void Cast(in Rays rays, Span<float> frame);

    public abstract void Dispose();
}
