using System.Runtime.CompilerServices;

namespace CardiacCuda.Registration;

/// <summary>Few parameters that move all the points of a grid: an affine map, or a coarser spline. A unit of any moves them by about a pixel.</summary>
internal sealed class WarpBasis
{
    private readonly Axis across;
    private readonly Axis down;
    private readonly bool affine;
    private readonly float[] half;

    /// <param name="grid">The points.</param>
    /// <param name="coarseness">How many of the grid's cells make one of the coarser spline; 0 for an affine map.</param>
    public WarpBasis(Warp grid, int coarseness)
    {
        (across, down, affine) = (Axis.Of(grid.Columns, coarseness), Axis.Of(grid.Rows, coarseness), coarseness == 0);
        half = new float[down.Size * grid.Columns];
    }

    public int Count => 2 * across.Size * down.Size;

    /// <summary>Adds the parameters' displacements to the points.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Expand(float[] parameters, float[] points)
    {
        (int columns, int rows) = (across.First.Length, down.First.Length);
        for (int plane = 0; plane < 2; plane++)
        {
            for (int row = 0; row < down.Size; row++)
            {
                for (int x = 0, start = ((plane * down.Size) + row) * across.Size; x < columns; x++)
                {
                    float sum = 0;
                    for (int tap = 0; tap < across.Taps; tap++)
                    {
                        sum += across.Weights[(x * across.Taps) + tap] * parameters[start + across.First[x] + tap];
                    }

                    half[(row * columns) + x] = sum;
                }
            }

            for (int n = 0; n < down.Weights.Length; n++)
            {
                (int y, int tap) = Math.DivRem(n, down.Taps);
                Signals.Add(
                    points.AsSpan(((plane * rows) + y) * columns, columns),
                    half.AsSpan((down.First[y] + tap) * columns),
                    down.Weights[n]
                );
            }
        }
    }

    /// <summary>From a gradient by the points to one by the parameters.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reduce(float[] points, float[] parameters)
    {
        (int columns, int rows) = (across.First.Length, down.First.Length);
        Array.Clear(parameters);
        for (int plane = 0; plane < 2; plane++)
        {
            Array.Clear(half);
            for (int n = 0; n < down.Weights.Length; n++)
            {
                (int y, int tap) = Math.DivRem(n, down.Taps);
                Signals.Add(
                    half.AsSpan((down.First[y] + tap) * columns, columns),
                    points.AsSpan(((plane * rows) + y) * columns),
                    down.Weights[n]
                );
            }

            for (int row = 0; row < down.Size; row++)
            {
                for (int x = 0, start = ((plane * down.Size) + row) * across.Size; x < columns; x++)
                {
                    for (int tap = 0; tap < across.Taps; tap++)
                    {
                        parameters[start + across.First[x] + tap] +=
                            across.Weights[(x * across.Taps) + tap] * half[(row * columns) + x];
                    }
                }
            }
        }

        // The product of x and y is no part of an affine map.
        if (affine)
        {
            parameters[3] = parameters[7] = 0;
        }
    }

    private sealed record Axis(int Size, int Taps, int[] First, float[] Weights)
    {
        public static Axis Of(int points, int coarseness)
        {
            IEnumerable<int> all = Enumerable.Range(0, points);
            if (coarseness <= 1)
            {
                return coarseness == 1
                    ? new(points, 1, [.. all], [.. all.Select(_ => 1f)])
                    : new(
                        2,
                        2,
                        new int[points],
                        [.. all.SelectMany(n => new[] { 1, 4 * ((n / (points - 1f)) - 0.5f) })]
                    );
            }

            int cells = Numbers.Blocks(points - 1, coarseness);
            double[][] weights = [.. all.Select(_ => new double[4])];
            int[] first = [.. all.Select(n => Warp.Weigh((double)n * cells / (points - 1), cells + 3, weights[n]))];
            return new(cells + 3, 4, first, [.. weights.SelectMany(taps => taps).Select(weight => (float)weight)]);
        }
    }
}
