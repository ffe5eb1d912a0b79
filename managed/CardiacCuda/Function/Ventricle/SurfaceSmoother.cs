using static CardiacCuda.Function.VentricleMesh;

namespace CardiacCuda.Function;

/// <summary>Finds the values x at a mesh's vertices that minimise Σ w (x − target)² + stiffness · Σ (second differences of x)².</summary>
internal static class SurfaceSmoother
{
    private const int MostSteps = 200;

    // It keeps a vertex without any edge near the round surface, and the equations definite.
    private const float LeastWeight = 1e-3f;

    /// <summary>By conjugate gradients.</summary>
    public static float[] Solve(float[] targets, float[] weights, float stiffness)
    {
        float[] solution = new float[Count];
        float[] residual = new float[Count];
        Signals.Multiply(targets, weights, residual);
        float[] direction = [.. residual];
        double size = Signals.Dot(residual, residual);
        double goal = 1e-8 * size;
        for (int step = 0; step < MostSteps && size > goal; step++)
        {
            float[] product = NormalProduct(direction, weights, stiffness);
            double length = size / Signals.Dot(direction, product);
            Signals.Add(solution, direction, length);
            Signals.Add(residual, product, -length);

            double sizeBefore = size;
            size = Signals.Dot(residual, residual);
            float[] next = [.. residual];
            Signals.Add(next, direction, size / sizeBefore);
            direction = next;
        }

        return solution;
    }

    private static float[] NormalProduct(float[] values, float[] weights, float stiffness)
    {
        float[] product = new float[Count];
        void AddBend(int before, int here, int after, float gain)
        {
            float force = gain * (values[before] - (2 * values[here]) + values[after]);
            product[before] += force;
            product[here] -= 2 * force;
            product[after] += force;
        }

        for (int vertex = 0; vertex < Count; vertex++)
        {
            product[vertex] += (weights[vertex] + LeastWeight) * values[vertex];
        }

        for (int vertex = 0; vertex < Count - 1; vertex++)
        {
            AddBend(Next(vertex, -1), vertex, Next(vertex), stiffness);
            if (vertex >= Around)
            {
                AddBend(vertex - Around, vertex, Math.Min(vertex + Around, Count - 1), stiffness / 2);
            }
        }

        return product;
    }
}
