using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Motion;

/// <summary>Weighted sums of a matrix's rows, to which all products of the motion model come down.</summary>
internal static class Rows
{
    private const int WidestVector = 8;

    /// <summary>The least length of a row that is whole vectors.</summary>
    public static int Padded(int length) => Numbers.Blocks(length, WidestVector) * WidestVector;

    /// <summary>Adds Σ weights[n] · (the row of the matrix that starts at starts[n]) to the sums.</summary>
    /// <remarks>A row is as long as the sums, and must lie inside the matrix.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe void Combine(
        ReadOnlySpan<float> weights,
        ReadOnlySpan<int> starts,
        ReadOnlySpan<float> matrix,
        Span<float> sums
    )
    {
        int lanes = Vector<float>.Count;
        starts = starts[..weights.Length];
        fixed (float* values = matrix)
        fixed (float* results = sums)
        {
            int x = 0;

            // Three sums at once hide the latency of the additions, and suit rows with an x, a y and a z part.
            for (; x + (3 * lanes) <= sums.Length; x += 3 * lanes)
            {
                Vector<float> first = Vector.Load(results + x);
                Vector<float> second = Vector.Load(results + x + lanes);
                Vector<float> third = Vector.Load(results + x + (2 * lanes));
                for (int n = 0; n < weights.Length; n++)
                {
                    float* row = values + starts[n] + x;
                    var weight = new Vector<float>(weights[n]);
                    first += weight * Vector.Load(row);
                    second += weight * Vector.Load(row + lanes);
                    third += weight * Vector.Load(row + (2 * lanes));
                }

                first.Store(results + x);
                second.Store(results + x + lanes);
                third.Store(results + x + (2 * lanes));
            }

            for (; x + lanes <= sums.Length; x += lanes)
            {
                Vector<float> sum = Vector.Load(results + x);
                for (int n = 0; n < weights.Length; n++)
                {
                    sum += weights[n] * Vector.Load(values + starts[n] + x);
                }

                sum.Store(results + x);
            }

            for (; x < sums.Length; x++)
            {
                for (int n = 0; n < weights.Length; n++)
                {
                    results[x] += weights[n] * values[starts[n] + x];
                }
            }
        }
    }

    /// <summary>Adds left · right to the product. All are stored row by row, and right has so many rows.</summary>
    public static void AddProduct(ReadOnlySpan<float> left, ReadOnlySpan<float> right, int inner, Span<float> product)
    {
        int width = right.Length / inner;
        int[] starts = [.. Enumerable.Range(0, inner).Select(row => row * width)];
        for (int row = 0; row < left.Length / inner; row++)
        {
            Combine(left.Slice(row * inner, inner), starts, right, product.Slice(row * width, width));
        }
    }

    public static float[] Product(ReadOnlySpan<float> left, ReadOnlySpan<float> right, int inner)
    {
        float[] product = new float[left.Length / inner * (right.Length / inner)];
        AddProduct(left, right, inner, product);
        return product;
    }

    public static float[] Transposed(ReadOnlySpan<float> matrix, int rows)
    {
        int columns = matrix.Length / rows;
        float[] transposed = new float[matrix.Length];
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < columns; column++)
            {
                transposed[(column * rows) + row] = matrix[(row * columns) + column];
            }
        }

        return transposed;
    }

    /// <summary>Adds a[n] · b[n] to each sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddEach(ReadOnlySpan<float> a, ReadOnlySpan<float> b, Span<float> sums)
    {
        int n = 0;
        for (; n <= sums.Length - Vector<float>.Count; n += Vector<float>.Count)
        {
            Vector<float> products = new Vector<float>(a[n..]) * new Vector<float>(b[n..]);
            (new Vector<float>(sums[n..]) + products).CopyTo(sums[n..]);
        }

        for (; n < sums.Length; n++)
        {
            sums[n] += a[n] * b[n];
        }
    }
}
