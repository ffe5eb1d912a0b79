using static CardiacCuda.Function.SinglePrecision;

namespace CardiacCuda.Function;

/// <summary>How far an image bears a measurement out. It is as low as the weakest of several independent checks.</summary>
internal sealed class Confidence
{
    /// <summary>A chamber with less evidence is not taken for a left ventricle.</summary>
    public const float LeastScore = 14;

    private const float WarningBelow = 0.6f;
    private const float RefusalBelow = 0.05f;
    private const string PoseAdvice = "Check the outlines, or give the pose (--base, --apex).";

    private readonly Check[] checks;

    private Confidence(Check[] checks) => this.checks = [.. checks.OrderBy(check => check.Trust)];

    /// <summary>From 0 to 1.</summary>
    public double Value => checks[0].Trust;

    /// <summary>Why no number can be given, or null if one can.</summary>
    public string? Refusal =>
        checks.FirstOrDefault(check => check.CanRefuse && check.Trust < RefusalBelow) is Check failed
            ? $"No left ventricle could be measured. {failed.Doubt}"
            : null;

    /// <summary>One for each check that is in doubt, the weakest first.</summary>
    public IEnumerable<string> Warnings =>
        checks.Where(check => check.Trust < WarningBelow).Select(check => check.Doubt);

    /// <param name="found">The chamber that the search chose.</param>
    /// <param name="motion">How it was followed through the cycle.</param>
    /// <param name="surface">Its one segmentation.</param>
    /// <param name="meshes">That segmentation in each phase.</param>
    public static Confidence Of(FoundVentricle found, WallMotion motion, FittedSurface surface, VentricleMesh[] meshes)
    {
        double fullestMl = meshes.Max(mesh => mesh.VolumeMl);
        double emptiestMl = meshes.Min(mesh => mesh.VolumeMl);
        float ejection = (float)(1 - (emptiestMl / fullestMl));
        return new([
            Likeness(found),
            Rivalry(found),
            Contraction(found, ejection),
            Outline(surface),
            Tracking(motion),
            Sharpness(surface),
            Resolution(surface, emptiestMl),
        ]);
    }

    private static Check Likeness(FoundVentricle found) =>
        found.IsGiven
            ? new(
                Ramp(found.Chamber.Score, 9, 15),
                "The chamber between the given base and apex looks little like a left ventricle. Check both points.",
                CanRefuse: false
            )
            : new(
                Ramp(found.Chamber.Score, LeastScore, 18.5f),
                $"The best chamber in the image looks little like a left ventricle. {PoseAdvice}",
                CanRefuse: true
            );

    private static Check Rivalry(FoundVentricle found) =>
        new(
            Ramp(found.Lead, -0.3f, 0.7f),
            $"Another chamber, or this one turned round, looks nearly as much like the left ventricle. {PoseAdvice}",
            CanRefuse: false
        );

    // Nothing but contraction tells a ventricle from any other bright, round thing.
    private static Check Contraction(FoundVentricle found, float ejection) =>
        new(
            Ramp(ejection, 0.03f, 0.08f),
            "The chamber hardly contracts. The phases may be those of a wrong gate, or all the same.",
            CanRefuse: !found.IsGiven
        );

    private static Check Outline(FittedSurface surface) =>
        new(
            Ramp(surface.Support, 0.3f, 0.75f),
            $"Only {100 * surface.Support:0}% of the outline lies on an edge of the blood, so the volumes are uncertain.",
            CanRefuse: true
        );

    private static Check Tracking(WallMotion motion) =>
        new(
            Ramp(motion.Mismatches.Max(), 0.34f, 0.14f),
            "The phases differ by more than a motion of the wall explains, as with strong noise or streaks, so the ejection fraction is uncertain.",
            CanRefuse: true
        );

    // Blur mixes blood into the wall's value, which draws the outline inward.
    private static Check Sharpness(FittedSurface surface) =>
        new(
            Ramp(surface.BlurMm, 2.3f, 1),
            "The wall is blurred, or the voxels are large, so the volumes may be too small.",
            CanRefuse: false
        );

    // A cavity that closes to little more than the blur fades, and its wall can no longer be followed.
    private static Check Resolution(FittedSurface surface, double emptiestMl)
    {
        const double LengthPerRadius = 5;
        const float SharpestBlurMm = 1;
        float radiusMm = (float)Math.Cbrt(1000 * emptiestMl / (2 * Math.PI / 3 * LengthPerRadius));
        return new(
            Ramp(radiusMm / Math.Max(surface.BlurMm, SharpestBlurMm), 5, 14),
            "The contracted cavity is too narrow for the sharpness of this image, so the ejection fraction is uncertain.",
            CanRefuse: false
        );
    }

    /// <param name="Trust">From 0 to 1.</param>
    /// <param name="Doubt">What the user is told when the trust is low.</param>
    /// <param name="CanRefuse">Whether no trust at all leaves no number worth giving.</param>
    private sealed record Check(float Trust, string Doubt, bool CanRefuse);
}
