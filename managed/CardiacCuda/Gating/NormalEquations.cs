using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Gating;

/// <summary>Weighted least squares whose observations each touch a few unknowns.</summary>
internal sealed class NormalEquations(int count)
{
    private readonly Matrix<double> normal = Matrix<double>.Build.Dense(count, count);
    private readonly Vector<double> right = Vector<double>.Build.Dense(count);

    public double Trace => normal.Trace();

    /// <summary>The pull is the weight times the value that the row should give.</summary>
    public void Observe(ReadOnlySpan<int> at, ReadOnlySpan<double> row, double weight, double pull)
    {
        for (int a = 0; a < at.Length; a++)
        {
            right[at[a]] += row[a] * pull;
            for (int b = 0; b < at.Length; b++)
            {
                normal[at[a], at[b]] += weight * row[a] * row[b];
            }
        }
    }

    public double[] Solve() => [.. normal.Cholesky().Solve(right)];
}
