using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The default estimate: a template of the vessels and its 3-D motion are fitted to the frames, through a gate that widens from one phase to the whole cycle.</summary>
internal sealed class MotionEstimator
{
    public const int UsualRounds = 2;

    private const int FewestPoints = 100;

    // The line integral through 3 mm at 250 HU. What ribs and noise leave is lower.
    private const double FaintestArtery = 0.015;
    private const double UsualDiameterMm = 3;

    // The least share of the large arteries' brightness that enters the first template.
    private const double FaintestInSeed = 0.35;

    // While the gate is narrow its images have strong streaks, from which the faintest vessels cannot be told.
    private static readonly Detail Rough = new(IsFine: false, FaintestInImage: 0.18);
    private static readonly Detail Full = new(IsFine: true, FaintestInImage: 0.16);

    // The least share of the large arteries' brightness that stays in a template once its attenuations are fitted.
    private const double FaintestFitted = 0.12;

    // In cycles on each side of the phase: how fast the gate widens, and where the template is made anew.
    private const double Widening = 0.05;
    private static readonly double[] Renewals = [0.1, 0.3];

    // While frames are being caught the motion is kept stiff, so that one vessel is not mistaken for the next.
    private static readonly FitEffort Catching = new(ErrorPerBlur: 1, SolverIterations: 12);
    private static readonly FitEffort Refining = new(ErrorPerBlur: 0.3, SolverIterations: 20);
    private static readonly FitEffort Departing = Refining with { SolverIterations = 10 };

    private readonly VesselFrames frames;
    private readonly WideningGate gate;
    private readonly int threads;
    private readonly CancellationToken cancellation;
    private readonly HeartMotion motion;
    private readonly TemplateFit vessels;
    private readonly MotionFit fit;

    /// <param name="frames">The vessels in the frames.</param>
    /// <param name="gate">The frames round the phase at which the estimate starts.</param>
    /// <param name="threads">How many work on the host.</param>
    /// <param name="cancellation">Stops the work.</param>
    public MotionEstimator(VesselFrames frames, WideningGate gate, int threads, CancellationToken cancellation)
    {
        this.frames = frames;
        this.gate = gate;
        this.threads = threads;
        this.cancellation = cancellation;
        motion = new(gate.Phases, gate.Centre, frames.CoarseGeometry.Orbit.Circle.Axis, frames.Region, frames.Scale);
        vessels = new(frames.Matcher, motion.Frames);
        fit = new(motion, vessels, gate.Step);
    }

    /// <summary>Null when the frames show no vessels.</summary>
    /// <param name="rounds">How often the template is made anew from all frames, and they are fitted to it.</param>
    /// <param name="progress">Told the fraction done.</param>
    public EstimatedMotion? Estimate(int rounds, IProgress<double>? progress)
    {
        const double WideningShare = 0.55;
        if (!Seed())
        {
            return null;
        }

        double firstReach = 1.5 * gate.Step;
        Settle(gate.Within(firstReach));
        if (!Widen(firstReach, progress.Part(0, WideningShare)))
        {
            return null;
        }

        int[] all = gate.Within(0.5);
        for (int round = 0; round < rounds; round++)
        {
            if (!Renew(all, Full))
            {
                return null;
            }

            // The fine level draws a vessel only from half a millimetre, so new branches are first met on the medium one.
            Fit(steps: 4, Refining, new FrameGroup(round == 0 ? frames.Medium : frames.Fine, all));
            progress?.Report(double.Lerp(WideningShare, 1, (round + 1.0) / rounds));
        }

        Fit(steps: 2, Refining, new FrameGroup(frames.Fine, all));
        fit.TurnToDepartures();
        Fit(steps: 2, Departing, new FrameGroup(frames.Fine, all));
        double[] sharesMet = fit.SharesMet(frames.Medium, all);
        bool isSeen = Array.Exists(all, frame => vessels.WeightOf(frame) == 1);
        return isSeen ? new(motion, vessels.Template.Nodes, [.. vessels.Contrasts], sharesMet) : null;
    }

    private void Fit(int steps, FitEffort effort, params FrameGroup[] groups)
    {
        for (int step = 0; step < steps; step++)
        {
            fit.Step(effort, groups);
        }
    }

    // The first template and breath. A poor key frame can mislead the search for the breath, so a held one is tried as well.
    private bool Seed()
    {
        int[] keys = gate.Keys;
        Volume Image(double[] shifts) =>
            KeyFrameImage.Make(
                frames,
                keys,
                Array.ConvertAll(shifts, shift => motion.Axis * shift),
                frames.Region,
                threads,
                cancellation
            );

        double[] breath = Breathing.Shifts(frames, keys, frames.Region.CenterMm, frames.Scale, threads, cancellation);
        double[] none = new double[keys.Length];
        using Volume held = Image(none);
        using Volume? breathing = breath.Max() > breath.Min() ? Image(breath) : null;
        bool breathes = breathing is not null && KeyFrameImage.Clarity(breathing) > KeyFrameImage.Clarity(held);
        Volume clearer = breathes ? breathing! : held;
        Breathing.Interpolate(keys, breathes ? breath : none, motion.BreathMm);
        return VesselTemplate.Brightness(clearer) >= FaintestArtery * frames.Scale
            && Use(VesselTemplate.Of(clearer, FaintestInSeed, gain: 0.5 / (UsualDiameterMm * frames.Scale)));
    }

    // Brings the first template and the frames nearest to the phase together.
    private void Settle(int[] near)
    {
        fit.FitAmounts(frames.Medium, near, steps: 2);
        Fit(steps: 4, Catching, new FrameGroup(frames.Coarse, near));
        Fit(steps: 4, Catching, new FrameGroup(frames.Medium, near));
    }

    // The model predicts the frames that enter the gate closely enough for the coarse level to catch them.
    private bool Widen(double firstReach, IProgress<double>? progress)
    {
        int steps = (int)Math.Ceiling((0.5 - firstReach) / Widening);
        double before = 0;
        int[] held = gate.Within(firstReach);
        for (int step = 1; step <= steps; step++)
        {
            double reach = double.Lerp(firstReach, 0.5, (double)step / steps);
            int[] inside = gate.Within(reach);
            Fit(steps: 2, Catching, new(frames.Coarse, [.. inside.Except(held)]), new(frames.Medium, held));
            Fit(steps: 1, Catching, new FrameGroup(frames.Medium, inside));
            if (Renewals.Any(renewal => renewal > before && renewal <= reach) && !Renew(inside, Rough))
            {
                return false;
            }

            before = reach;
            held = inside;
            progress?.Report((double)step / steps);
        }

        return true;
    }

    // Reconstructs the vessels through the motion so far, which brings in the branches that have become sharp.
    private bool Renew(int[] used, Detail detail)
    {
        const double LatticeMm = 7;
        const double MarginMm = 20;
        double[] weights = new double[motion.Frames];
        Array.ForEach(used, frame => weights[frame] = vessels.WeightOf(frame));
        Grid lattice = detail.IsFine
            ? DisplacementFields.LatticeRound(vessels.Template.Nodes, MarginMm * frames.Scale, LatticeMm * frames.Scale)
            : Grid.Cube((int)(VesselFrames.RegionMm / LatticeMm) + 2, LatticeMm * frames.Scale, frames.Region.CenterMm);
        Grid grid = detail.IsFine ? frames.FineGridWithin(lattice)! : frames.Region;
        DisplacementFields fields = motion.Fields(lattice, null, threads, cancellation);
        if (weights.Sum() == 0 || !Use(frames.Template(grid, fields, weights, detail.FaintestInImage)))
        {
            return false;
        }

        fit.FitAmounts(frames.Medium, used, steps: 3);
        return Use(vessels.Template.Pruned(FaintestFitted));
    }

    private bool Use(VesselTemplate template)
    {
        if (template.Points.Length < FewestPoints)
        {
            return false;
        }

        fit.Use(template);
        return true;
    }

    /// <summary>How much of the tree a template takes in.</summary>
    /// <param name="IsFine">Whether it has fine voxels round the tree so far, or coarse ones in the whole region.</param>
    /// <param name="FaintestInImage">The least share of the large arteries' brightness that enters it.</param>
    private sealed record Detail(bool IsFine, double FaintestInImage);
}
