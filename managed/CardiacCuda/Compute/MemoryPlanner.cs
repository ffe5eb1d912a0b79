using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>What a job costs on a device, in bytes.</summary>
/// <param name="Available">What slab, views and loaders may take together.</param>
/// <param name="Shares">Among how many memories a slab is divided; 0 where the device works in the volume itself.</param>
/// <param name="PerView">The cost of a filtered view.</param>
/// <param name="PerLoader">The cost of a thread that loads frames.</param>
/// <param name="MostLoaders">How many such threads are of use.</param>
/// <param name="MostViews">How many views a store can hold.</param>
/// <param name="Overlaps">Whether the device fills one batch while it backprojects another, and so holds two.</param>
internal readonly record struct MemoryNeeds(
    long Available,
    int Shares,
    long PerView,
    long PerLoader,
    int MostLoaders,
    int MostViews,
    bool Overlaps
);

/// <summary>How the views of one slab pass through a device.</summary>
/// <param name="Slots">The most views in a batch.</param>
/// <param name="Banks">How many batches are held at once.</param>
/// <param name="Loaders">How many threads load frames.</param>
internal readonly record struct BatchPlan(int Slots, int Banks, int Loaders);

/// <summary>Cuts a job into slabs of the volume and batches of views that fit a device.</summary>
internal static class MemoryPlanner
{
    // Every batch reads and writes the slab once; beyond this many views that no longer counts.
    private const int FullBatch = 64;
    private const int SmallBatch = 4;

    /// <summary>Finds the fewest slabs that fit.</summary>
    /// <param name="device">Where the job runs.</param>
    /// <param name="whole">All of the volume.</param>
    /// <param name="bins">The volume's cardiac phases.</param>
    /// <param name="views">The number of views.</param>
    /// <param name="together">How many views must be on the device at once, or 0 when any batches will do.</param>
    /// <param name="layoutOf">The size of the views that a slab needs.</param>
    public static (Slab Slab, BatchPlan Batches)[] Plan(
        Device device,
        Slab whole,
        int bins,
        int views,
        int together,
        Func<Slab, FrameLayout> layoutOf
    )
    {
        long volumeBytes = whole.Voxels * bins * sizeof(float);
        for (int parts = 1; ; parts = Math.Min(parts + 1 + (parts / 4), whole.Count))
        {
            var plan = new List<(Slab, BatchPlan)>();
            foreach (Slab slab in whole.Split(parts))
            {
                MemoryNeeds needs = device.Needs(layoutOf(slab), volumeBytes);
                long slabBytes =
                    needs.Shares == 0
                        ? 0
                        : (((long)Numbers.Blocks(slab.Count, needs.Shares) * bins) + 2)
                            * slab.SizeI
                            * slab.SizeJ
                            * sizeof(float);
                int fewest =
                    together > 0 ? together
                    : parts == whole.Count ? 1
                    : Math.Min(views, SmallBatch);
                long spare = needs.Available - slabBytes - (fewest * needs.PerView);
                if (spare < needs.PerLoader || fewest > needs.MostViews)
                {
                    if (parts < whole.Count)
                    {
                        break;
                    }

                    throw new InvalidInputException(
                        $"The memory of {device.Name} is {Numbers.Size(Math.Max(needs.PerLoader - spare, 1 << 17))} too small for this "
                            + "reconstruction; raise the limit (--memory), or use a smaller grid."
                    );
                }

                // Batches set the order of the sums. So that threads cannot change them, there is room for loaders that may not run.
                int loaders = (int)Math.Clamp(spare / 2 / needs.PerLoader, 1, Math.Min(FullBatch, views));
                long room = Math.Min(fewest + ((spare - (loaders * needs.PerLoader)) / needs.PerView), needs.MostViews);
                int wanted = together > 0 ? together : Math.Min(views, FullBatch);
                int banks = needs.Overlaps && views > Math.Min(wanted, room) && room >= 2 * fewest ? 2 : 1;
                plan.Add((slab, new((int)Math.Min(wanted, room / banks), banks, Math.Min(loaders, needs.MostLoaders))));
            }

            if (plan.Count == parts)
            {
                return [.. plan];
            }
        }
    }
}
