using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>How much the heart moves round each phase.</summary>
/// <param name="Values">At evenly spaced phases from 0, scaled so that the largest is 1.</param>
/// <param name="Periodicity">The share of the best centres' motion that follows the phases, beyond chance.</param>
internal sealed record MotionCurve(double[] Values, double Periodicity)
{
    /// <summary>The phase of least motion; null when nothing moves with the phases.</summary>
    public double? BestPhase => Periodicity > 0.25 ? (double)Array.IndexOf(Values, Values.Min()) / Values.Length : null;
}

/// <summary>The quietest phase from centres of mass of the raw data (Ertel et al. 2006).</summary>
/// <remarks>
/// The paper takes one centre of mass, of a body that the scanner sees whole. A C-arm's frames are cut, and what enters
/// and leaves them moves that centre far more than the heart does. So centres are taken in many overlapping slabs,
/// within a window that fades toward the edges; what changes slowly, or is the same in every sweep, is removed; and
/// each centre counts by how well it follows the phase. Averaging by phase is a fit of a few harmonics.
/// </remarks>
internal static class Kymogram
{
    private const int Harmonics = 5;
    private const int Steps = 100;

    // The paper's p_w: half the time window of a gated reconstruction, in steps.
    private const int HalfWindow = 10;

    public static MotionCurve Measure(Sketches sketches, IReadOnlyList<double> phases)
    {
        // Sweeps in step with the heart show the same at each angle, and subtracting that would remove the motion too.
        bool interleaved =
            sketches.Repeats
            && sketches.Orbit!.Stations.Average(station =>
                station
                    .Frames.Where(frame => !double.IsNaN(phases[frame]))
                    .Aggregate(System.Numerics.Complex.Zero, (sum, frame) =>
                        sum
                        + System.Numerics.Complex.FromPolarCoordinates(
                            1.0 / station.Frames.Length,
                            Math.Tau * phases[frame]
                        )
                    )
                    .Magnitude
            ) < 0.85;
        Action<float[]> clean = Cleaner(sketches, phases, interleaved);
        float[][] waves = LeastSquares.Harmonics([.. phases], Harmonics);
        float[][] cycle = LeastSquares.Harmonics(
            [.. Enumerable.Range(0, Steps).Select(n => (double)n / Steps)],
            Harmonics
        );
        var paths = new List<float[]>();
        var shares = new List<double>();
        void Average(IEnumerable<float[]> centres, float[][] regressors)
        {
            Array.ForEach(regressors, clean);
            var fit = new LeastSquares(regressors);
            float[][] signals = [.. centres];
            Array.ForEach(signals, clean);
            double floor = (1e-5 * signals.Max(signal => Signals.Dot(signal, signal))) + 1e-30;
            foreach (float[] signal in signals)
            {
                double total = Signals.Dot(signal, signal) + floor;
                float[] coefficients = fit.Remove(signal);
                double rest = Signals.Dot(signal, signal) + floor;
                shares.Add(Math.Max(1 - (rest / total / Math.Max(1 - (3.0 * fit.Rank / signal.Length), 0.01)), 0));
                foreach (float[] component in coefficients.Chunk(cycle.Length))
                {
                    paths.Add(new float[Steps]);
                    for (int wave = 0; wave < cycle.Length; wave++)
                    {
                        Signals.Add(paths[^1], cycle[wave], component[wave] * shares[^1] / Math.Sqrt(rest));
                    }
                }
            }
        }

        // Along the axis: first moments of the rows' sums, in slabs of two thicknesses.
        float[][] masses = sketches.RowMoments(0);
        IEnumerable<float[]> Moments(double sigma, int every)
        {
            float[] window = Signals.Gaussian(sigma * sketches.Height / Sketches.DefaultHeight);
            float[] taps = [.. window.Select((tap, n) => tap * (n - (window.Length / 2)))];
            return sketches.Channels(masses, every, profile => Signals.Convolve(profile, taps));
        }

        Average(Moments(1.5, 1).Concat(Moments(4, 2)), [.. waves.Select(wave => wave.ToArray())]);

        // Across it a view shows one component of the motion, which can be told from the rotation only with several sweeps.
        if (interleaved)
        {
            float[] Seen(float[] wave, Func<double, double> component) =>
                [.. wave.Select((value, frame) => value * (float)component(sketches.Orbit!.Angles[frame]))];
            Average(
                sketches.Channels(sketches.RowMoments(1), 2, profile => Signals.Smooth(profile, 4)),
                [.. waves.Select(wave => Seen(wave, Math.Cos)), .. waves.Select(wave => Seen(wave, Math.Sin))]
            );
        }

        double Distance(int a, int b) => Math.Sqrt(paths.Sum(path => Numbers.Square(path[a] - path[b])));
        double[] motion =
        [
            .. Enumerable
                .Range(0, Steps)
                .Select(p =>
                    Enumerable
                        .Range(-HalfWindow, (2 * HalfWindow) + 1)
                        .Sum(offset => Distance((p + offset + Steps) % Steps, p))
                ),
        ];
        double largest = motion.Max() + 1e-30;
        return new([.. motion.Select(value => value / largest)], shares.OrderDescending().Take(5).Average());
    }

    // Removes from a signal over the frames what is still or slow, and blanks the frames without a phase.
    private static Action<float[]> Cleaner(Sketches sketches, IReadOnlyList<double> phases, bool interleaved)
    {
        (int[] Frames, LeastSquares Trend)[] trends =
        [
            .. sketches
                .Runs.Select(run => InOrder(sketches, run).Where(frame => !double.IsNaN(phases[frame])).ToArray())
                .Where(frames => frames.Length > 1)
                .SelectMany(frames => Pieces(frames, phases))
                .Select(frames => (frames, Trend(frames.Length, Beats(frames, phases)))),
        ];
        return signal =>
        {
            float mean = signal.Where(float.IsFinite).DefaultIfEmpty().Average();
            float[] source = Array.ConvertAll(signal, value => float.IsFinite(value) ? value - mean : 0);
            if (interleaved)
            {
                sketches.RemoveStill(source);
            }

            Array.Clear(signal);
            foreach ((int[] frames, LeastSquares trend) in trends)
            {
                float[] part = Array.ConvertAll(frames, frame => source[frame]);
                trend.Remove(part);
                for (int n = 0; n < frames.Length; n++)
                {
                    signal[frames[n]] = part[n];
                }
            }
        };
    }

    private static double Beats(int[] frames, IReadOnlyList<double> phases) =>
        Math.Abs(frames.Zip(frames.Skip(1), (a, b) => Numbers.WrapSigned(phases[b] - phases[a])).Sum());

    // A trend has a term for each beat, so a long run is cleaned in pieces, at a cost that grows only with its length.
    private static IEnumerable<int[]> Pieces(int[] frames, IReadOnlyList<double> phases)
    {
        const int BeatsAPiece = 16;
        int count = Math.Max((int)(Beats(frames, phases) / BeatsAPiece), 1);
        int Start(int piece) => (int)((long)frames.Length * piece / count);

        return Enumerable.Range(0, count).Select(piece => frames[Start(piece)..Start(piece + 1)]);
    }

    // A single sweep's frames may be stored in any order, but were taken in that of their angles.
    private static IEnumerable<int> InOrder(Sketches sketches, Sweep run) =>
        sketches is { Runs.Length: 1, Repeats: false, Orbit: Orbit orbit }
            ? orbit.Stations.SelectMany(station => station.Frames)
            : Enumerable.Range(run.First, run.Count);

    // A parabola, and cosines up to 0.6 of the heart's frequency.
    private static LeastSquares Trend(int count, double beats)
    {
        float[] Shape(Func<double, double> of) =>
            [.. Enumerable.Range(0, count).Select(n => (float)of(n / (count - 1.0)))];
        return new([
            Shape(_ => 1),
            Shape(x => (2 * x) - 1),
            Shape(x => Numbers.Square((2 * x) - 1)),
            .. Enumerable
                .Range(1, Math.Max((int)(1.2 * beats) - 2, 0))
                .Select(k => Shape(x => Math.Cos(Math.PI * k * x))),
        ]);
    }
}
