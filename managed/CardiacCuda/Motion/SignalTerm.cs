using CardiacCuda.Registration;

namespace CardiacCuda.Motion;

/// <summary>What is expected of a signal over the frames.</summary>
/// <param name="Deviation">Its standard deviation.</param>
/// <param name="Bending">That of its second derivative by the phase, averaged over a cycle.</param>
internal readonly record struct SignalPrior(double Deviation, double Bending);

/// <summary>A number for each frame, such as its breath, which changes smoothly from frame to frame.</summary>
/// <remarks>Its penalty is ½ ∫ (x / deviation)² + (x″ / bending)² dφ, over the cycles of the scan.</remarks>
internal sealed class SignalTerm : MotionTerm
{
    private static readonly double[] SecondDifference = [1, -2, 1];

    private readonly double[] signal;
    private readonly float[] slopes;
    private readonly int pitch;
    private readonly double sizeWeight;
    private readonly double bendingWeight;
    private readonly BandMatrix approximation;

    /// <param name="signal">The model's values, which <see cref="Take"/> changes.</param>
    /// <param name="slopes">The derivative of each displacement by its frame's value.</param>
    /// <param name="prior">What is expected of the signal.</param>
    /// <param name="cyclesPerFrame">The usual step of the phase.</param>
    /// <param name="evidence">What the frames say.</param>
    public SignalTerm(double[] signal, float[] slopes, SignalPrior prior, double cyclesPerFrame, Evidence evidence)
    {
        this.signal = signal;
        this.slopes = slopes;
        pitch = evidence.Pitch;
        sizeWeight = cyclesPerFrame / Numbers.Square(prior.Deviation);
        bendingWeight = 1 / (Numbers.Square(prior.Bending) * Math.Pow(cyclesPerFrame, 3));
        Values = new float[pitch];
        for (int frame = 0; frame < signal.Length; frame++)
        {
            Values[frame] = (float)signal[frame];
        }

        approximation = Approximate(evidence);
    }

    public override float[] Values { get; }

    /// <summary>Orthonormal signals of which no step may hold any part.</summary>
    public double[][] Excluded { get; init; } = [];

    /// <summary>An orthonormal basis of the signals that are the same in every beat, up to some harmonic.</summary>
    public static double[][] Periodic(double[] phases, int harmonics)
    {
        var basis = new List<double[]>();
        for (int n = 0; n <= 2 * harmonics; n++)
        {
            int harmonic = (n + 1) / 2;
            double quarterTurns = n % 2;
            double[] wave = Array.ConvertAll(phases, phase =>
                double.IsNaN(phase) ? 0 : double.CosPi((2 * harmonic * phase) - (quarterTurns / 2))
            );
            Remove(basis, wave);
            double length = Math.Sqrt(wave.Sum(Numbers.Square));
            if (length > 1e-3)
            {
                basis.Add(Array.ConvertAll(wave, value => value / length));
            }
        }

        return [.. basis];
    }

    public override void AddDisplacements(ReadOnlySpan<float> step, float[] displacements)
    {
        for (int start = 0; start < slopes.Length; start += pitch)
        {
            Rows.AddEach(slopes.AsSpan(start), step, displacements.AsSpan(start, pitch));
        }
    }

    public override void AddTransposed(float[] pulls, Span<float> sums)
    {
        for (int start = 0; start < slopes.Length; start += pitch)
        {
            Rows.AddEach(slopes.AsSpan(start), pulls.AsSpan(start), sums);
        }
    }

    public override void AddPenalty(ReadOnlySpan<float> values, double gain, Span<float> sums)
    {
        double[] bends = new double[signal.Length + 2];
        for (int frame = 1; frame < signal.Length - 1; frame++)
        {
            bends[frame + 1] = (double)values[frame - 1] - (2.0 * values[frame]) + values[frame + 1];
        }

        for (int frame = 0; frame < signal.Length; frame++)
        {
            double bending = bends[frame] - (2 * bends[frame + 1]) + bends[frame + 2];
            sums[frame] += (float)(gain * ((sizeWeight * values[frame]) + (bendingWeight * bending)));
        }
    }

    public override void AddPreconditioned(ReadOnlySpan<float> residual, Span<float> sums)
    {
        double[] solution = Array.ConvertAll(residual[..signal.Length].ToArray(), value => (double)value);
        var factor = new BandMatrix(signal.Length, 2);
        factor.Set(approximation, 1);
        Remove(Excluded, solution);
        factor.Solve(solution);
        Remove(Excluded, solution);
        for (int frame = 0; frame < signal.Length; frame++)
        {
            sums[frame] += (float)solution[frame];
        }
    }

    public override void Take(ReadOnlySpan<float> step)
    {
        for (int frame = 0; frame < signal.Length; frame++)
        {
            signal[frame] += step[frame];
        }
    }

    private static void Remove(IEnumerable<double[]> basis, double[] values)
    {
        foreach (double[] unit in basis)
        {
            double part = 0;
            for (int n = 0; n < values.Length; n++)
            {
                part += unit[n] * values[n];
            }

            for (int n = 0; n < values.Length; n++)
            {
                values[n] -= part * unit[n];
            }
        }
    }

    // This term's own block of the normal equations.
    private BandMatrix Approximate(Evidence evidence)
    {
        float[] weighted = new float[slopes.Length];
        float[] diagonal = new float[pitch];
        evidence.Weigh(slopes, weighted);
        AddTransposed(weighted, diagonal);
        var matrix = new BandMatrix(signal.Length, 2);
        for (int frame = 0; frame < signal.Length; frame++)
        {
            matrix[frame, frame] += diagonal[frame] + sizeWeight;
            if (frame >= 2)
            {
                matrix.AddOuter([frame - 2, frame - 1, frame], SecondDifference, bendingWeight);
            }
        }

        return matrix;
    }
}
