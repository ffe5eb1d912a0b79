using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Mends a volume whose frames were filtered with a guessed level of air and a guessed outline.</summary>
/// <remarks>
/// FDK is linear, and both guesses change the field of view only smoothly. So the error is the difference between two
/// coarse reconstructions, one with the guesses and one with what the whole scan has shown.
/// </remarks>
internal static class GuessCorrection
{
    private const int CoarseSize = 64,
        MarginVoxels = 2;

    /// <summary>Adds the difference to a volume in 1/mm, beyond the field of view too.</summary>
    public static void Apply(
        Device device,
        LiveScan scan,
        Volume volume,
        double waterPerMm,
        CancellationToken cancellation
    )
    {
        (SurveyedScan guessed, SurveyedScan settled) = scan.Settle(waterPerMm);
        Grid grid = FieldOfView.Cover(settled.Geometry.Orbit, size: CoarseSize);
        Volume Coarse(SurveyedScan frames) =>
            new FdkRun(
                device,
                new() { Units = Units.PerMillimetre, Filter = RampFilter.Hann },
                frames,
                null,
                null,
                grid,
                null,
                cancellation
            ).Execute();
        using Volume before = Coarse(guessed),
            after = Coarse(settled),
            difference = new(Widened(grid));
        int[] size = [difference.Grid.SizeX, difference.Grid.SizeY, difference.Grid.SizeZ];
        float[] values = new float[difference.Grid.Count];
        Array.Fill(values, float.NaN);
        for (int n = 0; n < grid.Count; n++)
        {
            // A voxel that is not seen is exactly 0 in both.
            (int x, int y, int z) = (n % grid.SizeX, n / grid.SizeX % grid.SizeY, n / grid.SizeX / grid.SizeY);
            (float from, float to) = (before[x, y, z], after[x, y, z]);
            values[x + MarginVoxels + (size[0] * (y + MarginVoxels + (size[1] * (z + MarginVoxels))))] =
                from == 0 && to == 0 ? float.NaN : to - from;
        }

        for (int step = 0; step < MarginVoxels; step++)
        {
            Array.ForEach([1, size[0], size[0] * size[1]], stride => values = Spread(values, stride));
        }

        for (int n = 0; n < values.Length; n++)
        {
            difference.Slice(n / (size[0] * size[1]))[n % (size[0] * size[1])] = float.IsNaN(values[n]) ? 0 : values[n];
        }

        volume.Paste(0, difference, 0, device.Threads, add: true);
    }

    private static Grid Widened(Grid grid) =>
        new(
            grid.SizeX + (2 * MarginVoxels),
            grid.SizeY + (2 * MarginVoxels),
            grid.SizeZ + (2 * MarginVoxels),
            grid.SpacingMm,
            grid.CenterMm
        );

    // Unknown voxels take a known neighbour's value, so that interpolation at the rim meets no zeros.
    private static float[] Spread(float[] values, int stride)
    {
        float[] spread = [.. values];
        for (int n = 0; n < values.Length; n++)
        {
            if (float.IsNaN(values[n]))
            {
                spread[n] =
                    n >= stride && !float.IsNaN(values[n - stride])
                        ? values[n - stride]
                        : values[Math.Min(n + stride, values.Length - 1)];
            }
        }

        return spread;
    }
}
