using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Imaging;

/// <summary>Small operations on images, on the host.</summary>
internal static class ImageFilters
{
    /// <summary>The mean of each whole square of pixels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Image2D Binned(ReadOnlySpan<float> pixels, int columns, int bin)
    {
        var binned = new Image2D(columns / bin, pixels.Length / columns / bin);
        float[] sums = new float[columns];
        for (int y = 0; y < binned.Rows; y++)
        {
            Array.Clear(sums);
            for (int row = y * bin; row < (y + 1) * bin; row++)
            {
                Signals.Add(sums, pixels.Slice(row * columns, columns), 1.0 / (bin * bin));
            }

            Span<float> line = binned.Row(y);
            for (int tap = 0; tap < bin; tap++)
            {
                for (int x = 0; x < line.Length; x++)
                {
                    line[x] += sums[(x * bin) + tap];
                }
            }
        }

        return binned;
    }

    /// <summary>The next level of a pyramid.</summary>
    public static Image2D Halved(this Image2D image) => Binned(image.Smoothed().Values, image.Columns, 2);

    /// <summary>Convolved with (1, 2, 1) / 4 each way, which is a Gaussian of 0.7 pixels. The edges are repeated.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Image2D Smoothed(this Image2D image)
    {
        var smooth = new Image2D(image.Columns, image.Rows);
        float[] line = new float[image.Columns + 2];
        for (int y = 0; y < image.Rows; y++)
        {
            Blend(
                image.Row(Math.Max(y - 1, 0)),
                image.Row(y),
                image.Row(Math.Min(y + 1, image.Rows - 1)),
                line.AsSpan(1, image.Columns)
            );
            (line[0], line[^1]) = (line[1], line[^2]);
            Blend(line, line.AsSpan(1), line.AsSpan(2), smooth.Row(y));
        }

        return smooth;
    }

    /// <summary>Convolved with a Gaussian. Beyond the edges the image repeats them, or is 0.</summary>
    public static Image2D Blurred(this Image2D image, double sigma, bool repeatEdges) =>
        image.Convolved(Signals.Gaussian(sigma), repeatEdges);

    /// <summary>Convolved with the same taps along rows and along columns.</summary>
    public static Image2D Convolved(this Image2D image, float[] taps, bool repeatEdges)
    {
        for (int pass = 0; pass < 2; pass++)
        {
            image = image.Transposed();
            for (int y = 0; y < image.Rows; y++)
            {
                Span<float> row = image.Row(y);
                (
                    repeatEdges
                        ? Signals.Convolve(row, taps)
                        : Signals.Convolve([0, .. row, 0], taps).AsSpan(1, row.Length)
                ).CopyTo(row);
            }
        }

        return image;
    }

    public static Image2D Transposed(this Image2D image)
    {
        var result = new Image2D(image.Rows, image.Columns);
        for (int n = 0; n < image.Values.Length; n++)
        {
            result.Values[(n % image.Columns * image.Rows) + (n / image.Columns)] = image.Values[n];
        }

        return result;
    }

    /// <summary>The value below which a share of the pixels lie, to a 4096th of their range.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Quantile(this Image2D image, double share)
    {
        (float low, float high) = image.Range();
        int[] counts = new int[4097];
        float scale = high > low ? 4096 / (high - low) : 0;
        foreach (float value in image.Values)
        {
            counts[(int)((value - low) * scale)]++;
        }

        int bin = 0;
        for (double left = share * image.Values.Length; bin < 4096 && (left -= counts[bin]) > 0; )
        {
            bin++;
        }

        return low + ((high - low) * bin / 4096);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (float Low, float High) Range(this Image2D image)
    {
        (float low, float high) = (float.MaxValue, float.MinValue);
        foreach (float value in image.Values)
        {
            (low, high) = (float.MinNative(low, value), float.MaxNative(high, value));
        }

        return (low, high);
    }

    /// <summary>Each value's excess x over a floor, saturated to x / (1 + softness · x); in place unless another image is given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Image2D Map(this Image2D image, float floor, float softness, Image2D? result = null)
    {
        (float[] from, float[] to) = (image.Values, (result ?? image).Values);
        int n = 0;
        for (; n <= to.Length - Vector<float>.Count; n += Vector<float>.Count)
        {
            var excess = Vector.MaxNative(new Vector<float>(from, n) - new Vector<float>(floor), Vector<float>.Zero);
            (excess / (Vector<float>.One + (excess * softness))).CopyTo(to, n);
        }

        for (; n < to.Length; n++)
        {
            to[n] = Math.Max(from[n] - floor, 0) / (1 + (Math.Max(from[n] - floor, 0) * softness));
        }

        return result ?? image;
    }

    /// <summary>Bilinear, and 0 outside.</summary>
    public static float At(this Image2D image, double x, double y)
    {
        if (!(x >= 0 && y >= 0 && x < image.Columns - 1 && y < image.Rows - 1))
        {
            return 0;
        }

        (int n, float right) = (((int)y * image.Columns) + (int)x, (float)(x - (int)x));
        float[] values = image.Values;
        return float.Lerp(
            float.Lerp(values[n], values[n + 1], right),
            float.Lerp(values[n + image.Columns], values[n + image.Columns + 1], right),
            (float)(y - (int)y)
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Blend(
        ReadOnlySpan<float> before,
        ReadOnlySpan<float> middle,
        ReadOnlySpan<float> after,
        Span<float> result
    )
    {
        int x = 0;
        for (; x <= result.Length - Vector<float>.Count; x += Vector<float>.Count)
        {
            (
                (new Vector<float>(middle[x..]) * 0.5f)
                + ((new Vector<float>(before[x..]) + new Vector<float>(after[x..])) * 0.25f)
            ).CopyTo(result[x..]);
        }

        for (; x < result.Length; x++)
        {
            result[x] = (middle[x] * 0.5f) + ((before[x] + after[x]) * 0.25f);
        }
    }
}
