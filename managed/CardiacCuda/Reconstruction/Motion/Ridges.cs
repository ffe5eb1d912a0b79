using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Finds the centrelines in a smooth volume of vessels, with cubic voxels about as wide as a thin one.</summary>
/// <remarks>A centreline runs where the value is greatest across the two directions in which it curves down most.</remarks>
internal static class Ridges
{
    private const int MostPoints = 1500;
    private const int TypicalRank = 60;
    private const int ShortestRun = 5;

    // The least curvature against a typical vessel's, and the least in one direction across against the mean of both.
    private const double Faintest = 0.12,
        Roundness = 0.3;

    public static VesselTree Find(Volume volume, int threads)
    {
        double spacing = volume.Grid.SpacingMm.X;
        float floor = volume.ValueOfRank(30 * MostPoints);
        var kept = new List<VesselPoint>();
        double typical = 0;
        var slices = new List<VesselPoint>[Math.Max(volume.Grid.SizeZ - 2, 0)];
        Workers.For(slices.Length, threads, (_, n) => slices[n] = Candidates(volume, floor, n + 1));
        foreach (VesselPoint point in slices.SelectMany(found => found).OrderByDescending(point => point.Strength))
        {
            typical = kept.Count <= TypicalRank ? point.Strength : typical;
            if (kept.Count == MostPoints || point.Strength < Faintest * typical)
            {
                break;
            }

            if (NextNear(kept, 0, point.Position, 0.9 * spacing) < 0)
            {
                kept.Add(point);
            }
        }

        return Connected(
            kept.Select(point => point with { Strength = Math.Min(point.Strength / typical, 1) }),
            spacing
        );
    }

    /// <summary>The points that lie in runs, which noise does not make.</summary>
    public static VesselTree Connected(IEnumerable<VesselPoint> points, double spacing) =>
        new([.. Runs([.. points], 2.6 * spacing).Where(run => run.Count >= ShortestRun).SelectMany(run => run)]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe List<VesselPoint> Candidates(Volume volume, float floor, int z)
    {
        Grid grid = volume.Grid;
        (long row, long slice) = (grid.Stride(1), grid.Stride(2));
        var found = new List<VesselPoint>();
        for (int y = 1; y < grid.SizeY - 1; y++)
        {
            float* v = volume.Pointer(0) + (z * slice) + (y * row) + 1;
            for (int x = 1; x < grid.SizeX - 1; x++, v++)
            {
                if (*v > floor && Crest(v, row, slice) is VesselPoint point)
                {
                    found.Add(
                        point with
                        {
                            Position = grid.Position(x + point.Position.X, y + point.Position.Y, z + point.Position.Z),
                        }
                    );
                }
            }
        }

        return found;
    }

    // Its position is in voxels from this one.
    private static unsafe VesselPoint? Crest(float* v, long row, long slice)
    {
        double Pure(long a) => (2 * *v) - v[a] - v[-a];
        double Mixed(long a, long b) => (v[a - b] + v[b - a] - v[a + b] - v[-a - b]) / 4;
        (double xy, double xz, double yz) = (Mixed(1, row), Mixed(1, slice), Mixed(row, slice));
        var bend = new Matrix3(new(Pure(1), xy, xz), new(xy, Pure(row), yz), new(xz, yz, Pure(slice)));

        // The flattest direction is the adjugate's strongest.
        Matrix3 adjugate = bend.Adjugate;
        Vector3D tangent = (
            adjugate * (adjugate * adjugate[new Vector3D(adjugate.A.X, adjugate.B.Y, adjugate.C.Z).MainAxis]).Unit
        ).Unit;
        double along = tangent.Dot(bend * tangent),
            mean = (bend.A.X + bend.B.Y + bend.C.Z - along) / 2;
        double weaker = mean - Math.Sqrt(Math.Max((mean * mean) - tangent.Dot(adjugate * tangent), 0));
        if (!(weaker > Math.Abs(along) && weaker > Roundness * mean))
        {
            return null;
        }

        Vector3D slope = new Vector3D(v[1] - v[-1], v[row] - v[-row], v[slice] - v[-slice]) * 0.5;
        Vector3D step = (bend + (Matrix3.Outer(tangent, tangent) * mean)).Inverse * slope.Across(tangent);
        return Math.Abs(step[step.MainAxis]) < 0.65 ? new(step, tangent, weaker) : null;
    }

    private static int NextNear(List<VesselPoint> points, int start, Vector3D place, double reach)
    {
        ReadOnlySpan<VesselPoint> all = CollectionsMarshal.AsSpan(points);
        for (int n = start; n < all.Length; n++)
        {
            if (Math.Abs(all[n].Position.Z - place.Z) < reach && (all[n].Position - place).Length < reach)
            {
                return n;
            }
        }

        return -1;
    }

    // Groups points that follow each other along their tangents.
    private static IEnumerable<List<VesselPoint>> Runs(List<VesselPoint> points, double reach)
    {
        while (points.Count > 0)
        {
            List<VesselPoint> run = [points[^1]];
            points.RemoveAt(points.Count - 1);
            for (int n = 0; n < run.Count; n++)
            {
                VesselPoint from = run[n];
                for (int next = 0; (next = NextNear(points, next, from.Position, reach)) >= 0; next++)
                {
                    if (Math.Abs(points[next].Tangent.Dot(from.Tangent)) > 0.8)
                    {
                        run.Add(points[next]);
                        points.RemoveAt(next--);
                    }
                }
            }

            yield return run;
        }
    }
}
