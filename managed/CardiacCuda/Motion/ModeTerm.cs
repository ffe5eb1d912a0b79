using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Motion;

/// <summary>The coefficients of the modes' fields.</summary>
/// <remarks>
/// Over part of a cycle the harmonics are far from orthogonal. So the modes are rotated to be orthogonal over the frames
/// that have evidence, which leaves their penalty as it is and lets a diagonal preconditioner work.
/// </remarks>
internal sealed class ModeTerm : MotionTerm
{
    private const int Modes = HeartMotion.Modes;

    private readonly SampledSplines splines;
    private readonly int pitch;
    private readonly float[] rotation;
    private readonly float[] weights;
    private readonly float[] transposedWeights;
    private readonly float[] inverseDiagonal;
    private readonly float[] atNodes;

    public ModeTerm(HeartMotion motion, SampledSplines splines, Evidence evidence)
    {
        this.splines = splines;
        pitch = motion.Pitch;
        float[] unrotated = motion.ModeWeights();
        float[] shares = evidence.FrameShares();
        Matrix<double> rooted = Matrix<double>.Build.Dense(Modes, pitch, (mode, frame) =>
            unrotated[(mode * pitch) + frame] * Math.Sqrt(shares[frame])
        );
        var eigen = rooted.TransposeAndMultiply(rooted).Evd(Symmetricity.Symmetric);
        rotation = Array.ConvertAll(eigen.EigenVectors.ToRowMajorArray(), value => (float)value);
        weights = Rows.Product(Rows.Transposed(rotation, Modes), unrotated, Modes);
        transposedWeights = Rows.Transposed(weights, Modes);
        Values = Rows.Product(splines.Read(), rotation, Modes);
        float[] energies = [.. eigen.EigenValues.Select(value => (float)Math.Max(value.Real, 0))];
        inverseDiagonal = InverseDiagonal(splines.Diagonal(evidence.NodeWeights), energies);
        atNodes = new float[evidence.Nodes * splines.Channels];
    }

    public override float[] Values { get; }

    public override void AddDisplacements(ReadOnlySpan<float> step, float[] displacements)
    {
        Array.Clear(atNodes);
        splines.AddValues(step, atNodes);
        Rows.AddProduct(atNodes, weights, Modes, displacements);
    }

    public override void AddTransposed(float[] pulls, Span<float> sums)
    {
        Array.Clear(atNodes);
        Rows.AddProduct(pulls, transposedWeights, pitch, atNodes);
        splines.AddTransposed(atNodes, sums);
    }

    public override void AddPreconditioned(ReadOnlySpan<float> residual, Span<float> sums) =>
        Rows.AddEach(residual, inverseDiagonal, sums);

    public override void Take(ReadOnlySpan<float> step)
    {
        Signals.Add(Values, step, 1);
        splines.Write(Rows.Product(Values, Rows.Transposed(rotation, Modes), Modes));
    }
}
