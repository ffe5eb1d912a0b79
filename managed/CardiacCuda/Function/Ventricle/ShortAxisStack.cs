using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>A chamber's cross-sections along a trial axis, from its closed end on through whatever it opens into.</summary>
internal sealed class ShortAxisStack
{
    public const float LongestMm = 135;

    // The distance either way over which a waist is judged: about a third of an atrium.
    private const float WaistReachMm = 10;

    private readonly float[] radii;

    /// <param name="pool">The blood.</param>
    /// <param name="apex">The closed end.</param>
    /// <param name="direction">The unit vector from the base toward it.</param>
    /// <param name="stepMm">The distance between sections. Section n lies n steps from the apex.</param>
    public ShortAxisStack(BloodPool pool, Vector3 apex, Vector3 direction, float stepMm)
    {
        Pool = pool;
        Apex = apex;
        Direction = direction;
        StepMm = stepMm;
        Spokes = SinglePrecision.Spokes(direction, direction.Perpendicular(), CrossSection.SpokeCount);
        Sections = new CrossSection[(int)((LongestMm + WaistReachMm) / stepMm)];
        for (int n = 0; n < Sections.Length; n++)
        {
            Sections[n] = CrossSection.Measure(pool, apex - (direction * (n * stepMm)), Spokes);
        }

        // A leaflet that crosses the axis empties a section or two, and is no waist.
        float[] measured = Array.ConvertAll(Sections, section => section.RadiusMm);
        radii = Signals.RunningMedian(measured, (int)MathF.Round(3 / stepMm));
    }

    public BloodPool Pool { get; }

    public Vector3 Apex { get; }

    public Vector3 Direction { get; }

    public float StepMm { get; }

    public Vector3[] Spokes { get; }

    public CrossSection[] Sections { get; }

    /// <summary>The stack along the line through a point in the blood, or null if the blood has no end in that direction.</summary>
    public static ShortAxisStack? Through(BloodPool pool, Vector3 inside, Vector3 direction, float stepMm) =>
        ApexOf(pool, inside, direction) is Vector3 apex ? new(pool, apex, direction, stepMm) : null;

    /// <summary>Where the blood ends along a line. A narrow bundle of rays finds its way past a trabecula.</summary>
    public static Vector3? ApexOf(BloodPool pool, Vector3 inside, Vector3 direction)
    {
        const float ReachMm = 95;
        const float BundleMm = 2.5f;
        Vector3[] offsets = [Vector3.Zero, .. SinglePrecision.Spokes(direction, direction.Perpendicular(), 4)];
        IEnumerable<float> ends = offsets.Select(offset =>
            pool.FirstEdge(inside + (offset * BundleMm), direction, ReachMm)
        );
        float toApex = ends.Quantile(0.75);
        return toApex is > 0 and < ReachMm ? inside + (direction * toApex) : null;
    }

    /// <summary>The radius at a distance from the apex.</summary>
    public float RadiusAt(float depthMm) => radii.At(depthMm / StepMm);

    /// <summary>The largest radius between the apex and a distance from it.</summary>
    public float WidestWithin(float depthMm) => radii.Take((int)(depthMm / StepMm) + 1).Max();

    /// <summary>How far the radius at a distance from the apex lies below the mean of those before and after it.</summary>
    public float WaistAt(float depthMm) =>
        ((RadiusAt(depthMm - WaistReachMm) + RadiusAt(depthMm + WaistReachMm)) / 2) - RadiusAt(depthMm);

    /// <summary>The sections between two distances from the apex.</summary>
    public CrossSection[] Between(float fromMm, float toMm)
    {
        int first = Math.Clamp((int)MathF.Ceiling(fromMm / StepMm), 0, Sections.Length - 1);
        int last = Math.Clamp((int)(toMm / StepMm), first, Sections.Length - 1);
        return Sections[first..(last + 1)];
    }

    /// <summary>The stack along the line that fits the centres of this one's sections, for a chamber of a given length.</summary>
    public ShortAxisStack? Recentred(float lengthMm)
    {
        CrossSection[] body = Between(0.1f * lengthMm, 0.85f * lengthMm);
        float[] weights = Array.ConvertAll(body, section => (section.Roundness * section.Roundness) + 1e-6f);
        Vector3 middle = Vector3.Zero;
        for (int n = 0; n < body.Length; n++)
        {
            middle += body[n].Centre * (weights[n] / weights.Sum());
        }

        Vector3 slope = Direction * 1e-6f;
        for (int n = 0; n < body.Length; n++)
        {
            Vector3 offset = body[n].Centre - middle;
            slope += offset * (weights[n] * Vector3.Dot(offset, Direction));
        }

        return Through(Pool, middle, Vector3.Normalize(slope), StepMm);
    }
}
