using CardiacCuda.Geometry;
using CardiacCuda.Motion;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>How the heart in each frame is displaced from where it lies at one cardiac phase.</summary>
public sealed class FrameMotion
{
    private readonly Func<DisplacementFields>? makeFields;
    private readonly Lazy<DisplacementFields?> fields;
    private readonly Lazy<Warp?[]> warps;
    private readonly Vector3D[] measured = [];

    /// <summary>A motion that is known in 2-D only.</summary>
    internal FrameMotion(double phase, Warp?[] warps, double[] weights, int[] failedFrames, bool everyAngle = false)
    {
        Phase = phase;
        Weights = weights;
        FailedFrames = failedFrames;
        EveryAngle = everyAngle;
        fields = new(() => null);
        this.warps = new([.. warps.Select((warp, frame) => weights[frame] > 0 ? warp : null)]);
    }

    /// <summary>A 3-D motion. Its fields are large, and its warps are seldom needed, so both are made on request.</summary>
    /// <param name="phase">The phase that the displacements start from.</param>
    /// <param name="weights">How much each frame counts.</param>
    /// <param name="failedFrames">Those that did not register.</param>
    /// <param name="makeFields">Makes the fields.</param>
    /// <param name="measured">Points at which the frames show the motion. Elsewhere the fields only continue it.</param>
    /// <param name="geometry">That of the frames as the user has them.</param>
    internal FrameMotion(
        double phase,
        double[] weights,
        int[] failedFrames,
        Func<DisplacementFields> makeFields,
        Vector3D[] measured,
        ScanGeometry geometry
    )
    {
        Phase = phase;
        Weights = weights;
        FailedFrames = failedFrames;
        this.makeFields = makeFields;
        this.measured = measured;
        fields = new(makeFields);
        warps = new(() => Project(geometry));
    }

    /// <summary>The phase that the displacements start from.</summary>
    public double Phase { get; }

    /// <summary>The 3-D motion of every frame. Null for the paper's method, which knows only <see cref="Warps"/>.</summary>
    public DisplacementFields? Fields => fields.Value;

    /// <summary>One a frame, in its pixels: from where a point is projected to where the frame shows it. Null for a frame that is not used.</summary>
    /// <remarks>Where there are <see cref="Fields"/>, these are the warps that come nearest to them where the motion was measured.</remarks>
    public IReadOnlyList<Warp?> Warps => warps.Value;

    /// <summary>How much each frame counts, from 0 to 1.</summary>
    public IReadOnlyList<double> Weights { get; }

    /// <summary>The frames that did not register, and so are not used.</summary>
    public IReadOnlyList<int> FailedFrames { get; }

    /// <summary>For each frame, how far breathing has moved the heart along the scanner's axis from where the image shows it.</summary>
    /// <remarks>It is NaN for a frame that is not used, and empty without <see cref="Fields"/>.</remarks>
    public IReadOnlyList<double> BreathMm { get; internal init; } = [];

    /// <summary>For each frame, the strength of its beat; 1 is usual.</summary>
    /// <remarks>It is NaN for a frame that is not used. It is empty without <see cref="Fields"/>, and from <see cref="Tv4d"/>, whose beats are all alike.</remarks>
    public IReadOnlyList<double> BeatStrengths { get; internal init; } = [];

    /// <summary>The frames that are used, though the motion fits them poorly.</summary>
    internal IReadOnlyList<int> PoorFrames { get; init; } = [];

    /// <summary>Whether the weights are normalised at each angle.</summary>
    internal bool EveryAngle { get; }

    /// <summary>The largest displacement of a measured point in a frame that is used. It is known once the fields have been made.</summary>
    internal double? LargestMm { get; private set; }

    /// <summary>The fields for one use, so that those of many bins need not be in memory together.</summary>
    internal DisplacementFields? BorrowFields()
    {
        DisplacementFields? made = fields.IsValueCreated ? fields.Value : makeFields?.Invoke();
        if (made is not null)
        {
            IEnumerable<int> used = Enumerable.Range(0, Weights.Count).Where(frame => Weights[frame] > 0);
            LargestMm ??= used.Max(frame => measured.Max(point => made.At(frame, point).Length));
        }

        return made;
    }

    private Warp?[] Project(ScanGeometry geometry)
    {
        DisplacementFields made = BorrowFields()!;
        return
        [
            .. Weights.Select(
                (weight, frame) => weight > 0 ? ProjectedWarp.Fit(made, frame, measured, geometry) : null
            ),
        ];
    }
}
