namespace CardiacCuda.Function;

/// <summary>Which image of a volume is measured, and what the user knows of its arteries.</summary>
public sealed record ArteryOptions
{
    /// <summary>The phase of a 4-D image, counted from 0.</summary>
    public int Bin { get; init; }

    /// <summary>Where the artery starts, to within 10 mm. Only its tree is then measured. When null, every tree is found.</summary>
    public Vector3D? OstiumMm { get; init; }

    /// <summary>The most CPU threads; all cores when null.</summary>
    public int? Threads { get; init; }
}
