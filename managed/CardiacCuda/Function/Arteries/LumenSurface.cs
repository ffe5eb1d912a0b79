namespace CardiacCuda.Function;

/// <summary>One closed surface round all the round lumens of a tree, by marching tetrahedra (Doi and Koide 1991).</summary>
internal static class LumenSurface
{
    private const double CellMm = 0.4;

    // Anything thinner could pass between the grid's points, and the surface would break there.
    private const double ThinnestRadiusMm = 0.36;

    // The corners of a cell are numbered x + 2y + 4z. These six tetrahedra fill it, and fit those of its neighbours.
    private static readonly int[][] Tetrahedra =
    [
        [0, 1, 3, 7],
        [0, 1, 5, 7],
        [0, 2, 3, 7],
        [0, 2, 6, 7],
        [0, 4, 5, 7],
        [0, 4, 6, 7],
    ];

    /// <summary>The triangles, counter-clockwise as seen from outside.</summary>
    public static List<Triangle> Of(IReadOnlyList<ArteryBranch> branches)
    {
        Dictionary<GridPoint, double> distances = SignedDistances(branches);
        List<Triangle> triangles = [];
        var corners = new Corner[8];
        foreach (GridPoint cell in distances.Keys)
        {
            for (int n = 0; n < corners.Length; n++)
            {
                var point = new GridPoint(cell.X + (n & 1), cell.Y + ((n >> 1) & 1), cell.Z + (n >> 2));
                corners[n] = new(point.Position, distances.GetValueOrDefault(point, CellMm));
            }

            if (corners.Count(corner => corner.IsInside) is > 0 and < 8)
            {
                triangles.AddRange(
                    Tetrahedra.SelectMany(tetrahedron => Cut(Array.ConvertAll(tetrahedron, n => corners[n])))
                );
            }
        }

        return triangles;
    }

    // The distance to the nearest lumen's wall, negative inside, at the grid's points that are within two cells of one.
    private static Dictionary<GridPoint, double> SignedDistances(IReadOnlyList<ArteryBranch> branches)
    {
        var distances = new Dictionary<GridPoint, double>();
        foreach (ArteryBranch branch in branches)
        {
            for (int n = 1; n < branch.PointsMm.Count; n++)
            {
                double fromRadius = Math.Max(branch.DiametersMm[n - 1] / 2, ThinnestRadiusMm);
                double toRadius = Math.Max(branch.DiametersMm[n] / 2, ThinnestRadiusMm);
                AddSegment(distances, branch.PointsMm[n - 1], branch.PointsMm[n], fromRadius, toRadius);
            }
        }

        return distances;
    }

    private static void AddSegment(
        Dictionary<GridPoint, double> distances,
        Vector3D from,
        Vector3D to,
        double fromRadius,
        double toRadius
    )
    {
        Vector3D along = to - from;
        double reach = Math.Max(fromRadius, toRadius) + along.Length + (2 * CellMm);
        int First(int axis) => (int)Math.Ceiling((from[axis] - reach) / CellMm);
        int Last(int axis) => (int)Math.Floor((from[axis] + reach) / CellMm);
        for (int z = First(2); z <= Last(2); z++)
        {
            for (int y = First(1); y <= Last(1); y++)
            {
                for (int x = First(0); x <= Last(0); x++)
                {
                    var point = new GridPoint(x, y, z);
                    Vector3D offset = point.Position - from;
                    double share = Math.Clamp(offset.Dot(along) / along.Dot(along), 0, 1);
                    double distance = (offset - (along * share)).Length - double.Lerp(fromRadius, toRadius, share);
                    if (distance < 2 * CellMm && distance < distances.GetValueOrDefault(point, double.MaxValue))
                    {
                        distances[point] = distance;
                    }
                }
            }
        }
    }

    private static IEnumerable<Triangle> Cut(Corner[] tetrahedron)
    {
        Corner[] inside = Array.FindAll(tetrahedron, corner => corner.IsInside);
        Corner[] outside = Array.FindAll(tetrahedron, corner => !corner.IsInside);
        Vector3D[] cuts = [.. inside.SelectMany(inner => outside.Select(outer => Crossing(inner, outer)))];

        // Three cuts are a triangle, and four are two.
        for (int n = 2; n < cuts.Length; n++)
        {
            var triangle = new Triangle(cuts[n - 2], cuts[n - 1], cuts[n]);
            bool facesOut = triangle.Normal.Dot(outside[0].Position - inside[0].Position) > 0;
            yield return facesOut ? triangle : new(triangle.A, triangle.C, triangle.B);
        }
    }

    // Kept off the corners, so that no triangle is without area.
    private static Vector3D Crossing(Corner inner, Corner outer)
    {
        double share = Math.Clamp(inner.Distance / (inner.Distance - outer.Distance), 0.02, 0.98);
        return inner.Position + ((outer.Position - inner.Position) * share);
    }

    internal readonly record struct Triangle(Vector3D A, Vector3D B, Vector3D C)
    {
        public Vector3D Normal => (B - A).Cross(C - A).Unit;
    }

    private readonly record struct GridPoint(int X, int Y, int Z)
    {
        public Vector3D Position => new Vector3D(X, Y, Z) * CellMm;
    }

    private readonly record struct Corner(Vector3D Position, double Distance)
    {
        public bool IsInside => Distance < 0;
    }
}
