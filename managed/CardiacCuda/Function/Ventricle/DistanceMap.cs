using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>Euclidean distances to the nearest dark voxel, one axis after another (Saito and Toriwaki 1994).</summary>
internal static class DistanceMap
{
    private const float FarthestMm = 40;

    /// <summary>For each voxel, the millimetres to the nearest one that is not above the threshold, up to 40.</summary>
    public static float[] Inside(Image3D image, float threshold)
    {
        VoxelBox box = image.Box;
        Vector3 side = box.SpacingMm;
        float[] squares = Array.ConvertAll(image.Values, value => value > threshold ? FarthestMm * FarthestMm : 0);
        squares = Spread(squares, 1, box.SizeX, side.X);
        squares = Spread(squares, box.SizeX, box.SizeY, side.Y);
        squares = Spread(squares, box.SizeX * box.SizeY, box.SizeZ, side.Z);
        return Array.ConvertAll(squares, MathF.Sqrt);
    }

    // What lies beyond the box counts as dark.
    private static float[] Spread(float[] squares, int stride, int count, float sideMm)
    {
        float[] spread = new float[squares.Length];
        for (int offset = 0; offset < squares.Length; offset++)
        {
            float least = squares[offset];
            int place = least > 0 ? offset / stride % count : 0;
            for (int step = 1; step * step * sideMm * sideMm < least; step++)
            {
                float before = place - step >= 0 ? squares[offset - (step * stride)] : 0;
                float after = place + step < count ? squares[offset + (step * stride)] : 0;
                least = Math.Min(least, Math.Min(before, after) + (step * step * sideMm * sideMm));
            }

            spread[offset] = least;
        }

        return spread;
    }
}
