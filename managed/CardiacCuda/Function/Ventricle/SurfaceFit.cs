using System.Numerics;
using static CardiacCuda.Function.VentricleMesh;

namespace CardiacCuda.Function;

/// <summary>The blood's surface in one image.</summary>
/// <param name="Vertices">In the order of <see cref="VentricleMesh"/>.</param>
/// <param name="Support">The share of them that lie on an edge.</param>
/// <param name="BlurMm">How far the share takes to fall from a half to nearly the wall's, where the wall is smooth.</param>
internal sealed record FittedSurface(Vector3[] Vertices, float Support, float BlurMm);

/// <summary>Fits the mesh to the edges of the ventricle's blood in one image.</summary>
/// <remarks>
/// Each vertex slides along a ray from the long axis. Edges far from the smooth surface lose their weight, and inner ones
/// lose it sooner. So the surface passes behind papillary muscles, and closes the outflow tract at the aortic valve.
/// </remarks>
internal static class SurfaceFit
{
    // The rings up to this one lie across the axis, and the rest fan out to the apex from this share of the length.
    private const int LastFlatRing = 11;
    private const float FanStart = 0.7f;

    // The base plane is blurred with what lies behind it, so the first ring looks this far inside.
    private const float ClearOfBaseMm = 3;

    // The radius of the ventricle that the tolerances are given for.
    private const float UsualRadiusMm = 25;

    // The surface grows more supple as it comes to trust fewer edges.
    private static readonly (float Stiffness, float InwardMm, float OutwardMm)[] Stages =
    [
        (100, 8, 12),
        (50, 5, 10),
        (20, 3.5f, 8),
        (5, 3, 7),
        (2, 2.5f, 6),
        (0.7f, 2.5f, 6),
    ];

    /// <param name="pool">The blood.</param>
    /// <param name="axis">The ventricle's.</param>
    /// <param name="radiusMm">About its widest radius.</param>
    /// <param name="anterior">The unit vector across the axis at which each ring starts.</param>
    public static FittedSurface Fit(BloodPool pool, LongAxis axis, float radiusMm, Vector3 anterior)
    {
        Ray[] rays = Cast(pool, axis, radiusMm, anterior);
        float blur = rays.SelectMany(ray => ray.Tails).Where(tail => tail > 0).DefaultIfEmpty().Quantile(0.35);
        IncludeTrabeculae(rays, blur);
        float[] round = RoundSurface(rays, radiusMm);
        float[] radii = round;
        float[] targets = new float[Count];
        float[] weights = new float[Count];
        float size = Math.Max(radiusMm / UsualRadiusMm, 1);
        foreach ((float stiffness, float inward, float outward) in Stages)
        {
            for (int n = 0; n < Count; n++)
            {
                float radius = radii[n];
                float Miss(float edge) => Math.Abs(edge - radius) / (size * (edge < radius ? inward : outward));
                float nearest = rays[n].Edges.DefaultIfEmpty(-1000).MinBy(Miss);
                targets[n] = nearest - round[n];
                weights[n] = CrossSection.Biweight(Miss(nearest));
            }

            radii = SurfaceSmoother.Solve(targets, weights, stiffness);
            Signals.Add(radii, round, 1);
        }

        BridgeDents(radii);

        // A polygon with its corners this far out has the circle's area.
        float corner = MathF.Sqrt(MathF.Tau / Around / MathF.Sin(MathF.Tau / Around));
        Vector3[] vertices = [.. rays.Zip(radii, (ray, radius) => ray.Origin + (ray.Direction * corner * radius))];
        return new(vertices, weights.Count(weight => weight > 0.3f) / (float)Count, blur);
    }

    private static Ray[] Cast(BloodPool pool, LongAxis axis, float radiusMm, Vector3 anterior)
    {
        Vector3[] spokes = SinglePrecision.Spokes(axis.Direction, anterior, Around);
        Span<float> edges = stackalloc float[6];
        var rays = new Ray[Count];
        for (int vertex = 0; vertex < Count; vertex++)
        {
            int ring = vertex / Around;
            float level = FanStart * Math.Min(ring, LastFlatRing) / LastFlatRing;
            float tilt = MathF.PI / 2 * Math.Max(ring - LastFlatRing, 0) / (Rings - LastFlatRing);
            Vector3 direction = (spokes[vertex % Around] * MathF.Cos(tilt)) + (axis.Direction * MathF.Sin(tilt));
            Vector3 lookFrom = axis.At(Math.Max(level, ClearOfBaseMm / axis.LengthMm));
            float reach = (1.8f * radiusMm) + (MathF.Sin(tilt) * (1 - FanStart) * axis.LengthMm);
            int count = pool.Edges(lookFrom, direction, reach, edges);
            float[] found = edges[..count].ToArray();
            float[] tails = Array.ConvertAll(found, edge => Tail(pool, lookFrom + (direction * edge), direction));
            rays[vertex] = new(axis.At(level), direction, found, tails);
        }

        return rays;
    }

    // How far beyond an edge the share takes to fall to the wall's; 0 if it rises again, into other blood.
    private static float Tail(BloodPool pool, Vector3 edge, Vector3 direction)
    {
        const float StepMm = 0.5f;
        const float LongestMm = 7;
        const float NearlyWall = 0.28f;
        float before = 0.5f;
        for (float distance = StepMm; distance <= LongestMm && before <= 0.5f; distance += StepMm)
        {
            float share = pool.At(edge + (direction * distance));
            if (share < NearlyWall)
            {
                return distance - (StepMm * (NearlyWall - share) / (before - share));
            }

            before = share;
        }

        return 0;
    }

    // The tail of a smooth wall is the image's blur. What other edges have beyond that is blood between trabeculae.
    private static void IncludeTrabeculae(Ray[] rays, float blur)
    {
        foreach (Ray ray in rays)
        {
            for (int n = 0; n < ray.Edges.Length; n++)
            {
                ray.Edges[n] += Math.Max(ray.Tails[n] - blur, 0);
            }
        }
    }

    // Each ring at the usual distance of its first edges. A ring with few edges takes the radius of the one before it.
    private static float[] RoundSurface(Ray[] rays, float radiusMm)
    {
        var radii = new List<float>();
        float radius = radiusMm;
        foreach (Ray[] ring in rays.Chunk(Around))
        {
            float[] first = [.. ring.Where(ray => ray.Edges.Length > 0).Select(ray => ray.Edges[0])];
            if (first.Length > ring.Length / 3)
            {
                radius = first.Quantile(0.65);
            }

            radii.AddRange(Enumerable.Repeat(radius, ring.Length));
        }

        return [.. radii];
    }

    // Makes each ring convex, which takes in the feet of papillary muscles and trabeculae.
    private static void BridgeDents(float[] radii)
    {
        const float LeastRadiusMm = 0.1f;
        float cos = MathF.Cos(MathF.Tau / Around);
        for (int vertex = 0; vertex < Count; vertex++)
        {
            radii[vertex] = Math.Max(radii[vertex], LeastRadiusMm);
        }

        for (int sweep = 0; sweep < Around; sweep++)
        {
            for (int vertex = 0; vertex < Count - 1; vertex++)
            {
                float before = radii[Next(vertex, -1)];
                float after = radii[Next(vertex)];
                float onChord = 2 * cos * before * after / (before + after);
                radii[vertex] = Math.Max(radii[vertex], onChord);
            }
        }
    }

    private sealed record Ray(Vector3 Origin, Vector3 Direction, float[] Edges, float[] Tails);
}
