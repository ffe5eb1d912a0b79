using CardiacCuda.Imaging;

namespace CardiacCuda.Motion;

/// <summary>The vessels as a few thousand voxels with attenuations, in small clusters that each move as a whole.</summary>
internal sealed class VesselTemplate
{
    public const int MostPoints = 16000;
    public const int MostClusters = 1200;

    private const int ClusterSide = 4;

    // Noise and streaks leave smaller islands than this.
    private const int SmallestIsland = 25;

    private const int MostCandidates = 4 * MostPoints;

    // An island must somewhere reach this share of the brightness. Ribs and the lungs' vessels do not, and a faint twig
    // belongs to the island of its artery.
    private const double LeastPeak = 0.5;

    // The brightest voxels down to this rank are a few centimetres of a large artery.
    private const int BrightRank = 200;

    private readonly Grid grid;
    private readonly Voxel[] ordered;

    private VesselTemplate(Grid grid, IEnumerable<Voxel> voxels)
    {
        Voxel[][] clusters =
        [
            .. voxels
                .GroupBy(voxel => (voxel.X / ClusterSide, voxel.Y / ClusterSide, voxel.Z / ClusterSide))
                .Select(cluster => cluster.ToArray())
                .OrderByDescending(cluster => cluster.Sum(voxel => voxel.Value))
                .Take(MostClusters),
        ];
        this.grid = grid;
        ordered = [.. clusters.SelectMany(cluster => cluster)];
        VoxelMm3 = grid.VoxelMm3;
        Points = Array.ConvertAll(ordered, voxel => grid.Position(voxel.X, voxel.Y, voxel.Z));
        Amounts = Array.ConvertAll(ordered, voxel => voxel.Value);
        Starts = new int[clusters.Length + 1];
        Nodes = new Vector3D[clusters.Length];
        for (int cluster = 0; cluster < clusters.Length; cluster++)
        {
            Starts[cluster + 1] = Starts[cluster] + clusters[cluster].Length;
            Nodes[cluster] = CentreOfMass(Starts[cluster], Starts[cluster + 1]);
        }
    }

    public double VoxelMm3 { get; }

    /// <summary>The voxels' centres, cluster by cluster.</summary>
    public Vector3D[] Points { get; }

    /// <summary>Their attenuations above the background, in 1/mm. The fit changes them.</summary>
    public float[] Amounts { get; }

    /// <summary>Each cluster's first point, and then the number of points.</summary>
    public int[] Starts { get; }

    /// <summary>The clusters' centres, at which the motion is taken.</summary>
    public Vector3D[] Nodes { get; }

    /// <summary>The value that the large arteries reach in an image of the vessels.</summary>
    public static float Brightness(Volume image) => image.ValueOfRank(BrightRank);

    /// <summary>Takes the bright, connected voxels of an image of the vessels.</summary>
    /// <param name="image">The image.</param>
    /// <param name="faintest">The least share of its <see cref="Brightness"/> that is kept.</param>
    /// <param name="gain">From its values to 1/mm.</param>
    public static VesselTemplate Of(Volume image, double faintest, double gain)
    {
        float brightness = Brightness(image);
        double threshold = Math.Max(image.ValueOfRank(MostCandidates), faintest * brightness);
        Grid grid = image.Grid;
        var bright = new List<Voxel>();
        for (int z = 0; z < grid.SizeZ; z++)
        {
            Span<float> slice = image.Slice(z);
            for (int n = 0; n < slice.Length; n++)
            {
                if (slice[n] > threshold)
                {
                    bright.Add(new(n % grid.SizeX, n / grid.SizeX, z, (float)(gain * slice[n])));
                }
            }
        }

        return Connected(grid, bright, LeastPeak * gain * brightness);
    }

    /// <summary>Without the points whose attenuations have fallen below a share of the large arteries'.</summary>
    public VesselTemplate Pruned(double faintest)
    {
        double least = faintest * Amounts.OrderDescending().Take(BrightRank).Last();
        IEnumerable<Voxel> fitted = ordered.Zip(Amounts, (voxel, amount) => voxel with { Value = amount });
        return Connected(grid, [.. fitted.Where(voxel => voxel.Value > least)], leastPeak: 0);
    }

    private static VesselTemplate Connected(Grid grid, List<Voxel> voxels, double leastPeak)
    {
        bool IsVessel(List<Voxel> island) =>
            island.Count >= SmallestIsland && island.Exists(voxel => voxel.Value >= leastPeak);
        IEnumerable<Voxel> kept = Islands(voxels).Where(IsVessel).SelectMany(island => island);
        return new(grid, kept.OrderByDescending(voxel => voxel.Value).Take(MostPoints));
    }

    // Groups of voxels that touch by a face, an edge or a corner.
    private static IEnumerable<List<Voxel>> Islands(List<Voxel> voxels)
    {
        Dictionary<(int, int, int), Voxel> left = voxels.ToDictionary(voxel => (voxel.X, voxel.Y, voxel.Z));
        foreach (Voxel seed in voxels.Where(voxel => left.Remove((voxel.X, voxel.Y, voxel.Z))))
        {
            List<Voxel> island = [seed];
            for (int n = 0; n < island.Count; n++)
            {
                Voxel from = island[n];
                for (int side = 0; side < 27; side++)
                {
                    var place = (from.X + (side % 3) - 1, from.Y + (side / 3 % 3) - 1, from.Z + (side / 9) - 1);
                    if (left.Remove(place, out Voxel neighbour))
                    {
                        island.Add(neighbour);
                    }
                }
            }

            yield return island;
        }
    }

    private Vector3D CentreOfMass(int first, int end)
    {
        Vector3D moment = default;
        double mass = 0;
        for (int point = first; point < end; point++)
        {
            moment += Points[point] * Amounts[point];
            mass += Amounts[point];
        }

        return moment * (1 / mass);
    }

    private readonly record struct Voxel(int X, int Y, int Z, float Value);
}
