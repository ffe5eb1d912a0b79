using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>Limited-memory BFGS over a lattice of vectors, with a preconditioner (Nocedal 1980, doi:10.2307/2006193).</summary>
/// <param name="cost">Returns the cost of its first argument, and adds the gradient to its second.</param>
/// <param name="precondition">A symmetric, positive guess at the shape of the inverse Hessian.</param>
internal sealed class QuasiNewton(Func<Vector3[], Vector3[], double> cost, Func<Vector3[], Vector3[]> precondition)
{
    private const int Memory = 6;
    private const int MostHalvings = 6;

    // No control point moves further in one step, in the unit of the vectors.
    private const float LongestMove = 1.5f;

    private readonly List<(Vector3[] Move, Vector3[] Change, double Curvature)> history = [];

    /// <summary>Descends from a start until the cost stops falling or the steps are used up.</summary>
    public Vector3[] Minimise(Vector3[] start, int mostSteps)
    {
        const double Settled = 5e-4;
        Vector3[] point = start;
        var gradient = new Vector3[start.Length];
        double value = cost(point, gradient);
        for (int step = 0; step < mostSteps; step++)
        {
            if (Step(point, value, Ascent(gradient)) is not (Vector3[] next, double nextValue, Vector3[] nextGradient))
            {
                break;
            }

            Remember(Sum(next, point, -1), Sum(nextGradient, gradient, -1));
            bool hasSettled = step > Memory && value - nextValue < Settled * value;
            point = next;
            value = nextValue;
            gradient = nextGradient;
            if (hasSettled)
            {
                break;
            }
        }

        return point;
    }

    // Halves the step until the cost falls.
    private (Vector3[] Point, double Value, Vector3[] Gradient)? Step(Vector3[] point, double value, Vector3[] ascent)
    {
        float longest = ascent.Max(move => move.Length());
        float length = history.Count == 0 ? 0.3f * LongestMove / longest : Math.Min(1, LongestMove / longest);
        for (int halving = 0; halving < MostHalvings && longest > 0; halving++, length /= 2)
        {
            Vector3[] next = Sum(point, ascent, -length);
            var gradient = new Vector3[point.Length];
            double nextValue = cost(next, gradient);
            if (nextValue < value)
            {
                return (next, nextValue, gradient);
            }
        }

        return null;
    }

    private void Remember(Vector3[] move, Vector3[] change)
    {
        double curvature = Dot(move, change);
        if (curvature > 0)
        {
            history.Add((move, change, curvature));
        }

        if (history.Count > Memory)
        {
            history.RemoveAt(0);
        }
    }

    // The two-loop recursion: the estimate of the inverse Hessian times the gradient.
    private Vector3[] Ascent(Vector3[] gradient)
    {
        if (history.Count == 0)
        {
            return precondition(gradient);
        }

        Vector3[] ascent = gradient;
        double[] shares = new double[history.Count];
        for (int n = history.Count - 1; n >= 0; n--)
        {
            shares[n] = Dot(history[n].Move, ascent) / history[n].Curvature;
            ascent = Sum(ascent, history[n].Change, -shares[n]);
        }

        double scale = history[^1].Curvature / Dot(history[^1].Change, precondition(history[^1].Change));
        ascent = Sum(new Vector3[ascent.Length], precondition(ascent), scale);
        for (int n = 0; n < history.Count; n++)
        {
            double share = Dot(history[n].Change, ascent) / history[n].Curvature;
            ascent = Sum(ascent, history[n].Move, shares[n] - share);
        }

        return ascent;
    }

    private static double Dot(Vector3[] a, Vector3[] b) => Signals.Dot(a.Flat(), b.Flat());

    private static Vector3[] Sum(Vector3[] a, Vector3[] b, double gainOfB)
    {
        Vector3[] sum = [.. a];
        Signals.Add(sum.Flat(), b.Flat(), gainOfB);
        return sum;
    }
}
