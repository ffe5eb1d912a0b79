namespace CardiacCuda.Function;

/// <summary>The blood's surface in one phase: 17 rings of 32 vertices from the base on, then the apex.</summary>
/// <remarks>Each ring starts at the anterior wall and passes the septum next. The base is closed by a flat lid.</remarks>
public sealed class VentricleMesh
{
    internal const int Rings = 17;
    internal const int Around = 32;
    internal const int Count = (Rings * Around) + 1;

    internal VentricleMesh(Vector3D[] vertices) => Vertices = vertices;

    /// <summary>Indices of the vertices, counter-clockwise from outside. They are the same in every phase.</summary>
    public static IReadOnlyList<(int A, int B, int C)> Triangles { get; } =
    [
        .. Enumerable
            .Range(0, Count - 1)
            .SelectMany(n =>
                (IEnumerable<(int, int, int)>)(
                    n < Count - 1 - Around
                        ? [(n, Next(n), n + Around), (Next(n), Next(n) + Around, n + Around)]
                        : [(n, Next(n), Count - 1)]
                )
            ),
        .. Enumerable.Range(1, Around - 2).Select(n => (0, n + 1, n)),
    ];

    /// <summary>World positions.</summary>
    public IReadOnlyList<Vector3D> Vertices { get; }

    /// <summary>What it encloses.</summary>
    public double VolumeMl =>
        Triangles.Sum(face =>
            (Vertices[face.A] - Vertices[0]).Dot((Vertices[face.B] - Vertices[0]).Cross(Vertices[face.C] - Vertices[0]))
        ) / 6000;

    /// <summary>The triangles without those of the lid.</summary>
    internal static IEnumerable<(int A, int B, int C)> WallTriangles => Triangles.SkipLast(Around - 2);

    internal static int Next(int vertex, int steps = 1) =>
        (vertex / Around * Around) + ((vertex + steps + Around) % Around);

    internal Vector3D Middle(int ring) =>
        Vertices.Skip(ring * Around).Take(Around).Aggregate((a, b) => a + b) * (1.0 / Around);

    /// <summary>Outward, from the wall alone.</summary>
    internal Vector3D[] Normals()
    {
        var normals = new Vector3D[Count];
        foreach ((int a, int b, int c) in WallTriangles)
        {
            Vector3D face = (Vertices[b] - Vertices[a]).Cross(Vertices[c] - Vertices[a]);
            (normals[a], normals[b], normals[c]) = (normals[a] + face, normals[b] + face, normals[c] + face);
        }

        return Array.ConvertAll(normals, normal => normal.Unit);
    }
}
