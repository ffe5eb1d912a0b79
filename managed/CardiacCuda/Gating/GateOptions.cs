namespace CardiacCuda.Gating;

/// <summary>How a frame's weight falls with its distance d from the wanted phase.</summary>
public enum GateWindow
{
    /// <summary>For one sweep <see cref="Cosine"/>. For several, <see cref="Nearest"/>, or <see cref="Gaussian"/> when a width is given.</summary>
    Auto,

    /// <summary>At each angle, the frame of the sweep that is nearest in phase. Needs several sweeps.</summary>
    Nearest,

    /// <summary>A Gaussian with the width as its full width at half maximum, normalised at each angle where there are several sweeps.</summary>
    Gaussian,

    /// <summary>cos^power(π d / width) within half the width, and 0 beyond.</summary>
    Cosine,
}

/// <summary>The window of a <see cref="Gate"/>.</summary>
public sealed record GateOptions
{
    /// <summary>Its shape.</summary>
    public GateWindow Window { get; init; }

    /// <summary>Its width in cycles. By default 0.4 for the cosine and 0.2 for the Gaussian.</summary>
    public double? Width { get; init; }

    /// <summary>The power of the cosine; 0 gives a rectangle.</summary>
    public double Power { get; init; } = 4;

    internal GateOptions Checked() =>
        Width is <= 0 or > 1 or double.NaN
            ? throw new InvalidInputException(
                $"A gating window's width is a fraction of the cycle, above 0 and at most 1, not {Width}."
            )
        : Power is >= 0 and <= 100 ? this
        : throw new InvalidInputException($"The power of the cosine window lies between 0 and 100, not at {Power}.");
}
