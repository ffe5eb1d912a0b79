using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Reconstruction;

/// <summary>That the depth of breath in one frame exceeds that in another by so much.</summary>
/// <param name="From">A place among the curve's frames.</param>
/// <param name="To">Another.</param>
/// <param name="RiseMm">The depth at the second less that at the first.</param>
/// <param name="Weight">How sure that is.</param>
internal readonly record struct BreathRise(int From, int To, double RiseMm, double Weight);

/// <summary>Curves over a scan's frames that can follow a breath but not the heartbeat: cubic B-splines with a knot for each beat.</summary>
/// <remarks>Such a spline has no response at the heart rate or its harmonics, so it takes nothing from the heart's own motion.</remarks>
internal sealed class BreathCurve
{
    private const double FewestFramesAKnot = 6;
    private const int MostCells = 300;

    private readonly (int First, double[] Weights)[] taps;
    private readonly int knots;

    /// <param name="frames">The frames' numbers in the scan, rising.</param>
    /// <param name="framesABeat">How many frames a heartbeat lasts.</param>
    public BreathCurve(int[] frames, double framesABeat)
    {
        double span = frames[^1] - frames[0] + 1e-6;
        int cells = (int)Math.Clamp(Math.Round(span / Math.Max(framesABeat, FewestFramesAKnot)), 1, MostCells);
        knots = cells + 3;
        taps = Array.ConvertAll(frames, frame => CyclicMotion.Taps(cells * (frame - frames[0]) / span));
    }

    /// <summary>The curve that fits some rises best, by weighted least squares. It is 0 at the end of exhalation.</summary>
    public double[] Fit(IEnumerable<BreathRise> rises)
    {
        Matrix<double> normal = Matrix<double>.Build.Dense(knots, knots);
        Vector<double> right = Vector<double>.Build.Dense(knots);
        foreach (BreathRise rise in rises)
        {
            (int Knot, double Share)[] row = [.. Shares(rise.To, 1), .. Shares(rise.From, -1)];
            foreach ((int knot, double share) in row)
            {
                right[knot] += rise.Weight * share * rise.RiseMm;
                foreach ((int other, double otherShare) in row)
                {
                    normal[knot, other] += rise.Weight * share * otherShare;
                }
            }
        }

        AddTension(normal);
        Vector<double> points = normal.Solve(right);
        double Depth(int frame) => Shares(frame, 1).Sum(tap => tap.Share * points[tap.Knot]);
        return FromExhalation([.. Enumerable.Range(0, taps.Length).Select(Depth)]);
    }

    // A breath dwells longest at the end of exhalation.
    private static double[] FromExhalation(double[] depths)
    {
        const double DwellingShare = 0.45;
        double[] sorted = [.. depths.Order()];
        int count = (int)Math.Ceiling(DwellingShare * sorted.Length);
        double exhaled = depths.Median() < depths.Average() ? sorted[..count].Average() : sorted[^count..].Average();
        return Array.ConvertAll(depths, depth => depth - exhaled);
    }

    private IEnumerable<(int Knot, double Share)> Shares(int frame, int sign) =>
        taps[frame].Weights.Select((weight, tap) => (taps[frame].First + tap, sign * weight));

    // Holds the ends of the curve, and stretches without frames, to their neighbours. Rises leave its mean open.
    private void AddTension(Matrix<double> normal)
    {
        const double Tension = 0.003;
        double tension = (Tension * normal.Trace() / knots) + 1e-30;
        for (int knot = 1; knot < knots; knot++)
        {
            normal[knot, knot] += tension;
            normal[knot - 1, knot - 1] += tension;
            normal[knot, knot - 1] -= tension;
            normal[knot - 1, knot] -= tension;
        }

        normal[0, 0] += tension;
    }
}
