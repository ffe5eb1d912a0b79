using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The default estimate: a template of the vessels and its 3-D motion are fitted to the frames, through a gate that widens from one phase to the whole cycle.</summary>
internal sealed class MotionEstimator
{
    public static readonly int UsualRounds = (int)Tune.Of("rounds", 2);

    private const int FewestPoints = 100;

    // The line integral through 3 mm at 250 HU. What ribs and noise leave is lower.
    private const double FaintestArtery = 0.015;
    private const double UsualDiameterMm = 3;

    // The least share of the large arteries' brightness that enters the first template.
    private const double FaintestInSeed = 0.35;

    // While the gate is narrow its images have strong streaks, and only the larger vessels can be told from them.
    private static readonly Detail Rough = new(IsFine: false, Tune.Of("faint0", 0.25), Tune.Of("prune0", 0.18));
    private static readonly Detail Full = new(IsFine: true, Tune.Of("faint", 0.16), Tune.Of("prune", 0.12));

    // In cycles on each side of the phase: how fast the gate widens, and where the template is made anew.
    private static readonly double Widening = Tune.Of("widen", 0.05);
    private static readonly double[] Renewals = [Tune.Of("ren0", 0.1), Tune.Of("ren1", 0.3)];

    // While frames are being caught the motion is kept stiff, so that one vessel is not mistaken for the next.
    private static readonly FitEffort Catching = new(Tune.Of("err0", 1), (int)Tune.Of("cg0", 12));
    private static readonly FitEffort Refining = new(Tune.Of("err", 0.25), (int)Tune.Of("cg", 20));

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
        fit = new(motion, vessels, frames.Fine, frames.Coarse, gate.Step);
    }

    /// <summary>Null when the frames show no vessels.</summary>
    /// <param name="rounds">How often the template is made anew from all frames, and they are fitted to it.</param>
    /// <param name="progress">Told the fraction done.</param>
    public EstimatedMotion? Estimate(int rounds, IProgress<double>? progress)
    {
        const double WideningShare = 0.55;
        Tune.Say("start");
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

            Fit((int)Tune.Of("rf", 6), all, [], Refining);
            progress?.Report(double.Lerp(WideningShare, 1, (round + 1.0) / rounds));
        }

        fit.TurnToDepartures();
        Fit((int)Tune.Of("dep", 2), all, [], Refining with { SolverIterations = 10 });
        double[] sharesMet = fit.SharesMet(all);
        if (Tune.Log)
        {
            Tune.Say($"direction {motion.BreathDirection}");
            File.WriteAllLines("/tmp/m/t0.txt", vessels.Template.Points.Zip(vessels.Template.Amounts, (p, a) => $"{p.X} {p.Y} {p.Z} {a}"));
            Tune.Say("met " + string.Join(" ", sharesMet.Select(v => $"{v:0.00}")));
            Tune.Say("contrast " + string.Join(" ", vessels.Contrasts.Select(v => $"{v:0.00}")));
            Tune.Say("breath " + string.Join(" ", motion.BreathMm.Where((_, n) => n % 3 == 0).Select(v => $"{v:0.00}")));
            Tune.Say("strength " + string.Join(" ", motion.StrengthChanges.Where((_, n) => n % 4 == 0).Select(v => $"{v:0.00}")));
            Tune.Say("shift " + string.Join(" ", motion.PhaseShifts.Where((_, n) => n % 4 == 0).Select(v => $"{v:0.000}")));
        }

        return new(motion, vessels.Template.Nodes, [.. vessels.Contrasts], sharesMet);
    }

    private void Fit(int steps, int[] held, int[] loose, FitEffort effort)
    {
        for (int step = 0; step < steps; step++)
        {
            fit.Step(held, loose, effort);
        }
    }

    // The first template and breath. A poor key frame can mislead the search for the breath, so a held one is tried as well.
    private bool Seed()
    {
        int[] keys = gate.Keys;
        Volume Image(double[] shifts) =>
            KeyFrameImage.Make(frames, keys, Array.ConvertAll(shifts, shift => motion.Axis * shift), frames.Region, threads, cancellation);

        double[] breath = Breathing.Shifts(frames, keys, frames.Region.CenterMm, frames.Scale, threads, cancellation);
        double[] none = new double[keys.Length];
        using Volume held = Image(none);
        using Volume? breathing = breath.Max() > breath.Min() ? Image(breath) : null;
        bool breathes = breathing is not null && KeyFrameImage.Clarity(breathing) > KeyFrameImage.Clarity(held);
        Volume clearer = breathes ? breathing! : held;
        Tune.Say($"keys {string.Join(" ", keys)} breath {string.Join(" ", breath.Select(v => $"{v:0.0}"))} {breathes} bright {VesselTemplate.Brightness(clearer)}");
        Breathing.Interpolate(keys, breathes ? breath : none, motion.BreathMm);
        return VesselTemplate.Brightness(clearer) >= FaintestArtery * frames.Scale
            && Use(VesselTemplate.Of(clearer, FaintestInSeed, gain: 0.5 / (UsualDiameterMm * frames.Scale)));
    }

    // Brings the first template and the frames nearest to the phase together.
    private void Settle(int[] near)
    {
        fit.FitAmounts(near, steps: 2);
        Fit(steps: 4, held: [], loose: near, Catching);
        Fit(steps: 4, held: near, loose: [], Catching);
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
            Fit((int)Tune.Of("wc", 2), held, [.. inside.Except(held)], Catching);
            Fit((int)Tune.Of("wf", 1), inside, [], Catching);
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
        Tune.Say("renew");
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

        fit.FitAmounts(used, steps: 3);
        return Use(vessels.Template.Pruned(detail.FaintestFitted));
    }

    private bool Use(VesselTemplate template)
    {
        Tune.Say($"template {template.Points.Length} in {template.Nodes.Length}");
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
    /// <param name="FaintestFitted">And that stays once its attenuations are fitted.</param>
    private sealed record Detail(bool IsFine, double FaintestInImage, double FaintestFitted);
}
