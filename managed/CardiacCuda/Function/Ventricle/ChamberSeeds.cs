using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>A point deep inside a pool of bright blood, with that pool's own values.</summary>
/// <param name="Position">In the world.</param>
/// <param name="Pool">The image, with this pool's values.</param>
/// <param name="Enhancement">How surely the pool holds contrast agent, from 0 to 1.</param>
internal sealed record ChamberSeed(Vector3 Position, BloodPool Pool, float Enhancement);

/// <summary>Finds the middles of all bright pools whose walls move, whatever the image's unit and each pool's contrast.</summary>
internal static class ChamberSeeds
{
    private const int MostSeeds = 32;
    private const float LeastDepthMm = 5;
    private const float ApartMm = 12;
    private const float ReachMm = 60;
    private const float AmpleStrokeMm = 4;

    // How far beyond an edge the wall's value is read: clear of the blur, and still within a thin myocardium.
    private const float IntoWallMm = 4;

    private static readonly Vector3[] Directions = SinglePrecision.EvenDirections(64);

    /// <summary>The seeds whose walls sweep the most volume come first.</summary>
    public static ChamberSeed[] Find(HeartImages images, Image3D typical, int threads, CancellationToken cancellation)
    {
        Image3D coarse = typical.Halved();
        var levels = new ImageLevels(coarse);
        float[] thresholds = levels.Thresholds();
        var found = new List<(ChamberSeed Seed, float Stroke)>[thresholds.Length];
        void Search(int worker, int level)
        {
            found[level] = [];
            foreach (Vector3 position in DeepestPoints(coarse, thresholds[level]))
            {
                if (Calibrate(typical, position, thresholds[level]) is BloodPool pool && levels.Enhancement(pool) > 0)
                {
                    var seed = new ChamberSeed(position, pool, levels.Enhancement(pool));
                    found[level].Add((seed, seed.Enhancement * Stroke(images, seed)));
                }
            }
        }

        Workers.For(thresholds.Length, threads, Search, cancellation);
        var kept = new List<ChamberSeed>();
        foreach ((ChamberSeed seed, _) in found.SelectMany(level => level).OrderByDescending(entry => entry.Stroke))
        {
            if (kept.Count < MostSeeds && !kept.Exists(other => AreAlike(seed, other)))
            {
                kept.Add(seed);
            }
        }

        return [.. kept];
    }

    /// <summary>The pool round a point that is known to lie in a cavity, or null if no wall encloses it.</summary>
    public static BloodPool? Around(Image3D typical, Vector3 position)
    {
        // Lung is darker than the wall, so the wall's pool is the one with the highest threshold that is still its own.
        float blood = BloodAt(typical, position, LeastDepthMm);
        float[] lower = Array.FindAll(new ImageLevels(typical.Halved()).Thresholds(), threshold => threshold < blood);
        BloodPool[] pools = [.. lower.Select(threshold => Calibrate(typical, position, threshold)).OfType<BloodPool>()];
        return pools.MaxBy(pool => pool.Wall);
    }

    private static bool AreAlike(ChamberSeed seed, ChamberSeed other)
    {
        float contrast = seed.Pool.Blood - seed.Pool.Wall;
        bool sameWall = Math.Abs(seed.Pool.Wall - other.Pool.Wall) < 0.3f * contrast;
        return sameWall && Vector3.Distance(seed.Position, other.Position) < ApartMm;
    }

    // The bright voxels that are farthest from any dark one, each outside the balls of those before it.
    private static List<Vector3> DeepestPoints(Image3D image, float threshold)
    {
        const int MostPoints = 16;
        float[] depths = DistanceMap.Inside(image, threshold);
        IEnumerable<int> deep = Enumerable.Range(0, depths.Length).Where(offset => depths[offset] >= LeastDepthMm);
        var balls = new List<(Vector3 Centre, float Radius)>();
        foreach (int offset in deep.OrderByDescending(offset => depths[offset]))
        {
            Vector3 position = image.Box.ToWorld(image.Box.IndexAt(offset));
            float depth = depths[offset];
            if (!balls.Exists(ball => Vector3.Distance(ball.Centre, position) < ball.Radius + (0.5f * depth)))
            {
                balls.Add((position, depth));
            }

            if (balls.Count == MostPoints)
            {
                break;
            }
        }

        return balls.ConvertAll(ball => ball.Centre);
    }

    private static float BloodAt(Image3D image, Vector3 position, float radiusMm) =>
        Directions.Select(direction => image.At(position + (direction * radiusMm))).Median();

    // From a first threshold, finds the edges and the wall beyond them in turn.
    private static BloodPool? Calibrate(Image3D image, Vector3 position, float threshold)
    {
        const int Rounds = 3;
        float blood = BloodAt(image, position, LeastDepthMm);
        var pool = new BloodPool(image, (2 * threshold) - blood, blood);
        for (int round = 0; round < Rounds && pool.Blood > pool.Wall; round++)
        {
            var walls = new List<float>();
            var cavity = new List<float>();
            foreach (Vector3 direction in Directions)
            {
                float edge = pool.FirstEdge(position, direction, ReachMm);
                if (edge is > 0 and < ReachMm)
                {
                    walls.Add(image.At(position + (direction * (edge + IntoWallMm))));
                    cavity.Add(image.At(position + (direction * (edge / 2))));
                }
            }

            if (walls.Count < Directions.Length / 2)
            {
                return null;
            }

            pool = new(image, walls.Median(), cavity.Median());
        }

        bool isDistinct = pool.Blood - pool.Wall > 4 * Roughness(image, position);
        return isDistinct && !HoldsBrighterPools(pool, position) ? pool : null;
    }

    // The whole heart also stands out against lung and fat, but it has chambers inside.
    private static bool HoldsBrighterPools(BloodPool pool, Vector3 position)
    {
        const float BrighterShare = 1.4f;
        var shares = new List<float>();
        foreach (Vector3 direction in Directions)
        {
            float edge = pool.FirstEdge(position, direction, ReachMm);
            shares.Add(pool.At(position + (direction * (0.35f * edge))));
            shares.Add(pool.At(position + (direction * (0.7f * edge))));
        }

        return shares.Quantile(0.8) > BrighterShare;
    }

    // The usual difference between opposite points close to a seed, which is about the noise.
    private static float Roughness(Image3D image, Vector3 position)
    {
        float Difference(Vector3 offset) => Math.Abs(image.At(position + offset) - image.At(position - offset));
        return Directions.Select(direction => Difference(direction * (LeastDepthMm / 2))).Median();
    }

    // How far the typical radius changes over the cycle. A small chamber that empties counts as much as a large one.
    private static float Stroke(HeartImages images, ChamberSeed seed)
    {
        var radii = new List<float>();
        foreach (Image3D phase in images.Phases)
        {
            BloodPool pool = seed.Pool with { Image = phase };
            radii.Add(Directions.Select(direction => pool.FirstEdge(seed.Position, direction, ReachMm)).Median());
        }

        return Math.Min(radii.Max() - radii.Min(), AmpleStrokeMm) * radii.Max();
    }
}
