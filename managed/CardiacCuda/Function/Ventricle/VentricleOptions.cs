namespace CardiacCuda.Function;

/// <summary>What the user knows of the left ventricle's pose. All are world positions at end diastole; what is left out is found.</summary>
public sealed record VentricleOptions
{
    /// <summary>The middle of the mitral valve's plane. It needs <see cref="ApexMm"/>.</summary>
    public Vector3D? BaseMm { get; init; }

    /// <summary>The tip of the cavity.</summary>
    public Vector3D? ApexMm { get; init; }

    /// <summary>A point in the middle of the septum or in the right ventricle beyond it, which turns the segments round the axis.</summary>
    public Vector3D? SeptumMm { get; init; }

    /// <summary>The most CPU threads; all cores when null.</summary>
    public int? Threads { get; init; }
}
