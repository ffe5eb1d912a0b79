using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A first image of the vessels, from one frame of each beat.</summary>
/// <remarks>
/// Filtered backprojection of so few views is mostly streaks. Here a voxel takes a low quantile of what the views show
/// on its rays. So it is bright only where nearly all of them see a vessel, and a beat without agent does no harm.
/// </remarks>
internal static class KeyFrameImage
{
    private const double Quantile = 0.3;

    /// <param name="frames">The vessels.</param>
    /// <param name="keys">The frames to use.</param>
    /// <param name="shifts">How far the heart is displaced in each of them.</param>
    /// <param name="region">A cube. The voxels outside the largest ball in it stay 0.</param>
    /// <param name="threads">How many work.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <returns>Line integrals.</returns>
    public static Volume Make(
        VesselFrames frames,
        int[] keys,
        Vector3D[] shifts,
        Grid region,
        int threads,
        CancellationToken cancellation
    )
    {
        Image2D[] images = Array.ConvertAll(keys, key => frames.CoarseVessels[key]!);
        ProjectionMatrix[] views = Array.ConvertAll(keys, key => frames.CoarseGeometry.Orbit.Views[key]);
        var volume = new Volume(region);
        try
        {
            Workers.For(region.SizeZ, threads, (_, z) => FillSlice(volume, z, images, views, shifts), cancellation);
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    /// <summary>Grows as the rays of the key frames meet better: the values of the 200th and the 1,000th brightest voxel.</summary>
    public static double Clarity(Volume image) => image.ValueOfRank(200) + image.ValueOfRank(1000);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FillSlice(Volume volume, int z, Image2D[] images, ProjectionMatrix[] views, Vector3D[] shifts)
    {
        Grid region = volume.Grid;
        double radius = (region.SizeX - 1) / 2.0;
        int rank = (int)(Quantile * images.Length);

        // For each voxel of a row, its lowest values so far in rising order.
        float[] lowest = new float[region.SizeX * (rank + 1)];
        for (int y = 0; y < region.SizeY; y++)
        {
            double reach = Math.Sqrt(
                Math.Max((radius * radius) - Numbers.Square(y - radius) - Numbers.Square(z - radius), 0)
            );
            int first = (int)Math.Ceiling(radius - reach);
            int end = (int)Math.Ceiling(radius + reach);
            Array.Fill(lowest, float.MaxValue);
            for (int n = 0; n < images.Length; n++)
            {
                Vector3D start = (views[n].Linear * (region.Position(0, y, z) + shifts[n])) + views[n].Translation;
                Vector3D step = views[n].Linear * new Vector3D(region.SpacingMm.X, 0, 0);
                for (int x = first; x < end; x++)
                {
                    double inverse = 1 / (start.Z + (x * step.Z));
                    float value = images[n].At((start.X + (x * step.X)) * inverse, (start.Y + (x * step.Y)) * inverse);
                    foreach (ref float kept in lowest.AsSpan(x * (rank + 1), rank + 1))
                    {
                        float lower = float.MinNative(kept, value);
                        value = float.MaxNative(kept, value);
                        kept = lower;
                    }
                }
            }

            Span<float> row = volume.Slice(z).Slice(y * region.SizeX, region.SizeX);
            for (int x = first; x < end; x++)
            {
                row[x] = lowest[(x * (rank + 1)) + rank];
            }
        }
    }
}
