using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Turns each connected region of tubular voxels into a skeleton.</summary>
/// <remarks>
/// Cheapest paths run from the region's strongest voxel, at a cost of 1 / strength² a millimetre, and so keep to the
/// vessels' axes. The furthest voxel that no path has come near gives the next branch (TEASAR, Sato et al. 2000).
/// </remarks>
internal sealed class SkeletonTracer(TubeImage tubes)
{
    private const double WeakestInFaintest = 0.6;
    private const double SeedInFaintest = 1.5;
    private const double CoveredMm = 2.5;
    private const double LeastPieceMm = 4;

    private readonly Grid grid = tubes.Grid;
    private readonly Dictionary<int, Voxel> voxels = [];
    private readonly (int Offset, double LengthMm)[] neighbours = Offsets(tubes.Grid, 1.8 * tubes.Grid.SpacingMm.X);
    private readonly (int Offset, double LengthMm)[] ball = Offsets(tubes.Grid, CoveredMm);

    /// <summary>One node of each pruned skeleton.</summary>
    public List<SkeletonNode> Trace(CancellationToken cancellation)
    {
        CollectVoxels();
        List<SkeletonNode> pieces = [];
        IEnumerable<Voxel> seeds = voxels
            .Values.Where(voxel => voxel.Strength > SeedInFaintest * tubes.FaintestContrast)
            .OrderByDescending(voxel => voxel.Strength);
        foreach (Voxel seed in seeds.Where(seed => !seed.IsReached))
        {
            cancellation.ThrowIfCancellationRequested();
            List<Voxel> region = Flood(seed);
            foreach (Voxel tip in region.OrderByDescending(voxel => voxel.PathMm).Where(voxel => !voxel.IsCovered))
            {
                AddBranch(tip);
            }

            if (seed.Node?.Prune() >= LeastPieceMm)
            {
                pieces.Add(seed.Node);
            }
        }

        return pieces;
    }

    private static (int Offset, double LengthMm)[] Offsets(Grid grid, double radiusMm)
    {
        int reach = (int)(radiusMm / grid.SpacingMm.X);
        IEnumerable<int> steps = Enumerable.Range(-reach, (2 * reach) + 1);
        return
        [
            .. from z in steps
            from y in steps
            from x in steps
            let lengthMm = new Vector3D(x, y, z).Length * grid.SpacingMm.X
            where lengthMm <= radiusMm
            select ((((z * grid.SizeY) + y) * grid.SizeX) + x, lengthMm),
        ];
    }

    private void CollectVoxels()
    {
        double weakest = WeakestInFaintest * tubes.FaintestContrast;
        for (int z = 0; z < grid.SizeZ; z++)
        {
            Span<float> slice = tubes.Strength.Slice(z);
            for (int n = 0; n < slice.Length; n++)
            {
                if (slice[n] > weakest)
                {
                    int index = (z * slice.Length) + n;
                    voxels[index] = new(index, slice[n]);
                }
            }
        }
    }

    // Dijkstra's algorithm.
    private List<Voxel> Flood(Voxel seed)
    {
        List<Voxel> region = [];
        var front = new PriorityQueue<Voxel, double>();
        seed.Cost = 0;
        front.Enqueue(seed, 0);
        while (front.TryDequeue(out Voxel? voxel, out _))
        {
            if (voxel.IsReached)
            {
                continue;
            }

            voxel.IsReached = true;
            region.Add(voxel);
            foreach ((int offset, double lengthMm) in neighbours)
            {
                if (!voxels.TryGetValue(voxel.Index + offset, out Voxel? next) || next.IsReached)
                {
                    continue;
                }

                double cost = voxel.Cost + (lengthMm / ((double)voxel.Strength * next.Strength));
                if (cost < next.Cost)
                {
                    next.Cost = cost;
                    next.PathMm = voxel.PathMm + lengthMm;
                    next.Before = voxel;
                    front.Enqueue(next, cost);
                }
            }
        }

        return region;
    }

    private void AddBranch(Voxel tip)
    {
        List<Voxel> path = [tip];
        SkeletonNode? junction = null;
        while (junction is null && path[^1].Before is Voxel before)
        {
            path.Add(before);
            junction = NodeBeside(before);
        }

        if (path[^1].Node is not null)
        {
            path.RemoveAt(path.Count - 1);
        }

        Vector3D[] points = [.. path.Select(Position)];
        SkeletonNode? previous = junction;
        for (int n = path.Count - 1; n >= 0; n--)
        {
            Vector3D tangent = Polyline.Tangent(points, n, reach: 3);
            double evidence = Evidence(tubes.RingContrast(points[n], tangent));

            // What lies within an earlier branch is bright because of that one.
            var node = new SkeletonNode(points[n], tangent, path[n].IsCovered ? 0 : evidence);
            previous?.Link(node);
            path[n].Node = node;
            previous = node;
        }

        path.ForEach(Cover);
    }

    private double Evidence(double contrast) => Math.Clamp((contrast / tubes.FaintestContrast) - 1, -1, 1);

    private SkeletonNode? NodeBeside(Voxel voxel) =>
        voxel.Node
        ?? neighbours
            .Select(step => voxels.GetValueOrDefault(voxel.Index + step.Offset)?.Node)
            .FirstOrDefault(node => node is not null);

    private void Cover(Voxel centre)
    {
        foreach ((int offset, _) in ball)
        {
            if (voxels.TryGetValue(centre.Index + offset, out Voxel? voxel) && voxel.IsReached)
            {
                voxel.IsCovered = true;
            }
        }
    }

    private Vector3D Position(Voxel voxel)
    {
        (int row, int x) = Math.DivRem(voxel.Index, grid.SizeX);
        (int z, int y) = Math.DivRem(row, grid.SizeY);
        return grid.Position(x, y, z);
    }

    private sealed class Voxel(int index, float strength)
    {
        public int Index => index;

        public float Strength => strength;

        public double Cost { get; set; } = double.MaxValue;

        public double PathMm { get; set; }

        public Voxel? Before { get; set; }

        public bool IsReached { get; set; }

        public bool IsCovered { get; set; }

        public SkeletonNode? Node { get; set; }
    }
}
