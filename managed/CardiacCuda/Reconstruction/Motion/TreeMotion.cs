using CardiacCuda.Geometry;
using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Reconstruction;

/// <summary>The 3-D displacement that takes a tree to where the frames near one phase saw it, triangulated from their crests.</summary>
/// <remarks>
/// Warps absorb any smooth distortion of the tree, so nothing else keeps it true to size and place. The displacement is
/// a polynomial in space. Each beat sees it from another side and in a slightly different state, which would distort it:
/// so each may add a breath, along one direction near the axis, and some more or less of the heart's contraction.
/// </remarks>
internal sealed class TreeMotion
{
    // Against one beat's evidence, these allow about 2 mm, 10% of a contraction, 5 mm of breath, and 17° from the axis.
    private const double ShapePrior = 1e-3,
        StrengthPrior = 0.3,
        BreathPrior = 1e-4,
        DirectionPrior = 0.03;

    private readonly Vector3D centre;
    private readonly double radius;
    private readonly int degree;
    private readonly Vector3D[] coefficients;

    /// <param name="tree">Where the warps start. Points without strength are left out.</param>
    /// <param name="orbit">The frames' views.</param>
    /// <param name="matches">One a frame.</param>
    /// <param name="beats">The frames of each beat that count, with their weights.</param>
    /// <param name="degree">The polynomial's.</param>
    /// <param name="contraction">How the tree moves over half a cycle, where that is known.</param>
    /// <param name="scaleMm">1 for a human heart.</param>
    public TreeMotion(
        VesselTree tree,
        Orbit orbit,
        FrameMatch?[] matches,
        (int Frame, double Weight)[][] beats,
        int degree,
        TreeMotion? contraction,
        double scaleMm
    )
    {
        (int Index, Vector3D Position)[] points =
        [
            .. tree
                .Points.Index()
                .Where(point => point.Item.Strength > 0)
                .Select(point => (point.Index, point.Item.Position)),
        ];
        centre = points.Aggregate(default(Vector3D), (sum, point) => sum + (point.Position * (1.0 / points.Length)));
        (radius, this.degree) = (
            Math.Sqrt(points.Average(point => Numbers.Square((point.Position - centre).Length))) + scaleMm,
            degree
        );
        var evidence = (
            from beat in beats.Index()
            from point in points
            let seen = Sum(
                beat.Item.Select(entry => (entry.Frame, entry.Weight / points.Length)),
                orbit,
                matches,
                point.Index,
                point.Position,
                warped: false
            )
            select (
                Beat: beat.Index,
                Terms: Terms(point.Position),
                Stroke: contraction?.At(point.Position) ?? default,
                seen.Directions,
                seen.Displacement
            )
        ).ToArray();

        // The unknowns: the polynomial, the breath's direction less the axis, then each beat's strength and breath.
        int shape = 3 * Terms(centre).Length,
            count = shape + 3 + (2 * beats.Length);
        double[] solution = new double[count];
        Vector3D Vector(int first) => new(solution[first], solution[first + 1], solution[first + 2]);
        for (int step = 0; step < 3; step++)
        {
            double[][] normal = [.. Enumerable.Range(1, count).Select(length => new double[length])];
            double[] right = new double[count];
            var columns = new Vector3D[shape + 5];
            foreach ((int beat, double[] terms, Vector3D stroke, Matrix3 directions, Vector3D displacement) in evidence)
            {
                int Unknown(int column) => column < shape + 3 ? column : column + (2 * beat);
                double breath = solution[Unknown(shape + 4)];
                for (int n = 0; n < shape + 3; n++)
                {
                    columns[n] = Vector3D.Along(n % 3) * (n < shape ? terms[n / 3] : breath);
                }

                (columns[^2], columns[^1]) = (stroke, orbit.Circle.Axis + Vector(shape));
                for (int a = 0; a < columns.Length; a++)
                {
                    (Vector3D seen, double[] row) = (directions * columns[a], normal[Unknown(a)]);
                    right[Unknown(a)] += columns[a].Dot(displacement) + (seen.Dot(Vector(shape)) * breath);
                    for (int b = 0; b <= a; b++)
                    {
                        row[Unknown(b)] += seen.Dot(columns[b]);
                    }
                }
            }

            for (int n = 0; n < count; n++)
            {
                normal[n][n] +=
                    n < shape ? ShapePrior
                    : n < shape + 3 ? DirectionPrior * scaleMm * scaleMm
                    : (n - shape) % 2 == 1 ? StrengthPrior * scaleMm * scaleMm
                    : BreathPrior;
            }

            solution =
            [
                .. CreateMatrix
                    .Dense(count, count, (a, b) => normal[Math.Max(a, b)][Math.Min(a, b)])
                    .Cholesky()
                    .Solve(CreateVector.Dense(right)),
            ];
        }

        coefficients = [.. Enumerable.Range(0, shape / 3).Select(term => Vector(3 * term))];
        coefficients[0] +=
            (orbit.Circle.Axis + Vector(shape))
            * Breathing.Mode([.. beats.Select((_, beat) => solution[shape + 4 + (2 * beat)])], scaleMm);
    }

    /// <summary>Moves each point to where the crests of the frames put it once their warps are undone.</summary>
    public static VesselTree Straightened(
        VesselTree tree,
        Orbit orbit,
        FrameMatch?[] matches,
        (int Frame, double Weight)[] frames
    ) =>
        new([
            .. tree.Points.Select(
                (point, n) =>
                {
                    (Matrix3 directions, Vector3D displacement) = Sum(
                        frames,
                        orbit,
                        matches,
                        n,
                        point.Position,
                        warped: true
                    );
                    return point with
                    {
                        Position =
                            point.Position
                            + (
                                (directions + (Matrix3.Identity * (0.5 * point.Strength))).Inverse * displacement
                            ).Across(point.Tangent),
                    };
                }
            ),
        ]);

    public Vector3D At(Vector3D point) =>
        Terms(point).Select((term, n) => coefficients[n] * term).Aggregate((a, b) => a + b);

    // A crest and its source span a plane. These are the normal equations for a point's step onto those planes.
    private static (Matrix3 Directions, Vector3D Displacement) Sum(
        IEnumerable<(int Frame, double Weight)> frames,
        Orbit orbit,
        FrameMatch?[] matches,
        int index,
        Vector3D point,
        bool warped
    )
    {
        (Matrix3 directions, Vector3D displacement) = (default, default);
        foreach ((int frame, double weight) in frames)
        {
            if (matches[frame]!.Shifts[index] is { Weight: > 0 } shift)
            {
                double pixels = warped
                    ? shift.Miss(matches[frame]!.Warp.DisplacementAt(shift.X, shift.Y))
                    : shift.Offset;
                Vector3D normal = (
                    orbit.Views[frame].Linear.Transposed
                    * new Vector3D(
                        shift.NormalX,
                        shift.NormalY,
                        -((shift.NormalX * shift.X) + (shift.NormalY * shift.Y) + pixels)
                    )
                ).Unit;
                directions += Matrix3.Outer(normal, normal) * (weight * shift.Weight);
                displacement += normal * (normal.Dot(orbit.Views[frame].Source - point) * weight * shift.Weight);
            }
        }

        return (directions, displacement);
    }

    // Stray points far from the tree move as its rim does.
    private double[] Terms(Vector3D point)
    {
        Vector3D p = (point - centre) * (1 / Math.Max(radius, (point - centre).Length / 2));
        double[] terms = new double[(degree + 1) * (degree + 2) * (degree + 3) / 6];
        int n = 0;
        for ((int i, double x) = (0, 1.0); i <= degree; i++, x *= p.X)
        {
            for ((int j, double y) = (i, x); j <= degree; j++, y *= p.Y)
            {
                for ((int k, double z) = (j, y); k <= degree; k++, z *= p.Z)
                {
                    terms[n++] = z;
                }
            }
        }

        return terms;
    }
}
