using System.Numerics;
using static CardiacCuda.Function.SinglePrecision;

namespace CardiacCuda.Function;

/// <summary>The 3-D motion that takes the ventricle from end diastole to each phase, and the one image that all phases make of it.</summary>
/// <remarks>
/// Each phase is registered to the end-diastolic one, starting from its neighbour's motion. Pulled back through their
/// motions, the phases are averaged into a template, in which one phase's streaks and noise hardly show. Each phase is
/// then registered to that template. Images are compared as shares of blood, cut off a little beyond wall and blood, so
/// that lung, a bright right heart and metal have no pull of their own.
/// </remarks>
internal sealed class WallMotion
{
    private const float VoxelMm = 1.8f;
    private const float KnotMm = 7.5f;
    private const float DarkestShare = -0.2f;
    private const float BrightestShare = 1.15f;

    // The region that is matched reaches this far beyond the blood's surface, and this far into the atrium.
    private const float BeyondWallMm = 7;
    private const float IntoAtriumMm = 15;

    private const float CoarseStiffness = 2;
    private const float FineStiffness = 0.7f;
    private const int CoarseSteps = 30;
    private const int FineSteps = 25;

    private readonly BloodPool[] pools;
    private readonly VoxelBox box;
    private readonly SplineLattice lattice;
    private readonly Image3D weights;
    private readonly Image3D[] shares;
    private readonly Vector3[][] controls;
    private readonly int threads;
    private readonly CancellationToken cancellation;

    private WallMotion(
        HeartImages images,
        ShortAxisStack relaxed,
        float lengthMm,
        int threads,
        CancellationToken cancellation
    )
    {
        const float TravelMm = 8;
        this.threads = threads;
        this.cancellation = cancellation;
        pools = Array.ConvertAll(images.Phases, phase => relaxed.Pool with { Image = phase });
        var axis = new LongAxis(relaxed.Apex - (relaxed.Direction * lengthMm), relaxed.Apex);
        float margin = BeyondWallMm + TravelMm;
        box = VoxelBox.Along(
            axis,
            relaxed.WidestWithin(lengthMm) + margin + 3,
            IntoAtriumMm + TravelMm,
            margin,
            VoxelMm
        );
        lattice = new(box, KnotMm / VoxelMm);
        weights = Region(relaxed, lengthMm);
        shares = new Image3D[pools.Length];
        ForEachPhase(bin => shares[bin] = Image3D.Sample(box, position => ShareAt(bin, position)));
        controls = Array.ConvertAll(pools, _ => new Vector3[lattice.Count]);
        Template = shares[0];
        Mismatches = new float[pools.Length];
    }

    /// <summary>The share of blood at end diastole, from all phases.</summary>
    public Image3D Template { get; private set; }

    /// <summary>For each phase, the RMS difference of its shares from the template's that the motion leaves.</summary>
    public float[] Mismatches { get; }

    /// <param name="images">The phases.</param>
    /// <param name="relaxed">The ventricle's sections at end diastole.</param>
    /// <param name="lengthMm">From its apex to its valve then.</param>
    /// <param name="relaxedBin">The phase of end diastole.</param>
    /// <param name="threads">The most threads.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static WallMotion Estimate(
        HeartImages images,
        ShortAxisStack relaxed,
        float lengthMm,
        int relaxedBin,
        int threads,
        CancellationToken cancellation
    )
    {
        var motion = new WallMotion(images, relaxed, lengthMm, threads, cancellation);
        motion.FollowFrom(relaxedBin);
        motion.MatchAllTo(motion.shares[relaxedBin]);
        motion.AverageTemplate();
        motion.MatchAllTo(motion.Template);
        motion.AverageTemplate();
        return motion;
    }

    /// <summary>Where a point of the template is in a phase.</summary>
    public Vector3 Carry(Vector3 position, int bin) => lattice.Carry(controls[bin], position);

    private float ShareAt(int bin, Vector3 position) =>
        Math.Clamp(pools[bin].At(position), DarkestShare, BrightestShare);

    private void ForEachPhase(Action<int> work) =>
        Workers.For(pools.Length, threads, (_, bin) => work(bin), cancellation);

    // 1 in and near the ventricle and at the mouth of the atrium, fading to 0 beyond.
    private Image3D Region(ShortAxisStack relaxed, float lengthMm)
    {
        const float FadeMm = 4;
        const float LookAheadMm = 8;
        float[] radii =
        [
            .. Enumerable
                .Range(0, (int)lengthMm)
                .Select(depth => relaxed.WidestWithin(Math.Min(depth + LookAheadMm, lengthMm))),
        ];
        float Weight(Vector3 position)
        {
            Vector3 fromApex = position - relaxed.Apex;
            float depth = -Vector3.Dot(fromApex, relaxed.Direction);
            float outside = fromApex.Across(relaxed.Direction).Length() - radii.At(depth);
            float beyond = Math.Max(Math.Max(outside, -depth) - BeyondWallMm, depth - lengthMm - IntoAtriumMm + FadeMm);
            return Ramp(beyond, FadeMm, 0);
        }

        return Image3D.Sample(box, Weight);
    }

    // On the halved box, forward and backward through the cycle until the two ways meet.
    private void FollowFrom(int relaxedBin)
    {
        int bins = pools.Length;
        Image3D reference = shares[relaxedBin].Halved();
        Image3D coarseWeights = weights.Halved();
        void Follow(int worker, int way)
        {
            int sign = way == 0 ? 1 : -1;
            int count = way == 0 ? bins / 2 : (bins - 1) / 2;
            for (int step = 1; step <= count; step++)
            {
                cancellation.ThrowIfCancellationRequested();
                int bin = (relaxedBin + bins + (sign * step)) % bins;
                int before = (bin + bins - sign) % bins;
                var match = new PhaseMatch(lattice, reference, coarseWeights, shares[bin].Halved(), voxelsASample: 2);
                Vector3[] nearlyAffine = match.Fit(controls[before], 10 * CoarseStiffness, CoarseSteps);
                controls[bin] = match.Fit(nearlyAffine, CoarseStiffness, CoarseSteps);
            }
        }

        Workers.For(2, threads, Follow, cancellation);
    }

    private void MatchAllTo(Image3D reference)
    {
        double weightSum = weights.Values.Sum(weight => (double)weight);
        ForEachPhase(bin =>
        {
            var match = new PhaseMatch(lattice, reference, weights, shares[bin], voxelsASample: 1);
            controls[bin] = match.Fit(controls[bin], FineStiffness, FineSteps);
            double squares = match.Mismatch(controls[bin], new Vector3[lattice.Count]);
            Mismatches[bin] = (float)Math.Sqrt(squares / weightSum);
        });
    }

    // A phase that matches worse than is usual counts for less.
    private void AverageTemplate()
    {
        var pulled = new Image3D[pools.Length];
        ForEachPhase(bin => pulled[bin] = lattice.PullBack(controls[bin], position => ShareAt(bin, position)));
        float usual = Mismatches.Median() + 1e-6f;
        float[] counts = Array.ConvertAll(Mismatches, mismatch => MathF.Pow(usual / Math.Max(mismatch, usual), 2));
        float[] mean = new float[box.Count];
        for (int bin = 0; bin < pulled.Length; bin++)
        {
            Signals.Add(mean, pulled[bin].Values, counts[bin] / counts.Sum());
        }

        Template = new(box, mean);
    }
}
