using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>The plane across a vessel at one point, reduced to a profile from the centre outward.</summary>
/// <param name="Profile">One value for each ring, out to where the vessel has faded into its background.</param>
/// <param name="Height">That of the centre above the darkest ring.</param>
/// <param name="HalfWidthMm">The radius at which half of that is left.</param>
/// <param name="Clutter">How much the outermost rings vary round the vessel, as a standard deviation.</param>
/// <param name="Centroid">The middle of what is brighter than half the height.</param>
internal sealed record VesselSection(
    double[] Profile,
    double Height,
    double HalfWidthMm,
    double Clutter,
    Vector3D Centroid
)
{
    private const int Rays = 16;
    private const int Rings = 30;
    private const double RingStepMm = 0.2;
    private const double NarrowestHalfWidthMm = 0.4;

    public static double RingRadiusMm(int ring) => (ring + 0.5) * RingStepMm;

    public static VesselSection Of(Volume volume, int bin, Vector3D centre, Vector3D tangent)
    {
        Vector3D first = tangent.Perpendicular;
        Vector3D second = tangent.Cross(first);
        var rays = new Vector3D[Rays];
        for (int ray = 0; ray < Rays; ray++)
        {
            (double sin, double cos) = Math.SinCos(Math.Tau * ray / Rays);
            rays[ray] = (first * cos) + (second * sin);
        }

        float[][] rings = new float[Rings][];
        for (int ring = 0; ring < Rings; ring++)
        {
            double radius = RingRadiusMm(ring);
            rings[ring] = Array.ConvertAll(rays, ray => volume.At(centre + (ray * radius), bin));
        }

        double[] profile = Array.ConvertAll(rings, InterquartileMean);
        double top = (profile[0] + profile[1] + profile[2]) / 3;

        // A vessel is measured against what lies just beyond its edge, and not against a lung that begins further out.
        int count = RingsRound(NarrowestHalfWidthMm);
        double wholeFall = top - profile.Min();
        double floor;
        double halfWidth;
        while (true)
        {
            floor = profile.Take(count).Min();
            halfWidth = Math.Max(Crossing(profile, (top + floor) / 2), NarrowestHalfWidthMm);
            bool isPastEdge = top - floor >= wholeFall / 3;
            if (count == Rings || (isPastEdge && count >= RingsRound(halfWidth)))
            {
                break;
            }

            count++;
        }

        Vector3D centroid = centre + BrightOffset(rings, rays, (top + floor) / 2, halfWidth);
        return new(profile[..count], top - floor, halfWidth, Spread(rings[count - 1]), centroid);
    }

    private static int RingsRound(double halfWidthMm) =>
        Math.Min((int)(((1.3 * halfWidthMm) + 1.5) / RingStepMm), Rings);

    // A side branch, a vein or a chamber beside the vessel fills a few rays only, and this leaves those out.
    private static double InterquartileMean(float[] ring)
    {
        Span<float> sorted = stackalloc float[Rays];
        ring.CopyTo(sorted);
        sorted.Sort();
        double sum = 0;
        foreach (float value in sorted[(Rays / 4)..^(Rays / 4)])
        {
            sum += value;
        }

        return sum / (Rays / 2);
    }

    private static double Spread(float[] ring)
    {
        const double QuartilesOfNormal = 1.349;
        float[] sorted = [.. ring];
        Array.Sort(sorted);
        return (sorted[^(1 + (Rays / 4))] - sorted[Rays / 4]) / QuartilesOfNormal;
    }

    private static double Crossing(double[] profile, double level)
    {
        int below = Array.FindIndex(profile, value => value < level);
        if (below <= 0)
        {
            return 0;
        }

        double share = (level - profile[below]) / (profile[below - 1] - profile[below]);
        return RingRadiusMm(below) - (share * RingStepMm);
    }

    private static Vector3D BrightOffset(float[][] rings, Vector3D[] rays, double level, double halfWidthMm)
    {
        const double MarginMm = 0.4;
        Vector3D moment = default;
        double mass = 0;
        for (int ring = 0; ring < Rings && RingRadiusMm(ring) < halfWidthMm + MarginMm; ring++)
        {
            for (int ray = 0; ray < Rays; ray++)
            {
                double weight = Math.Max(rings[ring][ray] - level, 0) * RingRadiusMm(ring);
                moment += rays[ray] * (weight * RingRadiusMm(ring));
                mass += weight;
            }
        }

        return mass > 0 ? moment * (1 / mass) : default;
    }
}
