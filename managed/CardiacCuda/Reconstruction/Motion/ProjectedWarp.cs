using CardiacCuda.Geometry;
using CardiacCuda.Motion;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>The 2-D warp of a frame that comes nearest to a 3-D motion at the vessels.</summary>
/// <remarks>It is the multilevel B-spline approximation of Lee, Wolberg and Shin (1997). Where vessels cross and move apart it takes their mean.</remarks>
internal static class ProjectedWarp
{
    private const int MostCells = 32;
    private const int PassesPerLevel = 2;

    public static Warp Fit(DisplacementFields fields, int frame, Vector3D[] vessels, ScanGeometry geometry)
    {
        ProjectionMatrix view = geometry.Views[frame];
        Sample[] samples = Array.ConvertAll(vessels, point =>
        {
            (double x, double y) = view.Project(point);
            (double movedX, double movedY) = view.Project(point + fields.At(frame, point));
            return new Sample(x, y, movedX - x, movedY - y);
        });
        Warp warp = Warp.Zero(geometry.Columns, geometry.Rows, 1, 1);
        for (int cells = 2; cells <= MostCells; cells *= 2)
        {
            int cellsDown = Numbers.Blocks(cells * geometry.Rows, geometry.Columns);
            warp = Warp.Zero(geometry.Columns, geometry.Rows, cells, cellsDown).Following(warp.DisplacementAt);
            for (int pass = 0; pass < PassesPerLevel; pass++)
            {
                warp = Corrected(warp, samples);
            }
        }

        return warp;
    }

    // Each control point moves by the weighted mean of what the samples under it still lack.
    private static Warp Corrected(Warp warp, Sample[] samples)
    {
        // Control points that the samples barely reach stay where they are.
        const double Inertia = 0.02;
        int plane = warp.Columns * warp.Rows;
        double[] sums = new double[2 * plane];
        double[] weights = new double[plane];
        Span<double> across = stackalloc double[4];
        Span<double> down = stackalloc double[4];
        foreach (Sample sample in samples)
        {
            (double dx, double dy) = warp.DisplacementAt(sample.X, sample.Y);
            int first = warp.Weigh(sample.X, sample.Y, across, down);
            for (int tap = 0; tap < 16; tap++)
            {
                int point = first + (tap / 4 * warp.Columns) + (tap % 4);
                double weight = down[tap / 4] * across[tap % 4];
                sums[point] += weight * (sample.Dx - dx);
                sums[plane + point] += weight * (sample.Dy - dy);
                weights[point] += weight;
            }
        }

        return warp.With([
            .. warp.Values.Select((value, n) => (float)(value + (sums[n] / (weights[n % plane] + Inertia)))),
        ]);
    }

    private readonly record struct Sample(double X, double Y, double Dx, double Dy);
}
