namespace CardiacCuda.Motion;

/// <summary>Fits a template of the vessels and its motion to the frames.</summary>
/// <remarks>
/// The cost is the squared difference between the band-passed frames and the template's projections, with the model's
/// penalties. The whole template is drawn before it is compared, so vessels that cross each explain their own part of a frame.
/// </remarks>
/// <param name="motion">The model, which the fit changes.</param>
/// <param name="vessels">The template and its attenuations.</param>
/// <param name="cyclesPerFrame">The usual step of the phase.</param>
internal sealed class MotionFit(HeartMotion motion, TemplateFit vessels, double cyclesPerFrame)
{
    private static readonly SignalPrior BreathPrior = new(Deviation: 10, Bending: 8);
    private static readonly SignalPrior StrengthPrior = new(Deviation: 0.1, Bending: 0.4);
    private static readonly SignalPrior PhasePrior = new(Deviation: 0.02, Bending: 0.2);

    // What every beat does alike belongs to the modes. In the strength or the phase it would leave the usual beat undefined.
    private readonly double[][] periodic = SignalTerm.Periodic(motion.Phases, harmonics: 3);
    private SampledSplines modes = null!;
    private SampledSplines? departures;

    public void Use(VesselTemplate template)
    {
        vessels.Template = template;
        modes = new(motion.ModeFields, template.Nodes);
    }

    /// <summary>Improves the template's attenuations, and leaves the motion.</summary>
    public void FitAmounts(FrameLevel level, int[] frames, int steps) =>
        vessels.FitAmounts(level, frames, Displacements(modes.Values()), steps);

    /// <summary>Improves the motion by one Gauss-Newton step, and the attenuations too.</summary>
    /// <param name="effort">How closely the frames are followed.</param>
    /// <param name="groups">The frames. The last group that has any sets the attenuations.</param>
    public void Step(FitEffort effort, FrameGroup[] groups)
    {
        float[] nodeModes = modes.Values();
        float[] displacements = Displacements(nodeModes);
        var evidence = new Evidence(vessels.Template.Nodes.Length, motion.Pitch);
        foreach ((FrameLevel level, int[] frames) in groups.Where(group => group.Frames.Length > 0))
        {
            vessels.Compare(level, frames, displacements);
            ClusterShifts.Measure(vessels, level, frames, effort.ErrorPerBlur, evidence);
        }

        vessels.UpdateAmounts();
        MotionTerm[] terms = departures is null
            ? Linearise(nodeModes, evidence)
            : [new DepartureTerm(departures, evidence)];
        new GaussNewton(terms, evidence).Take(effort.SolverIterations);
    }

    /// <summary>From now on the steps change only each frame's departure from the rest of the model.</summary>
    /// <remarks>Fitted together with the modes, departures would take up some of what all beats have in common.</remarks>
    public void TurnToDepartures()
    {
        motion.HasDepartures = true;
        departures = new(motion.Departures, vessels.Template.Nodes);
    }

    /// <summary>For each of the scan's frames, the share of the template that it shows where the model puts it; 0 for those not given.</summary>
    public double[] SharesMet(FrameLevel level, int[] frames)
    {
        vessels.Compare(level, frames, Displacements(modes.Values()));
        double[] shares = new double[motion.Frames];
        for (int n = 0; n < frames.Length; n++)
        {
            shares[frames[n]] = ClusterShifts.ShareMet(vessels, level, n);
        }

        return shares;
    }

    private float[] Displacements(float[] nodeModes)
    {
        Vector3D[] nodes = vessels.Template.Nodes;
        float[] displacements = departures?.Values() ?? new float[3 * nodes.Length * motion.Pitch];
        motion.AddRegularMotion(nodeModes, motion.ModeWeights(), displacements);
        return displacements;
    }

    private MotionTerm[] Linearise(float[] nodeModes, Evidence evidence)
    {
        // The weights are linear in the breath and the strength, and smooth in the phase.
        const double PhaseStep = 1e-3;
        float[] weights = motion.ModeWeights();
        float[] Slopes(Func<HeartState, HeartState> change, double step)
        {
            float[] differences = Array.ConvertAll(motion.ModeWeights(change).Minus(weights), value =>
                (float)(value / step)
            );
            return Rows.Product(nodeModes, differences, HeartMotion.Modes);
        }

        float[] byPhase = Slopes(state => state with { Phase = state.Phase + PhaseStep }, PhaseStep);
        float[] byStrength = Slopes(state => state with { Strength = state.Strength + 1 }, 1);
        float[] byBreath = Slopes(state => state with { BreathMm = state.BreathMm + 1 }, 1);
        for (int row = 0; row < 3 * evidence.Nodes; row++)
        {
            float share = (float)motion.BreathDirection[row % 3];
            foreach (ref float slope in byBreath.AsSpan(row * motion.Pitch, motion.Frames))
            {
                slope += share;
            }
        }

        var breathPrior = new SignalPrior(BreathPrior.Deviation * motion.Scale, BreathPrior.Bending * motion.Scale);
        return
        [
            new ModeTerm(motion, modes, evidence),
            new BreathDirectionTerm(motion, evidence),
            new SignalTerm(motion.BreathMm, byBreath, breathPrior, cyclesPerFrame, evidence),
            new SignalTerm(motion.StrengthChanges, byStrength, StrengthPrior, cyclesPerFrame, evidence)
            {
                Excluded = periodic,
            },
            new SignalTerm(motion.PhaseShifts, byPhase, PhasePrior, cyclesPerFrame, evidence) { Excluded = periodic },
        ];
    }
}

/// <summary>Frames, and the level on which they are compared with the template.</summary>
internal readonly record struct FrameGroup(FrameLevel Level, int[] Frames);

/// <summary>How closely a step of the fit follows the frames.</summary>
/// <param name="ErrorPerBlur">The error that is expected of a measured shift, in units of the blur. A larger one makes the motion stiffer.</param>
/// <param name="SolverIterations">Those of the conjugate gradients.</param>
internal readonly record struct FitEffort(double ErrorPerBlur, int SolverIterations);
