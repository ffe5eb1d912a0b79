using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Turns a closed mesh into voxels, by counting its crossings along each line of the grid in z.</summary>
internal static class CavityLabels
{
    /// <summary>Sets to 1 the voxels of a volume's bin whose centres lie inside the mesh.</summary>
    public static void Paint(VentricleMesh mesh, Volume labels, int bin)
    {
        foreach (((int x, int y), List<double> heights) in Crossings(mesh, labels.Grid))
        {
            heights.Sort();
            for (int n = 0; n + 1 < heights.Count; n += 2)
            {
                int first = Math.Max((int)Math.Ceiling(heights[n]), 0);
                int last = Math.Min((int)Math.Floor(heights[n + 1]), labels.Grid.SizeZ - 1);
                for (int z = first; z <= last; z++)
                {
                    labels[x, y, z, bin] = 1;
                }
            }
        }
    }

    private static Dictionary<(int X, int Y), List<double>> Crossings(VentricleMesh mesh, Grid grid)
    {
        // Keeps a line from passing exactly through an edge, where it would cross two triangles or none.
        var nudge = new Vector3D(1.1e-7, 2.3e-7, 0);
        Vector3D[] corners = [.. mesh.Vertices.Select(vertex => grid.IndexOf(vertex) + nudge)];
        var crossings = new Dictionary<(int X, int Y), List<double>>();
        foreach ((int first, int second, int third) in VentricleMesh.Triangles)
        {
            Vector3D[] triangle = [corners[first], corners[second], corners[third]];
            foreach (int y in Spanned(triangle, 1, grid))
            {
                foreach (int x in Spanned(triangle, 0, grid))
                {
                    if (HeightAt(triangle, x, y) is double height)
                    {
                        crossings.TryAdd((x, y), []);
                        crossings[(x, y)].Add(height);
                    }
                }
            }
        }

        return crossings;
    }

    private static IEnumerable<int> Spanned(Vector3D[] triangle, int axis, Grid grid)
    {
        int first = Math.Max((int)Math.Ceiling(triangle.Min(corner => corner[axis])), 0);
        int last = Math.Min((int)Math.Floor(triangle.Max(corner => corner[axis])), grid.Size(axis) - 1);
        return Enumerable.Range(first, Math.Max(last - first + 1, 0));
    }

    // By barycentric coordinates; null where the line misses the triangle.
    private static double? HeightAt(Vector3D[] triangle, int x, int y)
    {
        double Area(Vector3D from, Vector3D to) => ((from.X - x) * (to.Y - y)) - ((from.Y - y) * (to.X - x));
        var areas = new Vector3D(
            Area(triangle[1], triangle[2]),
            Area(triangle[2], triangle[0]),
            Area(triangle[0], triangle[1])
        );
        if (areas.X * areas.Y <= 0 || areas.X * areas.Z <= 0)
        {
            return null;
        }

        return areas.Dot(new(triangle[0].Z, triangle[1].Z, triangle[2].Z)) / (areas.X + areas.Y + areas.Z);
    }
}
