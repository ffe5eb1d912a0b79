namespace CardiacCuda.Imaging;

/// <summary>What the frames' values mean: intensities with some unattenuated level, or line integrals.</summary>
public sealed record Air
{
    private Air(bool isIntensity, double? level) => (IsIntensity, Level) = (isIntensity, level);

    /// <summary>The frames are intensities, and the unattenuated one is found in each frame.</summary>
    public static Air Auto { get; } = new(true, null);

    /// <summary>The frames are line integrals.</summary>
    public static Air None { get; } = new(false, null);

    internal bool IsIntensity { get; }

    internal double? Level { get; }

    /// <summary>The frames are intensities, and this is the unattenuated one.</summary>
    public static Air Of(double intensity) =>
        intensity > 0 && float.IsFinite((float)intensity)
            ? new(true, intensity)
            : throw new InvalidInputException($"The intensity of air must be positive, not {intensity}.");
}
