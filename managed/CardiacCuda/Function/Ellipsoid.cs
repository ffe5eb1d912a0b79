using CardiacCuda.Geometry;
using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Function;

/// <summary>The points x with (x − Centre) · Form · (x − Centre) = 1.</summary>
internal sealed record Ellipsoid(Vector3D Centre, Matrix3 Form)
{
    public double VolumeMl => 4 * Math.PI / 3 / Math.Sqrt(Form.Determinant) / 1000;

    public Vector3D LongAxis
    {
        get
        {
            Matrix3 inverse = Form.Inverse;
            return Enumerable
                .Range(0, 200)
                .Aggregate(inverse[new Vector3D(inverse.A.X, inverse.B.Y, inverse.C.Z).MainAxis].Unit, (axis, _) =>
                    (inverse * axis).Unit
                );
        }
    }

    /// <summary>The one that most of the points lie on, seen from a place inside; null when they lie on none.</summary>
    public static Ellipsoid? Fit(Vector3D[] points, Vector3D inside)
    {
        double size = points.Length < 20 ? 0 : points.Select(point => (point - inside).Length).Median();
        double[][] terms =
        [
            .. points
                .Select(point => (point - inside) * (1 / size))
                .Select(p =>
                    new[]
                    {
                        p.X * p.X,
                        p.Y * p.Y,
                        p.Z * p.Z,
                        2 * p.X * p.Y,
                        2 * p.X * p.Z,
                        2 * p.Y * p.Z,
                        2 * p.X,
                        2 * p.Y,
                        2 * p.Z,
                    }
                ),
        ];
        Ellipsoid? best = size > 0 ? new(inside, Matrix3.Identity * (1 / (size * size))) : null;
        for (double reach = 1.2 * size; best is not null && reach > 0.1 * size; reach *= 0.8)
        {
            double[,] normal = new double[9, 9];
            double[] right = new double[9];
            for (int n = 0; n < points.Length; n++)
            {
                double weight = Numbers.Square(Math.Max(1 - Numbers.Square(best.Miss(points[n]) / reach), 0));
                for (int k = 0; k < 81; k++)
                {
                    normal[k / 9, k % 9] += weight * terms[n][k / 9] * terms[n][k % 9];
                    right[k / 9] += k % 9 == 0 ? weight * terms[n][k / 9] : 0;
                }
            }

            double[] q = [.. CreateMatrix.DenseOfArray(normal).Solve(CreateVector.Dense(right))];
            (var form, var linear) = (
                new Matrix3(new(q[0], q[3], q[4]), new(q[3], q[1], q[5]), new(q[4], q[5], q[2])),
                new Vector3D(q[6], q[7], q[8])
            );
            Vector3D centre = form.Inverse * linear * -1;
            best =
                q[0] > 0 && form.Adjugate.C.Z > 0 && form.Determinant > 0
                    ? new(inside + (centre * size), form * (1 / (1 - linear.Dot(centre)) / (size * size)))
                    : null;
        }

        return best;
    }

    public double Reach(Vector3D direction) => 1 / Math.Sqrt(direction.Dot(Form * direction));

    /// <summary>About how far a point lies outside.</summary>
    public double Miss(Vector3D point)
    {
        Vector3D slope = Form * (point - Centre);
        double level = Math.Sqrt(slope.Dot(point - Centre));
        return (level - 1) * level / (slope.Length + 1e-30);
    }
}
