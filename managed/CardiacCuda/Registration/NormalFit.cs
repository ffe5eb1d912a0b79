using System.Runtime.CompilerServices;

namespace CardiacCuda.Registration;

/// <summary>At (X, Y), the displacement along a unit normal is Offset.</summary>
internal readonly record struct NormalShift(
    double X,
    double Y,
    double NormalX,
    double NormalY,
    double Offset,
    double Weight
)
{
    public double Miss((double X, double Y) displacement) =>
        Offset - (NormalX * displacement.X) - (NormalY * displacement.Y);
}

/// <summary>The smoothest warp that agrees with displacements of which one component is known, as it is across a line.</summary>
internal sealed class NormalFit
{
    private readonly Warp grid;
    private readonly BandMatrix penalty;
    private readonly BandMatrix matrix;

    /// <summary>The weights are those of <see cref="WarpPenalty"/>.</summary>
    public NormalFit(Warp grid, double bending, double stretching)
    {
        // The two components of a point are neighbours here, which keeps the band narrow.
        (this.grid, int count, int reach) = (grid, grid.Columns * grid.Rows, (6 * grid.Columns) + 7);
        (penalty, matrix) = (new(2 * count, reach), new(2 * count, reach));
        foreach ((int[] points, double[] gains, double weight) in new WarpPenalty(grid, bending, stretching).Squares())
        {
            penalty.AddOuter([.. points.Select(point => (2 * (point % count)) + (point / count))], gains, weight);
        }
    }

    /// <summary>Minimises the weighted squared misses plus a multiple of the penalty, which is raised as far as it takes not to fold.</summary>
    public Warp Fit(IReadOnlyList<NormalShift> shifts, double stiffness)
    {
        Warp warp = Solve(shifts, stiffness);
        for (int attempt = 1; attempt < 8 && WarpPenalty.MayFold(warp); attempt++)
        {
            warp = Solve(shifts, stiffness *= 3);
        }

        return warp;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Warp Solve(IReadOnlyList<NormalShift> shifts, double stiffness)
    {
        matrix.Set(penalty, stiffness);
        double[] x = new double[grid.Values.Length];
        Span<double> across = stackalloc double[4],
            down = stackalloc double[4],
            shape = stackalloc double[32];
        Span<int> indices = stackalloc int[32];
        foreach (NormalShift shift in shifts)
        {
            int first = grid.Weigh(shift.X, shift.Y, across, down);
            for (int n = 0; n < 32; n++)
            {
                indices[n] = (2 * (first + (n / 8 * grid.Columns))) + (n % 8);
                shape[n] = down[n / 8] * across[n / 2 % 4] * (n % 2 == 0 ? shift.NormalX : shift.NormalY);
                x[indices[n]] += shift.Weight * shift.Offset * shape[n];
            }

            matrix.AddOuter(indices, shape, shift.Weight);
        }

        // Parallel lines leave a translation open.
        for (int n = 0; n < x.Length; n++)
        {
            matrix[n, n] *= 1 + 1e-10;
        }

        matrix.Solve(x);
        float[] points = new float[x.Length];
        for (int n = 0; n < x.Length; n++)
        {
            points[(n % 2 * (x.Length / 2)) + (n / 2)] = (float)x[n];
        }

        return grid.With(points);
    }
}
