using CardiacCuda.Imaging;
using static CardiacCuda.Function.VentricleMesh;

namespace CardiacCuda.Function;

/// <summary>Fits the mesh to the edges of a chamber's blood in all phases at once.</summary>
/// <remarks>
/// Each vertex slides along a ray from the long axis. Edges far from the smooth surface lose their weight, and inner ones
/// lose it sooner: so the surface passes behind papillary muscles, and across the openings to other chambers.
/// </remarks>
internal sealed class SurfaceFit
{
    // The rings up to this one lie across the axis, and the rest fan out to the apex from this share of the length.
    private const int LastFlatRing = 11;
    private const double FanStart = 0.7;

    // The base plane is blurred with what lies behind it, so the first ring looks this far inside.
    private const double ClearOfBaseMm = 3;

    private readonly BloodPool[] pools;
    private readonly Vector3D[] centres;
    private readonly Vector3D? knownBase;
    private readonly double[] radii;

    /// <param name="volume">The image.</param>
    /// <param name="chamber">Where to start.</param>
    /// <param name="knownBase">The middle of the base at its farthest from the apex, if the user gave it. The axis then stays.</param>
    public SurfaceFit(Volume volume, Chamber chamber, Vector3D? knownBase)
    {
        (Axis, this.knownBase) = (chamber.Axis, knownBase);
        pools =
        [
            .. Enumerable.Range(0, volume.Bins).Select(bin => new BloodPool(volume, bin, chamber.Wall, chamber.Blood)),
        ];
        centres = [.. pools.Select(_ => chamber.Inside)];
        radii =
        [
            .. pools.Select(pool =>
                Enumerable
                    .Range(0, Around)
                    .Select(n =>
                        pool.Edges(chamber.Inside, Outward(Axis.Perpendicular, n))
                            .FirstOrDefault(BloodPool.LongestRayMm)
                    )
                    .Median()
            ),
        ];
    }

    /// <summary>From the base to the apex.</summary>
    public Vector3D Axis { get; private set; }

    public VentricleMesh[] Meshes { get; private set; } = [];

    /// <summary>In the worst phase, the share of the vertices that lie on an edge.</summary>
    public double Support { get; private set; }

    public IReadOnlyList<BloodPool> Pools => pools;

    /// <summary>Fits the surface once, with each ring starting toward a direction.</summary>
    public void Fit(Vector3D anterior)
    {
        (Vector3D Origin, Vector3D Direction, double[] Edges)[] rays =
        [
            .. BasePlanes
                .Find(pools, centres, radii, Axis, knownBase)
                .SelectMany((bottom, bin) => Cast(pools[bin], bottom, anterior.Across(Axis).Unit)),
        ];

        // The surface is a round one, with each ring's usual radius, plus a smooth deviation.
        float[] round = new float[rays.Length],
            deviation = new float[rays.Length],
            targets = new float[rays.Length],
            weights = new float[rays.Length];
        for (int n = 0; n < rays.Length; n += n % Count < Count - 1 ? Around : 1)
        {
            int count = n % Count < Count - 1 ? Around : 1;
            double[] first =
            [
                .. rays.Skip(n).Take(count).Where(ray => ray.Edges.Length > 0).Select(ray => ray.Edges[0]).Order(),
            ];
            round
                .AsSpan(n, count)
                .Fill(
                    first.Length > count / 3 ? (float)first[first.Length * 11 / 20]
                    : n % Count == 0 ? (float)radii[n / Count]
                    : round[n - 1]
                );
        }

        double size = Math.Max(radii.Max(), 8) / 25;
        foreach (
            (double stiffness, double inward, double outward) in (ReadOnlySpan<(double, double, double)>)
                [(100, 8, 10), (50, 4, 8), (20, 2.5, 7), (5, 2, 6), (2, 2, 5)]
        )
        {
            for (int n = 0; n < rays.Length; n++)
            {
                double now = round[n] + deviation[n];
                double Miss(double edge) => Math.Abs(edge - now) / (edge < now ? inward : outward) / size;
                double nearest = rays[n].Edges.DefaultIfEmpty(-1000).MinBy(Miss);
                (targets[n], weights[n]) = (
                    (float)(nearest - round[n]),
                    (float)Numbers.Square(Math.Max(1 - Numbers.Square(Miss(nearest)), 0))
                );
            }

            deviation = SurfaceSmoother.Solve(targets, weights, stiffness);
        }

        // A polygon with its corners this far out has the circle's area.
        double corner = Math.Sqrt(Math.Tau / Around / Math.Sin(Math.Tau / Around));
        Meshes =
        [
            .. rays.Select((ray, n) => ray.Origin + (ray.Direction * (corner * Math.Max(round[n] + deviation[n], 0.1))))
                .Chunk(Count)
                .Select(vertices => new VentricleMesh(vertices)),
        ];
        Support = weights.Chunk(Count).Min(phase => phase.Count(weight => weight > 0.3) / (double)Count);
    }

    /// <summary>Takes the axis, each phase's centre and radius, and the common values of blood and wall from the last fit.</summary>
    public void Recentre()
    {
        int[] rings = [.. Enumerable.Range(2, LastFlatRing - 1)];
        Axis = knownBase is not null
            ? Axis
            : Meshes
                .SelectMany(mesh => rings.Select(ring => mesh.Middle(ring) * (ring - rings.Average())))
                .Aggregate((a, b) => a + b)
                .Unit;
        (List<double> wall, List<double> blood, Volume volume) = ([], [], pools[0].Volume);
        foreach ((int bin, VentricleMesh mesh) in Meshes.Index())
        {
            Vector3D[] normals = mesh.Normals();
            centres[bin] = rings.Select(mesh.Middle).Aggregate((a, b) => a + b) * (1.0 / rings.Length);
            radii[bin] = rings.Max(ring =>
                mesh.Vertices.Skip(ring * Around)
                    .Take(Around)
                    .Average(vertex => (vertex - centres[bin]).Across(Axis).Length)
            );
            double Level(double offsetMm) =>
                Enumerable
                    .Range(2 * Around, (LastFlatRing - 1) * Around)
                    .Select(n => (double)volume.At(mesh.Vertices[n] + (normals[n] * offsetMm), bin))
                    .Median();
            wall.Add(Level(4));
            blood.Add(Level(-0.35 * radii[bin]));
        }

        // All phases of a gated scan share one filling, so what differs between their values is artefact.
        for (int bin = 0; bin < pools.Length && blood.Median() > wall.Median(); bin++)
        {
            pools[bin] = new(volume, bin, wall.Median(), blood.Median());
        }
    }

    private Vector3D Outward(Vector3D anterior, int vertex) =>
        (anterior * Math.Cos(Math.Tau * vertex / Around))
        + (Axis.Cross(anterior) * Math.Sin(Math.Tau * vertex / Around));

    private IEnumerable<(Vector3D Origin, Vector3D Direction, double[] Edges)> Cast(
        BloodPool pool,
        double bottom,
        Vector3D anterior
    )
    {
        Vector3D centre = centres[pool.Bin];
        double radius = radii[pool.Bin];
        double top = Enumerable
            .Range(0, 5)
            .Select(n =>
                pool.Edges(
                        centre + (Outward(anterior, n * Around / 5) * (0.1 * radius)),
                        Axis,
                        1.5 * BloodPool.LongestRayMm
                    )
                    .FirstOrDefault(radius)
            )
            .Median();
        for (int vertex = 0; vertex < Count; vertex++)
        {
            int ring = vertex / Around;
            (double sin, double cos) = Math.SinCos(
                Math.PI / 2 * Math.Max(ring - LastFlatRing, 0) / (Rings - LastFlatRing)
            );
            double height = double.Lerp(bottom, top, FanStart * Math.Min(ring, LastFlatRing) / LastFlatRing);
            Vector3D direction = (Outward(anterior, vertex) * cos) + (Axis * sin);
            yield return (
                centre + (Axis * height),
                direction,
                [
                    .. pool.Edges(
                        centre + (Axis * Math.Max(height, bottom + ClearOfBaseMm)),
                        direction,
                        (1.8 * radius) + (sin * 0.3 * (top - bottom))
                    ),
                ]
            );
        }
    }
}
