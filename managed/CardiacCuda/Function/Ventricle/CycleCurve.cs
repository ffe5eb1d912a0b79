namespace CardiacCuda.Function;

/// <summary>A smooth, periodic curve through values at evenly spaced phases. Time is counted in cycles.</summary>
/// <remarks>It is a Catmull-Rom spline, which unlike a Fourier series does not ring after the steep fall of systole.</remarks>
internal sealed class CycleCurve(IReadOnlyList<double> values)
{
    private const int Samples = 400;

    /// <summary>The phase of the least value.</summary>
    public double PhaseOfMinimum => Phases.MinBy(At);

    /// <summary>The fastest fall, per cycle, as a positive number.</summary>
    public double FastestFall => -Slopes.Min();

    /// <summary>The fastest rise, per cycle.</summary>
    public double FastestRise => Slopes.Max();

    private static IEnumerable<double> Phases => Enumerable.Range(0, Samples).Select(n => (double)n / Samples);

    private IEnumerable<double> Slopes => Phases.Select(phase => (At(phase + (1.0 / Samples)) - At(phase)) * Samples);

    private double At(double phase)
    {
        double place = phase * values.Count;
        int bin = (int)place;
        double t = place - bin;
        double Value(int offset) => values[(bin + offset + values.Count) % values.Count];
        double rise = Value(1) - Value(0);
        double startSlope = (Value(1) - Value(-1)) / 2;
        double endSlope = (Value(2) - Value(0)) / 2;
        double bow = ((1 - t) * (startSlope - rise)) - (t * (endSlope - rise));
        return Value(0) + (t * rise) + (t * (1 - t) * bow);
    }
}
