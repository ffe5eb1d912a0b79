using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace CardiacCuda.Reconstruction;

/// <summary>A principal component of a motion over the heartbeat. Two or three of them hold nearly all of a heart's motion.</summary>
/// <param name="Course">Its weight at each phase knot, of length 1.</param>
/// <param name="Strength">Its energy, relative to the strongest one's.</param>
internal sealed record TemporalMode(double[] Course, float Strength)
{
    /// <param name="points">For each phase knot, the displacement of each point.</param>
    /// <param name="weights">How much each point counts.</param>
    public static TemporalMode[] Of(Vector3[][] points, float[] weights)
    {
        Vector3[] Weighted(Vector3[] phase) => [.. phase.Zip(weights, (point, weight) => point * weight)];
        Vector3[][] weighted = Array.ConvertAll(points, Weighted);
        double Product(int a, int b) => Signals.Dot(weighted[Math.Min(a, b)].Flat(), points[Math.Max(a, b)].Flat());
        Evd<double> modes = Matrix<double>
            .Build.Dense(points.Length, points.Length, Product)
            .Evd(Symmetricity.Symmetric);
        double[] energies = [.. modes.EigenValues.Select(value => Math.Max(value.Real, 0))];
        double strongest = energies.Max();
        float Strength(int mode) => strongest > 0 ? (float)(energies[mode] / strongest) : 0;
        return
        [
            .. energies.Select(
                (_, mode) => new TemporalMode(modes.EigenVectors.Column(mode).ToArray(), Strength(mode))
            ),
        ];
    }

    /// <summary>This mode's part of some values at the phase knots.</summary>
    public Vector3[] Of(Vector3[][] values)
    {
        var part = new Vector3[values[0].Length];
        for (int knot = 0; knot < values.Length; knot++)
        {
            Signals.Add(part.Flat(), values[knot].Flat(), Course[knot]);
        }

        return part;
    }
}
