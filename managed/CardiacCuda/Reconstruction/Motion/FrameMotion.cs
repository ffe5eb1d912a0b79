using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>How the vessels in each frame are displaced from where they lie at one cardiac phase.</summary>
public sealed class FrameMotion
{
    internal FrameMotion(double phase, Warp?[] warps, double[] weights, int[] failedFrames, bool everyAngle = false) =>
        (Phase, Warps, Weights, FailedFrames, EveryAngle) = (
            phase,
            [.. warps.Select((warp, frame) => weights[frame] > 0 ? warp : null)],
            weights,
            failedFrames,
            everyAngle
        );

    /// <summary>The phase that the warps start from.</summary>
    public double Phase { get; }

    /// <summary>One a frame, in its pixels: from where a point is projected to where the frame shows it. Null for a frame that is not used.</summary>
    public IReadOnlyList<Warp?> Warps { get; }

    /// <summary>How much each frame counts, from 0 to 1.</summary>
    public IReadOnlyList<double> Weights { get; }

    /// <summary>The frames that did not register, and so are not used.</summary>
    public IReadOnlyList<int> FailedFrames { get; }

    /// <summary>Whether the weights are normalised at each angle.</summary>
    internal bool EveryAngle { get; }
}
