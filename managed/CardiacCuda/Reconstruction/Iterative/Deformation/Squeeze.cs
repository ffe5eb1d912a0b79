using CardiacCuda.Geometry;

namespace CardiacCuda.Reconstruction;

/// <summary>How much more than its own volume a part of the reference image fills in some phase, which limits the solver's step.</summary>
internal static class Squeeze
{
    private const double LeastJacobian = 0.15;

    /// <summary>The largest mean of 1 / det(I + ∇u) along a line of points across the axis, as a ray would meet them.</summary>
    public static double Largest(CyclicMotion motion)
    {
        int[] knots = motion.Knots;
        double largest = 1;
        foreach (float[] points in motion.Points)
        {
            for (int k = 1; k < knots[2] - 1; k++)
            {
                double[] alongI = new double[knots[1]];
                double[] alongJ = new double[knots[0]];
                for (int j = 1; j < knots[1] - 1; j++)
                {
                    for (int i = 1; i < knots[0] - 1; i++)
                    {
                        double filled = 1 / Math.Max(Jacobian(motion, points, i, j, k), LeastJacobian);
                        alongI[j] += filled / (knots[0] - 2);
                        alongJ[i] += filled / (knots[1] - 2);
                    }
                }

                largest = Math.Max(largest, Math.Max(alongI.Max(), alongJ.Max()));
            }
        }

        return largest;
    }

    private static double Jacobian(CyclicMotion motion, float[] points, int i, int j, int k)
    {
        int line = motion.Knots[2];
        Vector3D At(int offset) => new(points[offset], points[offset + line], points[offset + (2 * line)]);
        Vector3D Slope(int after, int before) => (At(after) - At(before)) * (0.5 / motion.KnotMm);
        Vector3D byI = Vector3D.Along(0) + Slope(motion.Offset(i + 1, j, k), motion.Offset(i - 1, j, k));
        Vector3D byJ = Vector3D.Along(1) + Slope(motion.Offset(i, j + 1, k), motion.Offset(i, j - 1, k));
        Vector3D byK = Vector3D.Along(2) + Slope(motion.Offset(i, j, k + 1), motion.Offset(i, j, k - 1));
        return Matrix3.FromColumns(byI, byJ, byK).Determinant;
    }
}
