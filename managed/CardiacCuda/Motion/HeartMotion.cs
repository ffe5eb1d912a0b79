using CardiacCuda.Imaging;

namespace CardiacCuda.Motion;

/// <summary>The state of the heart in one frame.</summary>
/// <param name="Phase">The cardiac phase, in cycles.</param>
/// <param name="Strength">That of the beat; 1 is usual.</param>
/// <param name="BreathMm">How far breathing has moved the heart along the scanner's axis.</param>
internal readonly record struct HeartState(double Phase, double Strength, double BreathMm);

/// <summary>A low-rank model of where each point of the heart is in each frame.</summary>
/// <remarks>
/// In a frame with the phase φ, the strength s and the breath b, the point p lies at p + u(p), with
/// <code>
/// u(p) = D₀(p) + b · (a + B(p)) + (s − 1) · S(p) + s · Σₕ wₕ(φ) · (Hₕ(p) + b · Gₕ(p)) + R_frame(p).
/// </code>
/// The wₕ are the cosines and sines of the harmonics, less their values at the reference phase. Every capital is a
/// vector field of cubic B-splines, and all but the last are the model's modes. D₀ lets the template of the vessels
/// change its shape, and G lets the beat change with the breath. R is a frame's own small departure from the rest.
/// </remarks>
internal sealed class HeartMotion
{
    /// <summary>The number of modes, which is whole vectors.</summary>
    public const int Modes = 40;

    private const int ShapeMode = 0;
    private const int BreathMode = 1;
    private const int StrengthMode = 2;
    private const int FirstHarmonicMode = 3;

    // Frames of a 5 s sweep resolve about this many harmonics. The first few of them also change with the breath.
    private const int Harmonics = 14;
    private const int CoupledHarmonics = 4;
    private const int FirstCoupledMode = FirstHarmonicMode + (2 * Harmonics);

    // What is expected of each mode, against the first harmonic. The shape is left loose, or the errors of the first
    // template would stay in the image.
    private const double ShapeShare = 1.5;
    private const double BreathSharePerMm = 0.01;
    private const double StrengthShare = 0.3;
    private const double CouplingSharePerMm = 0.025;

    // Harmonic h is expected to be h^−decay of the first.
    private const double HarmonicDecay = 1.2;

    private static readonly SplineLevel[] ModeLevels = [new(64, 3), new(26, 1.2), new(11, 0.4)];
    private static readonly SplineLevel[] DepartureLevels = [new(40, 0.2), new(14, 0.15)];

    private readonly double referencePhase;

    /// <summary>Starts without any motion.</summary>
    /// <param name="phases">One a frame; NaN where it is not known.</param>
    /// <param name="referencePhase">Where the harmonics are 0.</param>
    /// <param name="axis">The unit vector along which breathing mostly moves the heart.</param>
    /// <param name="region">A cube round the heart.</param>
    /// <param name="scale">The heart's size relative to an adult's.</param>
    public HeartMotion(double[] phases, double referencePhase, Vector3D axis, Grid region, double scale)
    {
        this.referencePhase = referencePhase;
        Phases = phases;
        Axis = axis;
        BreathDirection = axis;
        Scale = scale;
        Pitch = Rows.Padded(phases.Length);
        double sideMm = region.SizeX * region.SpacingMm.X;
        SplineLevel Scaled(SplineLevel level) => new(level.SpacingMm * scale, level.DeviationMm * scale);
        ModeFields = new(region.CenterMm, sideMm, Array.ConvertAll(ModeLevels, Scaled), 3 * Modes);
        Departures = new(region.CenterMm, sideMm, Array.ConvertAll(DepartureLevels, Scaled), 3 * Pitch);
        PhaseShifts = new double[phases.Length];
        StrengthChanges = new double[phases.Length];
        BreathMm = new double[phases.Length];
    }

    public double[] Phases { get; }

    public Vector3D Axis { get; }

    /// <summary>a: how far the whole heart moves for each millimetre of breath along the axis.</summary>
    public Vector3D BreathDirection { get; set; }

    public double Scale { get; }

    public int Frames => Phases.Length;

    /// <summary>The length of a row with a number for each frame.</summary>
    public int Pitch { get; }

    /// <summary>The x of every mode, then the y, then the z.</summary>
    public SplineFields ModeFields { get; }

    /// <summary>Rows with the x, the y and the z of every frame's R.</summary>
    public SplineFields Departures { get; }

    /// <summary>Whether R is part of the model yet.</summary>
    public bool HasDepartures { get; set; }

    /// <summary>What is added to each frame's given phase, in cycles.</summary>
    public double[] PhaseShifts { get; }

    /// <summary>Each frame's strength less 1.</summary>
    public double[] StrengthChanges { get; }

    public double[] BreathMm { get; }

    public HeartState StateOf(int frame)
    {
        double given = double.IsNaN(Phases[frame]) ? referencePhase : Phases[frame];
        return new(given + PhaseShifts[frame], 1 + StrengthChanges[frame], BreathMm[frame]);
    }

    /// <summary>The weights of the modes, with a row of frames for each mode.</summary>
    public float[] ModeWeights() => ModeWeights(state => state);

    /// <summary>The same, after a change of every frame's state.</summary>
    public float[] ModeWeights(Func<HeartState, HeartState> change)
    {
        float[] weights = new float[Modes * Pitch];
        for (int frame = 0; frame < Frames; frame++)
        {
            float[] own = WeightsOf(change(StateOf(frame)));
            for (int mode = 0; mode < Modes; mode++)
            {
                weights[(mode * Pitch) + frame] = own[mode];
            }
        }

        return weights;
    }

    /// <summary>Adds the part of u that comes from the modes and the breath, with three rows of frames for each point.</summary>
    /// <param name="modes">The values of <see cref="ModeFields"/> at the points.</param>
    /// <param name="weights">From <see cref="ModeWeights()"/>.</param>
    /// <param name="displacements">What is added to.</param>
    public void AddRegularMotion(ReadOnlySpan<float> modes, float[] weights, Span<float> displacements)
    {
        Rows.AddProduct(modes, weights, Modes, displacements);
        for (int row = 0; row < displacements.Length / Pitch; row++)
        {
            double share = BreathDirection[row % 3];
            for (int frame = 0; frame < Frames; frame++)
            {
                displacements[(row * Pitch) + frame] += (float)(share * BreathMm[frame]);
            }
        }
    }

    /// <summary>Where a point of the template lies in some state.</summary>
    public Vector3D Carry(Vector3D point, HeartState state) => Carry(point, state, WeightsOf(state));

    /// <summary>The displacements of every frame from the heart in some state, or without one from the template.</summary>
    public DisplacementFields Fields(Grid lattice, HeartState? from, int threads, CancellationToken cancellation)
    {
        var fields = new DisplacementFields(lattice, Frames);
        float[] weights = ModeWeights();
        float[] fromWeights = WeightsOf(from ?? default);
        void FillSlice(int z)
        {
            float[] modes = new float[3 * Modes];
            float[] moves = new float[3 * Pitch];
            int sliceNodes = lattice.SizeX * lattice.SizeY;
            for (int n = 0; n < sliceNodes; n++)
            {
                Vector3D place = lattice.Position(n % lattice.SizeX, n / lattice.SizeX, z);
                Vector3D point = from is HeartState state ? Source(place, state, fromWeights) : place;
                Array.Clear(modes);
                Array.Clear(moves);
                ModeFields.AddValues(point, modes);
                AddRegularMotion(modes, weights, moves);
                if (HasDepartures)
                {
                    Departures.AddValues(point, moves);
                }

                Store(fields, (z * sliceNodes) + n, point - place, moves);
            }
        }

        Workers.For(lattice.SizeZ, threads, (_, z) => FillSlice(z), cancellation);
        return fields;
    }

    private void Store(DisplacementFields fields, int node, Vector3D offset, float[] moves)
    {
        for (int frame = 0; frame < Frames; frame++)
        {
            Span<float> vector = fields.Field(frame).Slice(3 * node, 3);
            vector[0] = (float)offset.X + moves[frame];
            vector[1] = (float)offset.Y + moves[Pitch + frame];
            vector[2] = (float)offset.Z + moves[(2 * Pitch) + frame];
        }
    }

    // The point of the template that lies at a place in some state, by fixed-point iteration.
    private Vector3D Source(Vector3D place, HeartState state, float[] weights)
    {
        const int MostSteps = 12;
        const double ToleranceMm = 0.05;
        Vector3D point = place;
        for (int step = 0; step < MostSteps; step++)
        {
            Vector3D miss = place - Carry(point, state, weights);
            point += miss;
            if (miss.Length < ToleranceMm * Scale)
            {
                break;
            }
        }

        return point;
    }

    private Vector3D Carry(Vector3D point, HeartState state, float[] weights)
    {
        Span<float> modes = stackalloc float[3 * Modes];
        ModeFields.AddValues(point, modes);
        var move = new Vector3D(
            Signals.Dot(modes[..Modes], weights),
            Signals.Dot(modes.Slice(Modes, Modes), weights),
            Signals.Dot(modes[(2 * Modes)..], weights)
        );
        return point + move + (BreathDirection * state.BreathMm);
    }

    private float[] WeightsOf(HeartState state)
    {
        float[] weights = new float[Modes];
        weights[ShapeMode] = (float)ShapeShare;
        weights[BreathMode] = (float)(BreathSharePerMm * state.BreathMm / Scale);
        weights[StrengthMode] = (float)(StrengthShare * (state.Strength - 1));
        for (int mode = FirstHarmonicMode; mode < FirstCoupledMode; mode += 2)
        {
            int harmonic = 1 + ((mode - FirstHarmonicMode) / 2);
            double gain = state.Strength * Math.Pow(harmonic, -HarmonicDecay);
            (double sine, double cosine) = double.SinCosPi(2 * harmonic * state.Phase);
            (double referenceSine, double referenceCosine) = double.SinCosPi(2 * harmonic * referencePhase);
            weights[mode] = (float)(gain * (cosine - referenceCosine));
            weights[mode + 1] = (float)(gain * (sine - referenceSine));
        }

        float coupling = (float)(CouplingSharePerMm * state.BreathMm / Scale);
        for (int n = 0; n < 2 * CoupledHarmonics; n++)
        {
            weights[FirstCoupledMode + n] = coupling * weights[FirstHarmonicMode + n];
        }

        return weights;
    }
}
