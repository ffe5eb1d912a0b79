namespace CardiacCuda.Gating;

/// <summary>A phase, in cycles, that is linear between knots about a beat apart. It starts at a constant rate.</summary>
internal sealed class PhaseSpline(double start, double end, double rate)
{
    // How strongly neighbouring beats are drawn to the same length, relative to the evidence of one beat.
    private const double Stiffness = 0.03;

    private readonly double[] knots = MathNet.Numerics.Generate.LinearSpaced(
        Math.Max((int)Math.Round(rate * (end - start)), 1) + 1,
        0,
        rate * (end - start)
    );

    public double At(double time)
    {
        (int knot, double weight) = Place(time);
        return double.Lerp(knots[knot], knots[knot + 1], weight);
    }

    public void Shift(double cycles)
    {
        foreach (ref double knot in knots.AsSpan())
        {
            knot += cycles;
        }
    }

    /// <summary>Moves the knots, by at most a limit, to the minimum of the sum over times of curvature · change² / 2 − pull · change.</summary>
    public void Step(double[] times, double[] curvature, double[] pull, double limit)
    {
        var fit = new NormalEquations(knots.Length);
        for (int t = 0; t < times.Length; t++)
        {
            (int knot, double weight) = Place(times[t]);
            fit.Observe([knot, knot + 1], [1 - weight, weight], curvature[t], pull[t]);
        }

        double stiffness = (Stiffness * fit.Trace / knots.Length) + 1e-30;
        for (int knot = 0; knot < knots.Length; knot++)
        {
            fit.Observe([knot], [1], 1e-3 * stiffness, 0);
            if (knot + 2 < knots.Length)
            {
                fit.Observe(
                    [knot, knot + 1, knot + 2],
                    [1, -2, 1],
                    stiffness,
                    -stiffness * (knots[knot] - (2 * knots[knot + 1]) + knots[knot + 2])
                );
            }
        }

        double[] change = fit.Solve();
        for (int knot = 0; knot < knots.Length; knot++)
        {
            knots[knot] += Math.Clamp(change[knot], -limit, limit);
        }
    }

    private (int Knot, double Weight) Place(double time)
    {
        double at = (time - start) / (end - start) * (knots.Length - 1);
        int knot = Math.Clamp((int)at, 0, knots.Length - 2);
        return (knot, at - knot);
    }
}
