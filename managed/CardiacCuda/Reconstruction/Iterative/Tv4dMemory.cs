using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>Refuses a 4-D reconstruction that cannot fit into memory, before any of its work.</summary>
internal static class Tv4dMemory
{
    private const int PaperImages = 8;

    // Our method solves on voxels of its own, about 1 mm or more, so its need hardly depends on the user's grid.
    private const double LeastDeformedBytes = 4 << 20;

    /// <summary>The result, whose pages cost nothing until they are written, once the solver is known to fit beside it.</summary>
    /// <param name="device">Where the solver runs.</param>
    /// <param name="grid">The user's.</param>
    /// <param name="bins">The phases of the result.</param>
    /// <param name="solvedBins">Those that are solved.</param>
    /// <param name="preset">The method.</param>
    public static Volume Reserve(Device device, Grid grid, int bins, int solvedBins, Preset preset)
    {
        Volume.RequireRoom(grid, bins);
        double phase = (double)grid.Count * sizeof(float);
        double solver = preset == Preset.Paper ? PaperImages * solvedBins * phase : LeastDeformedBytes;
        double together = solver + (bins * phase);
        if (solver > device.WorkspaceBytes || together > device.HostBytes)
        {
            double needed = device.HostBytes is null ? solver : together;
            throw new InvalidInputException(
                $"Solving for {grid.SizeX}×{grid.SizeY}×{grid.SizeZ}×{bins} voxels needs at least {Numbers.Size(needed)}, "
                    + $"more than the {Numbers.Size(device.WorkspaceBytes)} of {device.Name}; raise the limit (--memory), or use larger voxels."
            );
        }

        // A limit on the address space shows only when memory is asked for.
        using var trial = new NativeBuffer((long)Math.Min(solver, NativeBuffer.MachineBytes) / sizeof(float));
        return new(grid, bins);
    }
}
