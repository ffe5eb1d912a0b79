using CardiacCuda.Native;

namespace CardiacCuda.Imaging;

/// <summary>A 3-D image, or a 4-D one whose bin k is the cardiac phase k / <see cref="Bins"/>.</summary>
/// <remarks>The voxels lie outside the managed heap. Dispose the volume to free them; spans are void after that.</remarks>
public sealed class Volume : IDisposable
{
    private readonly NativeBuffer voxels;

    /// <summary>Creates a volume of zeros.</summary>
    /// <exception cref="InvalidInputException">It would not fit into this machine's memory.</exception>
    public Volume(Grid grid, int bins = 1)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(bins);
        RequireRoom(grid, bins);
        Grid = grid;
        Bins = bins;
        voxels = new NativeBuffer(grid.Count * bins);
    }

    /// <summary>Where the voxels are.</summary>
    public Grid Grid { get; }

    /// <summary>The number of cardiac phases; 1 for a 3-D image.</summary>
    public int Bins { get; }

    /// <summary>What the reconstruction that made this volume noticed and how long it took; otherwise empty.</summary>
    public RunReport Report { get; internal set; } = new();

    /// <summary>One voxel.</summary>
    public ref float this[int x, int y, int z, int bin = 0] => ref Slice(z, bin).Slice(y * Grid.SizeX, Grid.SizeX)[x];

    /// <summary>The voxels at one z, x fastest.</summary>
    public Span<float> Slice(int z, int bin = 0)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)z, (uint)Grid.SizeZ, nameof(z));
        return voxels.Span((bin * Grid.Count) + (z * Grid.Stride(2)), Grid.SizeX * Grid.SizeY);
    }

    /// <inheritdoc/>
    public void Dispose() => voxels.Dispose();

    internal static void RequireRoom(Grid grid, int bins)
    {
        double bytes = (double)grid.Count * bins * sizeof(float);
        if (bytes > NativeBuffer.MachineBytes)
        {
            throw new InvalidInputException(
                $"A grid of {grid.SizeX}×{grid.SizeY}×{grid.SizeZ}{(bins > 1 ? $"×{bins}" : "")} voxels needs "
                    + $"{Numbers.Size(bytes)}, and this machine has {Numbers.Size(NativeBuffer.MachineBytes)} of memory."
            );
        }
    }

    /// <summary>A volume whose bins are made one after another. Their reports are added to the given one.</summary>
    internal static Volume Stack(Grid grid, int bins, RunReport report, Func<int, Volume> make)
    {
        Volume all = bins == 1 ? make(0) : new(grid, bins);
        try
        {
            report.Add(all.Report);
            for (int bin = 0; bins > 1 && bin < bins; bin++)
            {
                using Volume one = make(bin);
                report.Add(one.Report);
                for (int z = 0; z < grid.SizeZ; z++)
                {
                    one.Slice(z).CopyTo(all.Slice(z, bin));
                }
            }

            all.Report = report;
            return all;
        }
        catch
        {
            all.Dispose();
            throw;
        }
    }

    internal unsafe float* Pointer(int bin) => voxels.Pointer + (bin * Grid.Count);
}
