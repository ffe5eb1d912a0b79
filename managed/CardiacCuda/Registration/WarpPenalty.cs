using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Registration;

/// <summary>What a warp costs: its bending, and any approach to folding. Both come from differences of its points.</summary>
/// <remarks>A B-spline cannot fold while neighbouring points differ by less than half their distance (Chun and Fessler 2009).</remarks>
internal sealed class WarpPenalty
{
    private const float SafeStrain = 0.4f;
    private const double FoldingCost = 30;

    private readonly List<Term> terms = [];
    private readonly int length;
    private readonly float[] padded;
    private readonly float[] sums;
    private readonly float[] differences;

    /// <param name="grid">The warps' grid.</param>
    /// <param name="bending">The weight of the mean squared curvature, in pixels².</param>
    /// <param name="stretching">The weight of the mean squared strain.</param>
    public WarpPenalty(Warp grid, double bending, double stretching)
    {
        (int n, double x, double y) = (grid.Columns, grid.Spacing.X, grid.Spacing.Y);
        length = grid.Values.Length;
        (padded, sums, differences) = (
            new float[length + (2 * n) + Vector<float>.Count],
            new float[length + (2 * n) + Vector<float>.Count],
            new float[length + Vector<float>.Count]
        );
        void Add(double weight, double slack, int across, int down, params (int Offset, double Gain)[] taps) =>
            terms.AddRange(
                weight == 0
                    ? []
                    :
                    [
                        new Term(
                            [
                                .. differences.Select(
                                    (_, k) =>
                                        k < length && (k % n) + across < n && (k / n % grid.Rows) + down < grid.Rows
                                            ? (float)(2 * weight / length)
                                            : 0
                                ),
                            ],
                            (float)slack,
                            taps
                        ),
                    ]
            );
        Add(bending, 0, 2, 0, (0, 1 / (x * x)), (1, -2 / (x * x)), (2, 1 / (x * x)));
        Add(bending, 0, 0, 2, (0, 1 / (y * y)), (n, -2 / (y * y)), (2 * n, 1 / (y * y)));
        Add(2 * bending, 0, 1, 1, (0, 1 / (x * y)), (1, -1 / (x * y)), (n, -1 / (x * y)), (n + 1, 1 / (x * y)));
        foreach (
            (double weight, double slack) in (ReadOnlySpan<(double, double)>)
                [(stretching, 0), (FoldingCost, SafeStrain)]
        )
        {
            Add(weight, slack, 1, 0, (0, -1 / x), (1, 1 / x));
            Add(weight, slack, 0, 1, (0, -1 / y), (n, 1 / y));
        }
    }

    /// <summary>Returns the cost, and sets its derivative by each point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate(float[] points, Span<float> gradient)
    {
        points.CopyTo(padded, 0);
        Array.Clear(sums);
        Vector<float> cost = Vector<float>.Zero;
        foreach ((float[] weights, float slack, (int Offset, double Gain)[] taps) in terms)
        {
            for (int k = 0; k < length; k += Vector<float>.Count)
            {
                Vector<float> difference = Vector<float>.Zero;
                foreach ((int offset, double gain) in taps)
                {
                    difference += Vector.LoadUnsafe(ref padded[k + offset]) * (float)gain;
                }

                difference -= Vector.ClampNative(difference, new(-slack), new(slack));
                Vector<float> weighted = difference * Vector.LoadUnsafe(ref weights[k]);
                cost += weighted * difference;
                weighted.StoreUnsafe(ref differences[k]);
            }

            foreach ((int offset, double gain) in taps)
            {
                Signals.Add(sums.AsSpan(offset, length), differences, 2 * gain);
            }
        }

        sums.AsSpan(0, length).CopyTo(gradient);
        return Vector.Sum(cost);
    }

    private sealed record Term(float[] Weights, float Slack, (int Offset, double Gain)[] Taps);
}
