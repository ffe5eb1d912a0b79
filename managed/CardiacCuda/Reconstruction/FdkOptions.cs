using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>The window on the ramp filter.</summary>
public enum RampFilter
{
    /// <summary>None: the sharpest and the noisiest.</summary>
    Ramp,

    /// <summary>A sinc that falls to 2/π at the Nyquist frequency.</summary>
    SheppLogan,

    /// <summary>A raised cosine that falls to zero there.</summary>
    Hann,
}

/// <summary>Settings of <see cref="Fdk"/>.</summary>
public sealed record FdkOptions
{
    /// <summary>The window on the ramp filter.</summary>
    public RampFilter Filter { get; init; } = RampFilter.SheppLogan;

    /// <summary>The scale of the volume's values.</summary>
    public Units Units { get; init; }

    /// <summary>The attenuation that is 0 HU.</summary>
    public double WaterPerMm { get; init; } = ValueScale.DefaultWaterPerMm;

    /// <summary>
    /// How many detector pixels are averaged in each direction. By default as many as leave 1.5 binned pixels to a
    /// voxel; detail finer than that would only alias into noise.
    /// </summary>
    public int? Binning { get; init; }

    /// <summary>Whether rows are continued where the body is wider than the detector, and a collimator's shadows at their ends cut off.</summary>
    public bool Extrapolate { get; init; } = true;

    /// <summary>
    /// Streak reduction: how many of the views' contributions to each voxel are dropped at each extreme, from 0 to 8.
    /// It applies to gates that leave gaps between angles, where the default is 3, and takes at most an eighth of
    /// the gate's views at each extreme.
    /// </summary>
    public int? DroppedViews { get; init; }

    internal FdkOptions Checked()
    {
        _ = ValueScale.Of(Units, WaterPerMm);
        return DroppedViews is < 0 or > (int)Limits.MaxDropped
            ? throw new InvalidInputException(
                $"Streak reduction drops 0 to {(int)Limits.MaxDropped} views at each extreme, not {DroppedViews}."
            )
            : this;
    }
}
