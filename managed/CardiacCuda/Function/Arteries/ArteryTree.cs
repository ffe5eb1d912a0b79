using CardiacCuda.Geometry;

namespace CardiacCuda.Function;

/// <summary>The coronary arteries of a volume.</summary>
/// <param name="Branches">Each comes after its parent. The left and the right artery each have a branch without one.</param>
/// <param name="Stenoses">Those of 25% or more, the tightest first.</param>
/// <param name="Warnings">What makes the figures less certain, in sentences.</param>
public sealed record ArteryTree(
    IReadOnlyList<ArteryBranch> Branches,
    IReadOnlyList<Stenosis> Stenoses,
    IReadOnlyList<string> Warnings
);

/// <summary>A vessel from its ostium, or from its parent's centreline, to its end.</summary>
/// <param name="Parent">The index of the branch that it leaves; null at an ostium.</param>
/// <param name="PointsMm">Its centreline in the world, from proximal to distal, evenly spaced and under 0.5 mm apart.</param>
/// <param name="DiametersMm">At each point, that of a circle with the lumen's area.</param>
/// <param name="IsGraded">At each point, false where the image is too blurred or faint to trust the diameter.</param>
public sealed record ArteryBranch(
    int? Parent,
    IReadOnlyList<Vector3D> PointsMm,
    IReadOnlyList<double> DiametersMm,
    IReadOnlyList<bool> IsGraded
)
{
    /// <summary>The length of the centreline.</summary>
    public double LengthMm => Polyline.Length(PointsMm);

    /// <summary>How much of that length is not graded.</summary>
    public double UngradedMm => LengthMm * IsGraded.Count(graded => !graded) / IsGraded.Count;

    internal double StepMm => LengthMm / (PointsMm.Count - 1);

    /// <summary>The branch as <see cref="VesselMeasures"/> takes it.</summary>
    public Centreline ToCentreline(string name) =>
        new(name, PointsMm, [.. DiametersMm.Select(diameter => diameter / 2)]);
}

/// <summary>A narrowing of a branch.</summary>
/// <param name="Branch">The branch's index.</param>
/// <param name="PositionMm">Where the lumen is narrowest, in the world.</param>
/// <param name="DistanceMm">How far along the branch that is.</param>
/// <param name="MinimalDiameterMm">The diameter there.</param>
/// <param name="ReferenceDiameterMm">What it would be there, interpolated between the healthy vessel on either side.</param>
/// <param name="StartMm">How far along the branch the diameter falls below 95% of the reference.</param>
/// <param name="LengthMm">How long it stays below.</param>
public sealed record Stenosis(
    int Branch,
    Vector3D PositionMm,
    double DistanceMm,
    double MinimalDiameterMm,
    double ReferenceDiameterMm,
    double StartMm,
    double LengthMm
)
{
    /// <summary>100 · (1 − minimal diameter / reference diameter).</summary>
    public double DiameterStenosisPercent => 100 * (1 - (MinimalDiameterMm / ReferenceDiameterMm));

    /// <summary>The view within a C-arm's reach that shows it with the least foreshortening and overlap.</summary>
    public WorkingView BestView { get; init; }
}

/// <summary>A pose of the C-arm, and how well it shows a stenosis. The world is taken for the patient's LPS.</summary>
/// <param name="PrimaryDegrees">The detector's angle toward the patient's left (LAO); negative toward the right (RAO).</param>
/// <param name="SecondaryDegrees">Its angle toward the head (cranial); negative toward the feet (caudal).</param>
/// <param name="ForeshorteningPercent">How much of the stenosis's length the projection loses.</param>
/// <param name="OverlapPercent">How much of its width, on average, other vessels cover.</param>
public readonly record struct WorkingView(
    double PrimaryDegrees,
    double SecondaryDegrees,
    double ForeshorteningPercent,
    double OverlapPercent
)
{
    /// <summary>The angles as a catheter laboratory says them, such as "RAO 30°, cranial 20°".</summary>
    internal string Name =>
        $"{(PrimaryDegrees < 0 ? "RAO" : "LAO")} {Math.Abs(PrimaryDegrees):0}°, "
        + $"{(SecondaryDegrees < 0 ? "caudal" : "cranial")} {Math.Abs(SecondaryDegrees):0}°";
}
