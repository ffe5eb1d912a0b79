using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Settings of <see cref="Tv4d"/>.</summary>
public sealed record Tv4dOptions
{
    /// <summary>The algorithm and its weights.</summary>
    public Preset Preset { get; init; }

    /// <summary>Iterations of the last stage, which is regularised in space and time. Ours takes 20, and the paper's 200.</summary>
    public int? Iterations { get; init; }

    /// <summary>A factor on the preset's weight of spatial TV; 0 turns it off.</summary>
    public double SpatialWeight { get; init; } = 1;

    /// <summary>A factor on the preset's weight of temporal TV; 0 turns it off.</summary>
    public double TemporalWeight { get; init; } = 1;

    /// <summary>The scale of the volume's values.</summary>
    public Units Units { get; init; }

    /// <summary>The attenuation that is 0 HU. The weights of our preset follow it.</summary>
    public double WaterPerMm { get; init; } = ValueScale.DefaultWaterPerMm;
}
