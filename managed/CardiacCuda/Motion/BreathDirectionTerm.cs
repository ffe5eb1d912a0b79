namespace CardiacCuda.Motion;

/// <summary>The direction in which breathing moves the whole heart, as its departure from the scanner's axis.</summary>
internal sealed class BreathDirectionTerm : MotionTerm
{
    // A breath moves the heart forward by a fifth to a third of how far it lowers it.
    private const double Deviation = 0.3;

    private readonly HeartMotion motion;
    private readonly Vector3D[] across;
    private readonly float[] slopes;
    private readonly float[] inverseDiagonal;

    public BreathDirectionTerm(HeartMotion motion, Evidence evidence)
    {
        this.motion = motion;
        across = [motion.Axis.Perpendicular, motion.Axis.Cross(motion.Axis.Perpendicular)];
        Values = Array.ConvertAll(across, unit => (float)(unit.Dot(motion.BreathDirection) / Deviation));
        slopes = Array.ConvertAll(motion.BreathMm, breath => (float)(Deviation * breath));
        float[] shares = evidence.FrameShares();
        double curvature =
            evidence.NodeWeights.Sum() * slopes.Zip(shares, (slope, share) => slope * slope * share).Sum();
        inverseDiagonal = Array.ConvertAll(across, _ => (float)(1 / (1 + curvature)));
    }

    public override float[] Values { get; }

    public override void AddDisplacements(ReadOnlySpan<float> step, float[] displacements)
    {
        Vector3D change = (across[0] * step[0]) + (across[1] * step[1]);
        for (int row = 0; row < displacements.Length / motion.Pitch; row++)
        {
            Signals.Add(displacements.AsSpan(row * motion.Pitch, slopes.Length), slopes, change[row % 3]);
        }
    }

    public override void AddTransposed(float[] pulls, Span<float> sums)
    {
        Vector3D pull = default;
        for (int row = 0; row < pulls.Length / motion.Pitch; row++)
        {
            pull += Vector3D.Along(row % 3) * Signals.Dot(slopes, pulls.AsSpan(row * motion.Pitch));
        }

        sums[0] += (float)pull.Dot(across[0]);
        sums[1] += (float)pull.Dot(across[1]);
    }

    public override void AddPreconditioned(ReadOnlySpan<float> residual, Span<float> sums) =>
        Rows.AddEach(residual, inverseDiagonal, sums);

    public override void Take(ReadOnlySpan<float> step) =>
        motion.BreathDirection += ((across[0] * step[0]) + (across[1] * step[1])) * Deviation;
}
