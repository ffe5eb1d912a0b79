using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>A chamber's outline in one short-axis plane, as the circle that most of it lies on.</summary>
/// <param name="Origin">Where the plane meets the axis, and the rays start.</param>
/// <param name="Edges">How far each spoke's ray runs in blood.</param>
/// <param name="Centre">The circle's.</param>
/// <param name="RadiusMm">The circle's; 0 where the plane has no blood.</param>
/// <param name="Fits">For each spoke, from 1 where its edge lies on the circle to 0 where it is far off or absent.</param>
internal sealed record CrossSection(Vector3 Origin, float[] Edges, Vector3 Centre, float RadiusMm, float[] Fits)
{
    public const int SpokeCount = 16;
    public const float ReachMm = 52;

    public float Roundness => Fits.Average();

    public static CrossSection Measure(BloodPool pool, Vector3 origin, Vector3[] spokes)
    {
        const int Rounds = 4;
        float[] edges = new float[spokes.Length];
        for (int n = 0; n < spokes.Length; n++)
        {
            edges[n] = pool.FirstEdge(origin, spokes[n], ReachMm);
        }

        // Half of each chord through the origin hardly depends on where the centre is.
        int half = spokes.Length / 2;
        float radius = Enumerable.Range(0, half).Select(n => (edges[n] + edges[n + half]) / 2).Median();
        Vector3 shift = Vector3.Zero;
        float[] fits = new float[spokes.Length];
        for (int round = 0; round < Rounds && radius > 0; round++)
        {
            // Papillary muscles and openings lose their weight as the tolerance narrows.
            float tolerance = 1.5f + (radius * float.Lerp(0.7f, 0.3f, round / (Rounds - 1f)));
            float weights = 1e-3f;
            float growth = 0;
            Vector3 pull = Vector3.Zero;
            for (int n = 0; n < spokes.Length; n++)
            {
                Vector3 fromCentre = (spokes[n] * edges[n]) - shift;
                float miss = fromCentre.Length() - radius;
                fits[n] = edges[n] is > 0 and < ReachMm ? Biweight(miss / tolerance) : 0;
                weights += fits[n];
                growth += fits[n] * miss;
                pull += spokes[n] * (fits[n] * miss);
            }

            radius += growth / weights;
            shift += pull * (1.6f / weights);
        }

        return new(origin, edges, origin + shift, Math.Max(radius, 0), fits);
    }

    /// <summary>Tukey's weight of a residual, which is given as a share of the one that counts for nothing.</summary>
    public static float Biweight(float residual)
    {
        float rest = Math.Max(1 - (residual * residual), 0);
        return rest * rest;
    }
}
