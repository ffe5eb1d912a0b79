namespace CardiacCuda.Motion;

/// <summary>The coefficients of each frame's own field.</summary>
internal sealed class DepartureTerm(SampledSplines splines, Evidence evidence) : MotionTerm
{
    private readonly float[] inverseDiagonal = InverseDiagonal(
        splines.Diagonal(evidence.NodeWeights),
        evidence.FrameShares()
    );

    public override float[] Values { get; } = splines.Read();

    public override void AddDisplacements(ReadOnlySpan<float> step, float[] displacements) =>
        splines.AddValues(step, displacements);

    public override void AddTransposed(float[] pulls, Span<float> sums) => splines.AddTransposed(pulls, sums);

    public override void AddPreconditioned(ReadOnlySpan<float> residual, Span<float> sums) =>
        Rows.AddEach(residual, inverseDiagonal, sums);

    public override void Take(ReadOnlySpan<float> step)
    {
        Signals.Add(Values, step, 1);
        splines.Write(Values);
    }
}
