using System.Numerics;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Gauss–Newton steps with momentum on a motion, against the error of the deformed images plus a bending energy.</summary>
/// <remarks>
/// With the derivative g by the points c, a step d minimises gᵀd + ½ dᵀH d + ½ stiffness ‖∇²(c + d)‖². H is the
/// reference image's structure tensor round each point, which bounds the error's curvature from above. So edges fix the
/// motion across themselves, and the bending energy fills in the rest.
/// </remarks>
/// <param name="motion">It is changed in place.</param>
/// <param name="slope">The image gradient that the stiffness is relative to, in 1/mm².</param>
/// <param name="threads">The most threads.</param>
internal sealed class MotionDescent(CyclicMotion motion, double slope, int threads)
{
    private const int InnerSteps = 12;
    private const float Momentum = 0.7f;

    // No point moves by more than this share of a voxel in one step, before momentum.
    private const float LongestStep = 0.6f;

    // A temporal mode is the stiffer the less of the motion it holds, down to this share.
    private const float WeakestMode = 0.005f;

    // As a share of a point's own firmness.
    private const float Damping = 0.003f;

    // As shares of the firmness that the given slope would have.
    private const float LeastDamping = 1e-6f;
    private const float Stiffness = 5e-7f;

    private readonly int count = motion.Length / 3;
    private readonly double unit = slope * slope * Math.Pow(motion.KnotMm, 3);
    private Vector3[][]? velocities;

    public void Step(PhaseGroup[] groups, float[][] derivatives, Volume reference)
    {
        int phaseKnots = motion.Points.Length;
        float[][] gradients = [.. motion.Points.Select(_ => new float[motion.Length])];
        for (int group = 0; group < groups.Length; group++)
        {
            foreach ((int knot, double weight) in motion.PhaseTaps(groups[group].Phase))
            {
                Signals.Add(gradients[knot], derivatives[group], weight * phaseKnots);
            }
        }

        var edges = new EdgeStiffness(reference, motion);
        float stiffness = (float)(Stiffness * unit);
        float longest = LongestStep * (float)Math.Cbrt(reference.Grid.VoxelMm3);
        Vector3[][] points = Array.ConvertAll(motion.Points, AsVectors);
        Vector3[][] pulls = Array.ConvertAll(gradients, AsVectors);
        TemporalMode[] modes = TemporalMode.Of(points, edges.Firmness);
        var steps = new Vector3[modes.Length][];
        Workers.For(modes.Length, threads, (_, n) =>
        {
            float own = stiffness / (modes[n].Strength + WeakestMode);
            steps[n] = Solve(edges, own, modes[n].Of(points), modes[n].Of(pulls));
        });

        velocities ??= Array.ConvertAll(points, _ => new Vector3[count]);
        for (int knot = 0; knot < phaseKnots; knot++)
        {
            var step = new Vector3[count];
            for (int n = 0; n < modes.Length; n++)
            {
                Add(step, steps[n], modes[n].Course[knot]);
            }

            for (int n = 0; n < count; n++)
            {
                float shortening = longest / Math.Max(step[n].Length(), longest);
                velocities[knot][n] = (velocities[knot][n] * Momentum) + (step[n] * shortening);
                points[knot][n] += velocities[knot][n];
            }
        }

        KeepMeanAtRest(points);
        motion.Points = Array.ConvertAll(points, AsFloats);
        motion.PinEnds();
    }

    // The reference is the heart in its mean position, which it and the motion could otherwise leave together.
    private void KeepMeanAtRest(Vector3[][] points)
    {
        for (int n = 0; n < count; n++)
        {
            Vector3 mean = Vector3.Zero;
            foreach (Vector3[] phase in points)
            {
                mean += phase[n] / points.Length;
            }

            foreach (Vector3[] phase in points)
            {
                phase[n] -= mean;
            }
        }
    }

    // Conjugate gradients on (H + damping + stiffness · ∇⁴) d = −g − stiffness · ∇⁴ c.
    private Vector3[] Solve(EdgeStiffness edges, float stiffness, Vector3[] points, Vector3[] gradient)
    {
        // The diagonals of ∇⁴ and, as a share of the firmness, of H.
        const float OwnBend = 42;
        const float OwnFirmness = 0.04f;
        float least = (float)(LeastDamping * unit);
        float[] dampings = Array.ConvertAll(edges.Firmness, firmness => (Damping * firmness) + least);
        float[] inverseDiagonal =
        [
            .. edges.Firmness.Zip(dampings, (firmness, damping) =>
                1 / ((OwnFirmness * firmness) + damping + (OwnBend * stiffness))
            ),
        ];
        var residual = new Vector3[count];
        Add(residual, gradient, -1);
        Add(residual, Bend(points), -stiffness);

        var step = new Vector3[count];
        Vector3[] direction = Multiply(inverseDiagonal, residual);
        double size = Dot(residual, direction);
        double goal = 1e-3 * size;
        for (int round = 0; round < InnerSteps && size > goal; round++)
        {
            Vector3[] product = Multiply(dampings, direction);
            Add(product, edges.Multiply(direction), 1);
            Add(product, Bend(direction), stiffness);
            double length = size / Dot(direction, product);
            Add(step, direction, length);
            Add(residual, product, -length);

            Vector3[] next = Multiply(inverseDiagonal, residual);
            double sizeBefore = size;
            size = Dot(residual, next);
            Add(next, direction, size / sizeBefore);
            direction = next;
        }

        return step;
    }

    private Vector3[] Bend(Vector3[] points) => Laplacian(Laplacian(points));

    // Vectors are stored as [j][i][k]. The lattice's faces are free.
    private Vector3[] Laplacian(Vector3[] points)
    {
        var result = new Vector3[count];
        int stride = 1;
        foreach (int size in (ReadOnlySpan<int>)[motion.Knots[2], motion.Knots[0], motion.Knots[1]])
        {
            for (int block = 0; block < count; block += stride * size)
            {
                for (int n = block; n < block + (stride * (size - 1)); n++)
                {
                    Vector3 rise = points[n + stride] - points[n];
                    result[n] += rise;
                    result[n + stride] -= rise;
                }
            }

            stride *= size;
        }

        return result;
    }

    private static Vector3[] Multiply(float[] gains, Vector3[] vectors)
    {
        var products = new Vector3[vectors.Length];
        for (int n = 0; n < vectors.Length; n++)
        {
            products[n] = vectors[n] * gains[n];
        }

        return products;
    }

    private static double Dot(Vector3[] a, Vector3[] b) => Signals.Dot(a.Flat(), b.Flat());

    private static void Add(Vector3[] to, Vector3[] vectors, double gain) =>
        Signals.Add(to.Flat(), vectors.Flat(), gain);

    private Vector3[] AsVectors(float[] points)
    {
        int line = motion.Knots[2];
        var vectors = new Vector3[count];
        for (int n = 0; n < count; n++)
        {
            int first = (n / line * 3 * line) + (n % line);
            vectors[n] = new(points[first], points[first + line], points[first + (2 * line)]);
        }

        return vectors;
    }

    private float[] AsFloats(Vector3[] vectors)
    {
        int line = motion.Knots[2];
        float[] points = new float[motion.Length];
        for (int n = 0; n < count; n++)
        {
            int first = (n / line * 3 * line) + (n % line);
            points[first] = vectors[n].X;
            points[first + line] = vectors[n].Y;
            points[first + (2 * line)] = vectors[n].Z;
        }

        return points;
    }
}
