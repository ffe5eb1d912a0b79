using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A displacement field u(x, phase) in millimetres: a cubic B-spline in space, and a periodic one over the heartbeat.</summary>
/// <remarks>
/// What lies at x in a phase lies at x + u in the reference image. Axes are a slab's i, j and k, and each phase knot's
/// points are stored as the deformation operators take them, [j][i][component][k].
/// </remarks>
internal sealed class CyclicMotion
{
    private readonly int[] axes;
    private readonly Vector3D corner;
    private readonly double cellsAlongK;

    /// <summary>No motion, over a grid and every other within its faces.</summary>
    public CyclicMotion(Slab slab, double knotMm, int phaseKnots)
    {
        (Vector3D low, Vector3D high) = slab.Grid.Faces();
        axes = [slab.AxisI, slab.AxisJ, slab.Axis];
        corner = low;
        KnotMm = knotMm;
        cellsAlongK = (high - low)[slab.Axis] / knotMm;
        Knots = Array.ConvertAll(axes, axis => (int)((high - low)[axis] / knotMm) + 4);
        Points = [.. Enumerable.Range(0, phaseKnots).Select(_ => new float[Length])];
    }

    public double KnotMm { get; }

    /// <summary>The world axis that k runs along.</summary>
    public int AxisK => axes[2];

    /// <summary>Along i, j and k.</summary>
    public int[] Knots { get; }

    /// <summary>The floats of one phase.</summary>
    public int Length => 3 * Knots[0] * Knots[1] * Knots[2];

    /// <summary>For each phase knot.</summary>
    public float[][] Points { get; set; }

    /// <summary>Where a point's component along i is stored. Those along j and k follow, each a line of points later.</summary>
    public int Offset(int i, int j, int k) => (((j * Knots[0]) + i) * 3 * Knots[2]) + k;

    /// <summary>Where a position lies among the cells along i, j or k.</summary>
    public double CellOf(Vector3D position, int axis) => (position - corner)[axes[axis]] / KnotMm;

    /// <summary>The side of a grid's voxels along i, j or k.</summary>
    public double SideOf(Grid grid, int axis) => grid.SpacingMm[axes[axis]];

    /// <summary>The four knots that shape a place along a cubic B-spline, from the first on.</summary>
    public static (int First, double[] Weights) Taps(double cell)
    {
        int first = (int)cell;
        double t = cell - first;
        double s = 1 - t;
        return (
            first,
            [s * s * s / 6, (2.0 / 3) - (t * t * (1 + s) / 2), (2.0 / 3) - (s * s * (1 + t) / 2), t * t * t / 6]
        );
    }

    /// <summary>The phase knots that shape a phase, with their weights.</summary>
    public IEnumerable<(int Knot, double Weight)> PhaseTaps(double phase)
    {
        (int first, double[] weights) = Taps(Numbers.Wrap(phase) * Points.Length);
        return weights.Select((weight, tap) => ((first + tap + Points.Length - 1) % Points.Length, weight));
    }

    /// <summary>The points of one phase, in the voxels of a grid.</summary>
    public float[] At(double phase, Grid grid)
    {
        float[] points = new float[Length];
        foreach ((int knot, double weight) in PhaseTaps(phase))
        {
            Signals.Add(points, Points[knot], weight);
        }

        PerVoxel(points, grid);
        return points;
    }

    /// <summary>The field of each phase knot at a position.</summary>
    public Vector3D[] KnotValues(Vector3D position)
    {
        var values = new Vector3D[Points.Length];
        foreach ((int offset, float weight) in PointsRound(position))
        {
            for (int knot = 0; knot < values.Length; knot++)
            {
                float[] points = Points[knot];
                values[knot] +=
                    InWorld(points[offset], points[offset + Knots[2]], points[offset + (2 * Knots[2])]) * weight;
            }
        }

        return values;
    }

    /// <summary>Nearly the same motion on other knots, over another grid.</summary>
    public CyclicMotion Resampled(Slab slab, double knotMm)
    {
        var other = new CyclicMotion(slab, knotMm, Points.Length);
        other.Follow(KnotValues, 1, default);
        other.PinEnds();
        return other;
    }

    /// <summary>Sets the points so that the phase knots' fields come near to the given ones.</summary>
    public void Follow(Func<Vector3D, Vector3D[]> knotValues, int threads, CancellationToken cancellation)
    {
        void SetLine(int worker, int line)
        {
            (int j, int i) = Math.DivRem(line, Knots[0]);
            for (int k = 0; k < Knots[2]; k++)
            {
                // A point acts most one knot before its own number.
                Vector3D[] values = knotValues(corner + (InWorld(i - 1, j - 1, k - 1) * KnotMm));
                for (int n = 0; n < 3 * values.Length; n++)
                {
                    (int knot, int component) = Math.DivRem(n, 3);
                    Points[knot][Offset(i, j, k) + (component * Knots[2])] = (float)values[knot][axes[component]];
                }
            }
        }

        Workers.For(Knots[0] * Knots[1], threads, SetLine, cancellation);
    }

    /// <summary>Stops the motion along k at both ends of the grid, by the least change of the points.</summary>
    /// <remarks>
    /// Whatever leaves the grid samples its last slice. The frames see each slice almost alone, so that slice would weigh
    /// several times as much as the solver's step allows for, and diverge.
    /// </remarks>
    public void PinEnds()
    {
        foreach ((int first, double[] weights) in (ReadOnlySpan<(int, double[])>)[Taps(0), Taps(cellsAlongK)])
        {
            float[] taps = Array.ConvertAll(weights, weight => (float)weight);
            foreach (float[] points in Points)
            {
                for (int line = 2 * Knots[2]; line < points.Length; line += 3 * Knots[2])
                {
                    Span<float> shaping = points.AsSpan(line + first, taps.Length);
                    Signals.Add(shaping, taps, -Signals.Dot(shaping, taps) / Signals.Dot(taps, taps));
                }
            }
        }
    }

    /// <summary>Undoes most of the smoothing that the spline gives to values that were sampled at its points.</summary>
    public void Sharpen()
    {
        (int Stride, int Count)[] ways = [(1, Knots[2]), (3 * Knots[2], Knots[0]), (3 * Knots[2] * Knots[0], Knots[1])];
        foreach (float[] points in Points)
        {
            foreach ((int stride, int count) in ways)
            {
                float[] before = [.. points];
                for (int n = 0; n < points.Length; n++)
                {
                    int place = n / stride % count;
                    if (place > 0 && place < count - 1)
                    {
                        points[n] -= (before[n - stride] - (2 * before[n]) + before[n + stride]) / 6;
                    }
                }
            }
        }
    }

    private Vector3D InWorld(double i, double j, double k) =>
        (Vector3D.Along(axes[0]) * i) + (Vector3D.Along(axes[1]) * j) + (Vector3D.Along(axes[2]) * k);

    // The 64 points that shape the field at a position, which is kept within the lattice.
    private IEnumerable<(int Offset, float Weight)> PointsRound(Vector3D position)
    {
        (int First, double[] Weights) Along(int axis) =>
            Taps(Math.Clamp(CellOf(position, axis), 0, Knots[axis] - 3.001));
        (int firstI, double[] alongI) = Along(0);
        (int firstJ, double[] alongJ) = Along(1);
        (int firstK, double[] alongK) = Along(2);
        for (int tap = 0; tap < 64; tap++)
        {
            int i = tap % 4;
            int j = tap / 4 % 4;
            int k = tap / 16;
            yield return (Offset(firstI + i, firstJ + j, firstK + k), (float)(alongI[i] * alongJ[j] * alongK[k]));
        }
    }

    /// <summary>Divides each component of some points by the side of a grid's voxels along it.</summary>
    public void PerVoxel(Span<float> points, Grid grid)
    {
        for (int line = 0; line < points.Length / Knots[2]; line++)
        {
            float voxelsAMm = (float)(1 / SideOf(grid, line % 3));
            foreach (ref float value in points.Slice(line * Knots[2], Knots[2]))
            {
                value *= voxelsAMm;
            }
        }
    }
}
