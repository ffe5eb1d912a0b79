namespace CardiacCuda.Registration;

/// <summary>Limited-memory BFGS with a bound on each step, which keeps a warp from leaping onto the wrong vessel.</summary>
internal static class Descent
{
    /// <summary>Starts from zeros and returns the best parameters found.</summary>
    /// <param name="count">The number of parameters.</param>
    /// <param name="cost">The cost at some parameters.</param>
    /// <param name="gradient">Sets the gradient where the cost was last taken.</param>
    /// <param name="iterations">The most steps.</param>
    /// <param name="memory">How many steps shape the next; with 0 this is gradient descent.</param>
    /// <param name="longestStep">The most that a parameter changes in one step.</param>
    /// <param name="tolerance">It stops after three steps in a row that gain less.</param>
    public static float[] Minimise(
        int count,
        Func<float[], double> cost,
        Action<float[]> gradient,
        int iterations,
        int memory,
        double longestStep,
        double tolerance
    )
    {
        float[] x = new float[count],
            slope = new float[count];
        double value = cost(x),
            scale = double.MaxValue;
        gradient(slope);
        var history = new List<(float[] Step, float[] Change, double Product)>();
        for (int iteration = 0, idle = 0; iteration < iterations && idle < 3; iteration++)
        {
            float[] direction = Direction(slope, history, scale == double.MaxValue ? 1 : scale);
            double largest = direction.Max(Math.Abs),
                length = Math.Min(scale == double.MaxValue ? longestStep / 4 / largest : 1, longestStep / largest);
            double expected = Signals.Dot(direction, slope),
                reached = double.NaN;
            float[] next = x;
            for (
                int attempt = 0;
                attempt < 5 && expected > 0 && !(reached <= value - (1e-4 * length * expected));
                attempt++
            )
            {
                length *= attempt == 0 ? 1 : 0.3;
                next = [.. x];
                Signals.Add(next, direction, -length);
                reached = cost(next);
            }

            if (!(reached < value))
            {
                break;
            }

            float[] after = new float[count];
            gradient(after);
            (float[] step, float[] change) = (next.Minus(x), after.Minus(slope));
            if (Signals.Dot(step, change) is > 0 and double product)
            {
                scale = product / Signals.Dot(change, change);
                history.Add((step, change, product));
                history.RemoveRange(0, Math.Max(history.Count - memory, 0));
            }

            (idle, x, slope, value) = (value - reached < tolerance ? idle + 1 : 0, next, after, reached);
        }

        return x;
    }

    private static float[] Direction(
        float[] slope,
        List<(float[] Step, float[] Change, double Product)> history,
        double scale
    )
    {
        float[] direction = [.. slope];
        Span<double> shares = stackalloc double[history.Count];
        for (int n = history.Count - 1; n >= 0; n--)
        {
            shares[n] = Signals.Dot(history[n].Step, direction) / history[n].Product;
            Signals.Add(direction, history[n].Change, -shares[n]);
        }

        Signals.Add(direction, direction, scale - 1);
        for (int n = 0; n < history.Count; n++)
        {
            Signals.Add(
                direction,
                history[n].Step,
                shares[n] - (Signals.Dot(history[n].Change, direction) / history[n].Product)
            );
        }

        return direction;
    }
}
