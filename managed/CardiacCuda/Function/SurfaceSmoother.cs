using static CardiacCuda.Function.VentricleMesh;

namespace CardiacCuda.Function;

/// <summary>Weighted least squares for a value at each vertex of each phase that is smooth round the rings, along the axis and in time.</summary>
/// <remarks>The wall may move as abruptly as it likes. What should change slowly in time is its shape.</remarks>
internal static class SurfaceSmoother
{
    private const int Steps = 80;

    /// <summary>By conjugate gradients. The arrays hold phase after phase.</summary>
    public static float[] Solve(float[] targets, float[] weights, double stiffness)
    {
        float[] x = new float[targets.Length],
            residual = new float[targets.Length];
        Signals.Multiply(targets, weights, residual);
        float[] direction = [.. residual];
        double size = Signals.Dot(residual, residual),
            first = size;
        for (int step = 0; step < Steps && size > 1e-7 * first; step++)
        {
            float[] product = Apply(direction, weights, (float)stiffness);
            double length = size / Signals.Dot(direction, product),
                before = size;
            Signals.Add(x, direction, length);
            Signals.Add(residual, product, -length);
            size = Signals.Dot(residual, residual);
            Signals.Add(direction, direction, (size / before) - 1);
            Signals.Add(direction, residual, 1);
        }

        return x;
    }

    [System.Runtime.CompilerServices.MethodImpl(
        System.Runtime.CompilerServices.MethodImplOptions.AggressiveOptimization
    )]
    private static float[] Apply(float[] x, float[] weights, float stiffness)
    {
        float[] result = new float[x.Length],
            bends = new float[x.Length];
        void Spread(int before, int here, int after, float force) =>
            (result[before], result[here], result[after]) = (
                result[before] + force,
                result[here] - (2 * force),
                result[after] + force
            );
        for (int pass = 0; pass < 2; pass++)
        {
            for (int n = 0; n < x.Length; n++)
            {
                int vertex = n % Count,
                    start = n - vertex,
                    left = start + Next(vertex, -1),
                    right = start + Next(vertex);
                if (pass == 0)
                {
                    result[n] += (weights[n] + 1e-3f) * x[n];
                    bends[n] = vertex < Count - 1 ? x[left] - (2 * x[n]) + x[right] : 0;
                }
                else if (vertex < Count - 1)
                {
                    Spread(
                        left,
                        n,
                        right,
                        stiffness
                            * (
                                (2 * bends[n])
                                - (0.5f * (bends[(n + Count) % x.Length] + bends[(n + x.Length - Count) % x.Length]))
                            )
                    );
                    int above = Math.Min(n + Around, start + Count - 1);
                    if (vertex >= Around)
                    {
                        Spread(n - Around, n, above, 0.5f * stiffness * (x[n - Around] - (2 * x[n]) + x[above]));
                    }
                }
            }
        }

        return result;
    }
}
