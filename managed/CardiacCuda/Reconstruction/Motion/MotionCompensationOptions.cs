namespace CardiacCuda.Reconstruction;

/// <summary>Settings of <see cref="MotionCompensatedFdk"/>.</summary>
public sealed record MotionCompensationOptions
{
    /// <summary>The method of estimation. Only the paper's uses the gate's window; ours widens its own.</summary>
    public Preset Preset { get; init; }

    /// <summary>Rounds of reconstruction and registration. By default 2.</summary>
    public int? Iterations { get; init; }

    /// <summary>The heart's size relative to an adult's. Every length in the estimate is scaled by it.</summary>
    public double Scale { get; init; } = 1;

    /// <summary>The filter and the units of the result.</summary>
    public FdkOptions Fdk { get; init; } = new();
}
