using System.Runtime.CompilerServices;

namespace CardiacCuda.Imaging;

/// <summary>Values between the voxels, and by rank.</summary>
internal static class VolumeSampling
{
    /// <summary>The value that so many voxels exceed, to 1%; 0 when fewer are positive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float ValueOfRank(this Volume volume, double voxels, int bin = 0)
    {
        // The bits of positive floats are ordered as the floats are.
        long[] counts = new long[1 << 16];
        for (int z = 0; z < volume.Grid.SizeZ; z++)
        {
            foreach (float value in volume.Slice(z, bin))
            {
                counts[BitConverter.SingleToUInt32Bits(value) >> 16]++;
            }
        }

        int level = (1 << 15) - 1;
        while (level > 0 && (voxels -= counts[level]) > 0)
        {
            level--;
        }

        return BitConverter.Int32BitsToSingle(level << 16);
    }

    /// <summary>Trilinear, with the edges repeated.</summary>
    public static unsafe float At(this Volume volume, Vector3D position, int bin)
    {
        Grid grid = volume.Grid;
        Vector3D index = grid.IndexOf(position);
        static (long First, long Step, float Share) Split(double at, int size, long stride)
        {
            at = at > 0 ? Math.Min(at, size - 1) : 0;
            return ((int)at * stride, at < size - 1 ? stride : 0, (float)(at - (int)at));
        }

        (long x, long right, float u) = Split(index.X, grid.SizeX, 1);
        (long y, long down, float v) = Split(index.Y, grid.SizeY, grid.SizeX);
        (long z, long up, float w) = Split(index.Z, grid.SizeZ, grid.Stride(2));
        float* near = volume.Pointer(bin) + x + y + z,
            far = near + up;
        return float.Lerp(
            float.Lerp(float.Lerp(near[0], near[right], u), float.Lerp(near[down], near[down + right], u), v),
            float.Lerp(float.Lerp(far[0], far[right], u), float.Lerp(far[down], far[down + right], u), v),
            w
        );
    }
}
