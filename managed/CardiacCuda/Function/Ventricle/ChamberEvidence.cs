using System.Numerics;
using static CardiacCuda.Function.SinglePrecision;

namespace CardiacCuda.Function;

/// <summary>What speaks for a chamber being the left ventricle, with its apex and its valve at the right ends.</summary>
/// <remarks>No single trait decides, since disease can take any one of them away.</remarks>
internal sealed record ChamberEvidence
{
    public required ShortAxisStack Stack { get; init; }

    /// <summary>From the apex to the valve.</summary>
    public required float LengthMm { get; init; }

    public required float RadiusMm { get; init; }

    /// <summary>How surely it holds contrast agent, from 0 to 1.</summary>
    public float Enhancement { get; init; } = 1;

    /// <summary>How much of the wall lies on circles. The right ventricle is a crescent.</summary>
    public required float Roundness { get; init; }

    /// <summary>How much of the wall is thick, even tissue. Atria and vessels border on lung and on other blood.</summary>
    public required float WallShare { get; init; }

    /// <summary>The depth of the waist at the valve, in millimetres.</summary>
    public required float ValveWaistMm { get; init; }

    /// <summary>The deepest waist before it, which would be a valve that was passed.</summary>
    public required float InnerWaistMm { get; init; }

    /// <summary>Whether blood goes on beyond the valve, from 0 to 1.</summary>
    public required float Opening { get; init; }

    /// <summary>A rough volume of each phase, between fixed ends.</summary>
    public required float[] VolumesMl { get; init; }

    /// <summary>The share of the length that widens while the rest narrows, as an atrium does.</summary>
    public required float Discord { get; init; }

    public LongAxis Axis => new(Stack.Apex - (Stack.Direction * LengthMm), Stack.Apex);

    public int FullestBin => Array.IndexOf(VolumesMl, VolumesMl.Max());

    /// <summary>The share of the rough volume that is pumped.</summary>
    public float Ejection => 1 - (VolumesMl.Min() / Math.Max(VolumesMl.Max(), 1e-3f));

    /// <summary>The evidence that one image gives, which is cheap to rank many trials by.</summary>
    public float ShapeScore
    {
        get
        {
            float elongation = LengthMm / (2 * RadiusMm);
            float bluntness = Stack.RadiusAt(6) / RadiusMm;
            return (2.5f * Ramp(Roundness, 0.35f, 0.8f))
                + Roundness
                + (2 * Enhancement)
                + (2 * Ramp(WallShare, 0.2f, 0.9f))
                + (2 * Ramp(elongation, 0.7f, 1.25f))
                + (1.5f * Ramp(LengthMm, 40, 70))
                + (1.5f * Ramp(RadiusMm, 7, 17))
                + Ramp(ValveWaistMm, 0, 4)
                + (0.5f * Ramp(ValveWaistMm, 4, 12))
                + Opening
                - Ramp(bluntness, 0.7f, 1)
                - (2.5f * Ramp(InnerWaistMm, 1.5f, 6))
                - (2 * Ramp(LengthMm, 105, 135));
        }
    }

    /// <summary>The whole evidence, up to 21.5. A healthy ventricle has about 20.</summary>
    public float Score
    {
        get
        {
            // Phases are counted from the R peak, at which the ventricles are full and the atria empty.
            float fullAtStart = Ramp(VolumesMl[0], VolumesMl.Min(), VolumesMl.Max() + 1e-3f);
            float strokeMl = VolumesMl.Max() - VolumesMl.Min();
            return ShapeScore
                + (2 * Ramp(Ejection, 0.01f, 0.08f))
                + (2 * Ramp(Ejection, 0.08f, 0.35f))
                + Ramp(strokeMl, 5, 40)
                + (1.5f * fullAtStart)
                - (3 * Ramp(Discord, 0.03f, 0.33f));
        }
    }

    /// <summary>The evidence of a stack's own image, as for a chamber that stands still.</summary>
    public static ChamberEvidence OfShape(ShortAxisStack stack, float lengthMm)
    {
        const float ClearOfValveMm = 14;
        CrossSection[] body = stack.Between(0.12f * lengthMm, 0.88f * lengthMm);
        CrossSection[] inner = stack.Between(20, lengthMm - ClearOfValveMm);
        float DepthOf(CrossSection section) => Vector3.Distance(section.Origin, stack.Apex);
        float radius = Math.Max(stack.WidestWithin(lengthMm - stack.StepMm), 1);
        return new()
        {
            Stack = stack,
            LengthMm = lengthMm,
            RadiusMm = radius,
            Roundness = body.Average(section => section.Roundness),
            WallShare = body.Average(section => ShareWithWall(stack, section)),
            ValveWaistMm = stack.WaistAt(lengthMm),
            InnerWaistMm = inner.Max(section => stack.WaistAt(DepthOf(section))),
            Opening = Ramp(stack.RadiusAt(lengthMm + 12), 3, 11),
            VolumesMl = [0],
            Discord = 0,
        };
    }

    /// <summary>The same, with what the phases show.</summary>
    public ChamberEvidence WithMotion(HeartImages images)
    {
        CrossSection[] body = Stack.Between(Stack.StepMm, LengthMm - Stack.StepMm);
        float[][] radii = Array.ConvertAll(images.Phases, phase => RadiiIn(Stack.Pool with { Image = phase }, body));
        float[] volumes = Array.ConvertAll(radii, own => own.Sum(r => MathF.PI * r * r * Stack.StepMm) / 1000);
        float[] full = radii[Array.IndexOf(volumes, volumes.Max())];
        float[] empty = radii[Array.IndexOf(volumes, volumes.Min())];
        float discord = empty.Zip(full, (late, early) => Ramp(late - early, 0, 1)).Average();
        return this with { VolumesMl = volumes, Discord = discord };
    }

    private float[] RadiiIn(BloodPool pool, CrossSection[] sections) =>
        Array.ConvertAll(sections, section => CrossSection.Measure(pool, section.Origin, Stack.Spokes).RadiusMm);

    private static float ShareWithWall(ShortAxisStack stack, CrossSection section)
    {
        float sum = 0;
        for (int n = 0; n < stack.Spokes.Length; n++)
        {
            Vector3 edge = section.Origin + (stack.Spokes[n] * section.Edges[n]);
            float near = stack.Pool.At(edge + (stack.Spokes[n] * 3));
            float far = stack.Pool.At(edge + (stack.Spokes[n] * 5.5f));
            float offWall = Math.Max(Math.Abs(near), Math.Abs(far));
            sum += section.Edges[n] > 0 ? Ramp(offWall, 0.5f, 0.25f) : 0;
        }

        return sum / stack.Spokes.Length;
    }
}
