using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Function;

/// <summary>Values on a box of at least two voxels a side, x fastest. Beyond the box its outermost values go on.</summary>
internal sealed class Image3D(VoxelBox box, float[] values)
{
    private readonly Vector3 lastCell = new Vector3(box.SizeX, box.SizeY, box.SizeZ) - new Vector3(1.001f);

    public VoxelBox Box { get; } = box;

    public float[] Values { get; } = values;

    /// <summary>The image of a function of the world position.</summary>
    public static Image3D Sample(VoxelBox box, Func<Vector3, float> valueAt)
    {
        float[] values = new float[box.Count];
        for (int offset = 0; offset < values.Length; offset++)
        {
            values[offset] = valueAt(box.ToWorld(box.IndexAt(offset)));
        }

        return new(box, values);
    }

    /// <summary>The trilinear value at a world position.</summary>
    public float At(Vector3 position) => AtIndex(Box.ToIndex(position), out _);

    /// <summary>The trilinear value at voxel coordinates, and its gradient along them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float AtIndex(Vector3 index, out Vector3 gradient)
    {
        Vector3 inside = Vector3.MinNative(Vector3.MaxNumber(index, Vector3.Zero), lastCell);
        Vector3 cell = Vector3.Truncate(inside);
        Vector3 share = inside - cell;
        int row = Box.SizeX;
        int slice = row * Box.SizeY;
        int near =
            float.ConvertToIntegerNative<int>(cell.X)
            + (float.ConvertToIntegerNative<int>(cell.Y) * row)
            + (float.ConvertToIntegerNative<int>(cell.Z) * slice);
        int far = near + slice;

        // The four edges of the cell that run along x.
        float[] v = Values;
        var starts = new Vector4(v[near], v[near + row], v[far], v[far + row]);
        Vector4 rises = new Vector4(v[near + 1], v[near + row + 1], v[far + 1], v[far + row + 1]) - starts;
        Vector4 onEdges = starts + (rises * share.X);
        var alongY = new Vector4(1 - share.Y, share.Y, 1 - share.Y, share.Y);
        var alongZ = new Vector4(1 - share.Z, 1 - share.Z, share.Z, share.Z);
        Vector4 weights = alongY * alongZ;
        gradient = new(
            Vector4.Dot(rises, weights),
            Vector4.Dot(onEdges, alongZ * new Vector4(-1, 1, -1, 1)),
            Vector4.Dot(onEdges, alongY * new Vector4(-1, -1, 1, 1))
        );
        return Vector4.Dot(onEdges, weights);
    }

    /// <summary>The image under a Gaussian of a standard deviation in millimetres.</summary>
    public Image3D Smoothed(float sigmaMm)
    {
        Vector3 sigma = new Vector3(sigmaMm) / Box.SpacingMm;
        float[] smooth = SmoothRows(Values, sigma.X);
        smooth = SmoothAcrossRows(smooth, Box.SizeX, Box.SizeY, sigma.Y);
        smooth = SmoothAcrossRows(smooth, Box.SizeX * Box.SizeY, Box.SizeZ, sigma.Z);
        return new(Box, smooth);
    }

    /// <summary>Every second voxel, after smoothing by one voxel.</summary>
    public Image3D Halved() => Sample(Box.Halved(), Smoothed(Box.SpacingMm.X).At);

    private float[] SmoothRows(float[] from, float sigma)
    {
        float[] taps = Signals.Gaussian(sigma);
        float[] to = new float[from.Length];
        for (int start = 0; start < from.Length; start += Box.SizeX)
        {
            Signals.Convolve(from.AsSpan(start, Box.SizeX), taps).CopyTo(to, start);
        }

        return to;
    }

    // Along an axis that has so many runs of neighbouring values.
    private static float[] SmoothAcrossRows(float[] from, int run, int count, float sigma)
    {
        float[] taps = Signals.Gaussian(sigma);
        float[] to = new float[from.Length];
        for (int line = 0; line < from.Length / run; line++)
        {
            int place = line % count;
            for (int tap = 0; tap < taps.Length; tap++)
            {
                int neighbour = Math.Clamp(place + tap - (taps.Length / 2), 0, count - 1);
                ReadOnlySpan<float> source = from.AsSpan((line - place + neighbour) * run, run);
                Signals.Add(to.AsSpan(line * run, run), source, taps[tap]);
            }
        }

        return to;
    }
}
