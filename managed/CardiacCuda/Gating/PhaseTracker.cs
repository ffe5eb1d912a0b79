using System.Numerics;
using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>A phase for each frame that makes some of a scan's signals periodic.</summary>
/// <param name="Cycles">One a frame. It grows by one a beat within each sweep.</param>
/// <param name="Periodicity">The share of the best signals' variance that repeats, beyond what so few beats give by chance.</param>
internal sealed record Track(double[] Cycles, double Periodicity);

/// <summary>Finds the heartbeat in signals over the frames, most of which may show none.</summary>
/// <remarks>
/// Signals are differentiated in time first: what the rotation does to still anatomy is slow, and a heart's starts and
/// stops are not. A search over constant rates gives starting points. From each, the beat's waveform in every signal
/// and a piecewise linear phase are then fitted in turn.
/// </remarks>
internal sealed class PhaseTracker
{
    private const double SlowestHz = 35 / 60.0;
    private const double FastestHz = 250 / 60.0;
    private const double HighestHarmonicHz = 7;
    private const int FewestFrames = 20;
    private const int BestSignals = 5;
    private const int Rounds = 7;

    // Neighbouring frames and signals are far from independent, so their evidence is scaled to this.
    private const double NatsPerBeat = 15;

    // A long sweep is tracked in windows, so that the rates to try and the knots to fit at once stay few.
    private const double LongestWholeSeconds = 12;
    private const double WindowSeconds = 5;

    private readonly double[] frameTimes;

    // The sweeps or their windows, and whether each goes on from the one before.
    private readonly Sweep[] sweeps;
    private readonly bool[] continues;

    // The filtered signals leave out the ends of each sweep. These are their parts, times and sums of squares.
    private readonly Range[] parts;
    private readonly double[] times;
    private readonly float[][] signals;
    private readonly double[] energies;

    private PhaseTracker(float[][] channels, double[] frameTimes, Sweep[] runs, float[] taps)
    {
        this.frameTimes = frameTimes;
        sweeps = [.. runs.SelectMany(run => Windows(run, frameTimes, Trim(taps)))];
        continues = Array.ConvertAll(sweeps, window => !runs.Any(run => run.First == window.First));
        int trim = Trim(taps);
        int[] kept = [.. runs.SelectMany(run => Enumerable.Range(run.First + trim, run.Count - (2 * trim)))];
        int KeptBefore(int frame) => Array.BinarySearch(kept, frame) is var place && place < 0 ? ~place : place;

        parts = Array.ConvertAll(sweeps, window => KeptBefore(window.First)..KeptBefore(window.First + window.Count));
        times = [.. kept.Select(frame => frameTimes[frame])];
        signals = Array.ConvertAll(channels, channel =>
        {
            float[] signal = new float[kept.Length];
            foreach (Sweep run in runs)
            {
                float[] part = Signals.Convolve(channel.AsSpan(run.First, run.Count), taps)[trim..^trim];
                float mean = part.Average();
                Array.ConvertAll(part, value => value - mean).CopyTo(signal, KeptBefore(run.First));
            }

            return signal;
        });

        // Rounding errors in signals that are flat must not pass for a rhythm.
        double floor = 1e-5 * signals.Max(signal => Signals.Dot(signal, signal));
        energies = Array.ConvertAll(signals, signal => Signals.Dot(signal, signal) + floor + 1e-30);
    }

    /// <summary>The best track, or null when the sweeps are too short for one.</summary>
    /// <param name="channels">Signals over the frames.</param>
    /// <param name="times">The frames' times, rising within each sweep.</param>
    /// <param name="sweeps">Runs of frames without a pause.</param>
    /// <param name="order">Which derivative in time to take.</param>
    /// <param name="sigmaSeconds">The smoothing before it.</param>
    /// <param name="threads">How many to use.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Track? Find(
        float[][] channels,
        double[] times,
        Sweep[] sweeps,
        int order,
        double sigmaSeconds,
        int threads,
        CancellationToken cancellation
    )
    {
        double step = (times[sweeps[0].First + sweeps[0].Count - 1] - times[sweeps[0].First]) / (sweeps[0].Count - 1);
        float[] taps = Signals.Gaussian(Math.Min(sigmaSeconds / step, sweeps[0].Count));
        for (int n = 0; n < order; n++)
        {
            taps = ((float[])[0, .. taps]).Minus([.. taps, 0]);
        }

        if (sweeps.Any(sweep => sweep.Count - (2 * Trim(taps)) < FewestFrames))
        {
            return null;
        }

        // Steps of a tenth of a cycle over a sweep keep the higher harmonics in line. Two beats are the fewest that repeat.
        var tracker = new PhaseTracker(channels, times, sweeps, taps);
        double seconds = step * tracker.sweeps.Max(sweep => sweep.Count);
        double slowest = Math.Max(SlowestHz, 2 / (seconds * tracker.sweeps.Length)),
            fastest = Math.Min(FastestHz, 0.4 / step);
        double[] rates =
        [
            .. Enumerable
                .Range(0, Math.Clamp((int)((fastest - slowest) * seconds / 0.1), 0, 4000))
                .Select(n => slowest + (n * 0.1 / seconds)),
        ];
        double[] scores = new double[rates.Length];
        Workers.For(rates.Length, threads, (_, n) => scores[n] = tracker.Score(rates[n]), cancellation);
        int[] starts =
        [
            .. Enumerable
                .Range(0, rates.Length)
                .Where(n =>
                    scores[n] >= scores[Math.Max(n - 1, 0)] && scores[n] >= scores[Math.Min(n + 1, rates.Length - 1)]
                )
                .OrderByDescending(n => scores[n])
                .Take(6),
        ];
        var tracks = new Track[starts.Length];
        Workers.For(starts.Length, threads, (_, n) => tracks[n] = tracker.Refine(rates[starts[n]]), cancellation);

        // The phase has a knot for each beat, and each uses up some of the values that the signals' band holds.
        double Beats(Track track) =>
            sweeps.Sum(sweep => track.Cycles[sweep.First + sweep.Count - 1] - track.Cycles[sweep.First]);
        double Discounted(Track track, double valuesPerKnot) =>
            1
            - (
                (1 - track.Periodicity)
                / Math.Max(1 - (valuesPerKnot * Beats(track) / (2 * HighestHarmonicHz * step * times.Length)), 0.1)
            );
        Track? best = tracks.MaxBy(track => Discounted(track, 2));

        // Half the rate of a regular beat explains the same harmonics, and must not win by the freedom of its extra terms.
        best = tracks
            .Where(track =>
                best!.Periodicity > 0.65
                && 1 - track.Periodicity < (1.3 * (1 - best.Periodicity)) + 0.01
                && Beats(track) > 1.5 * Beats(best)
            )
            .MaxBy(Beats)
            ?? best;
        return best is null ? null : best with { Periodicity = Discounted(best, 1) };
    }

    private static IEnumerable<Sweep> Windows(Sweep run, double[] frameTimes, int trim)
    {
        double seconds = frameTimes[run.First + run.Count - 1] - frameTimes[run.First];
        int most = Math.Max(run.Count / (FewestFrames + trim), 1);
        int count = seconds > LongestWholeSeconds ? (int)Math.Min(seconds / WindowSeconds, most) : 1;
        int Start(int window) => run.First + (int)((long)run.Count * window / count);

        return Enumerable.Range(0, count).Select(n => run with { First = Start(n), Count = Start(n + 1) - Start(n) });
    }

    // A slow heart starts and stops as abruptly as a fast one, so its waveform needs more of them.
    private static int Harmonics(double rate) => Math.Max((int)(HighestHarmonicHz / rate), 5);

    private static int Trim(float[] taps) => Math.Max(taps.Length / 3, 2);

    // The mean information, in nats, of the signals that the fit explains best.
    private static double Best(IEnumerable<double> shares) =>
        shares.OrderDescending().Take(BestSignals).Average(share => -Math.Log(1 - Math.Min(share, 0.9999)));

    private double Score(double rate)
    {
        double[] explained = new double[signals.Length];
        foreach (Range part in parts)
        {
            var fit = new LeastSquares(
                LeastSquares.Harmonics(Array.ConvertAll(times[part], time => rate * time), Harmonics(rate))
            );
            for (int n = 0; n < signals.Length; n++)
            {
                explained[n] += fit.Explained(signals[n].AsSpan(part));
            }
        }

        // Each sweep has its own waveform here, which explains one of its beats whatever the signal.
        double chance = Math.Min(parts.Length / (rate * parts.Sum(part => times[part][^1] - times[part][0])), 0.9);
        return Best(explained.Select((sum, n) => sum / energies[n])) + Math.Log(1 - chance);
    }

    private Track Refine(double rate)
    {
        PhaseSpline[] phases =
        [
            .. sweeps.Select(sweep => new PhaseSpline(
                frameTimes[sweep.First],
                frameTimes[sweep.First + sweep.Count - 1],
                rate
            )),
        ];
        int harmonics = Harmonics(rate);
        Align(phases, harmonics);
        for (int round = 0; round < Rounds; round++)
        {
            float[][] waves = LeastSquares.Harmonics(Cycles(phases), harmonics);
            Waveform[] waveforms = Waveforms(waves);
            if (round is 1 or 2)
            {
                Relock(phases, waveforms, rate);
            }
            else
            {
                Polish(phases, waveforms, waves);
            }
        }

        IEnumerable<double> shares = Waveforms(LeastSquares.Harmonics(Cycles(phases), harmonics))
            .Select(waveform => waveform.Share);

        // A window's phase is known but for whole beats, which the one before it settles.
        foreach (int n in Enumerable.Range(0, sweeps.Length).Where(n => continues[n]))
        {
            double time = frameTimes[sweeps[n].First];
            phases[n].Shift(Math.Round(phases[n - 1].At(time) - phases[n].At(time)));
        }

        double beats = rate * parts.Sum(part => times[part][^1] - times[part][0]);
        return new(
            [.. sweeps.SelectMany((sweep, n) => frameTimes.Skip(sweep.First).Take(sweep.Count).Select(phases[n].At))],
            1 - (Math.Exp(-Best(shares)) / Math.Max(1 - (1 / beats), 0.01))
        );
    }

    // The most periodic signals. Each counts by its precision and, steeply, by how periodic it is.
    private Waveform[] Waveforms(float[][] waves)
    {
        var fit = new LeastSquares(waves);
        return
        [
            .. signals
                .Select((signal, n) => (Index: n, Share: fit.Explained(signal) / energies[n]))
                .OrderByDescending(entry => entry.Share)
                .Take(6 * BestSignals)
                .Select(entry =>
                {
                    float[] residual = [.. signals[entry.Index]];
                    return new Waveform(
                        signals[entry.Index],
                        fit.Remove(residual),
                        residual,
                        entry.Share,
                        Math.Pow(entry.Share, 4) / (energies[entry.Index] * (1.0001 - entry.Share))
                    );
                }),
        ];
    }

    // One Gauss-Newton step.
    private void Polish(PhaseSpline[] phases, Waveform[] waveforms, float[][] waves)
    {
        double[] curvature = new double[times.Length],
            pull = new double[times.Length];
        foreach (Waveform waveform in waveforms)
        {
            float[] slope = new float[times.Length];
            for (int wave = 0; wave < waves.Length; wave += 2)
            {
                Signals.Add(slope, waves[wave], Math.PI * (wave + 2) * waveform.Coefficients[wave + 1]);
                Signals.Add(slope, waves[wave + 1], -Math.PI * (wave + 2) * waveform.Coefficients[wave]);
            }

            for (int t = 0; t < times.Length; t++)
            {
                (curvature[t], pull[t]) = (
                    curvature[t] + (waveform.Weight * slope[t] * slope[t]),
                    pull[t] + (waveform.Weight * slope[t] * waveform.Residual[t])
                );
            }
        }

        for (int sweep = 0; sweep < parts.Length; sweep++)
        {
            phases[sweep].Step(times[parts[sweep]], curvature[parts[sweep]], pull[parts[sweep]], limit: 0.1);
        }
    }

    // Matches every frame against the waveforms at every phase, and moves the phase onto the likeliest course.
    private void Relock(PhaseSpline[] phases, Waveform[] waveforms, double rate)
    {
        float[][] cycle = LeastSquares.Harmonics(
            [.. Enumerable.Range(0, PhaseLattice.States).Select(state => (double)state / PhaseLattice.States)],
            Harmonics(rate)
        );
        float[][] shapes = Array.ConvertAll(waveforms, waveform =>
        {
            float[] shape = new float[PhaseLattice.States];
            Array.ForEach([.. cycle.Index()], wave => Signals.Add(shape, wave.Item, waveform.Coefficients[wave.Index]));
            return shape;
        });
        float[] squares =
        [
            .. Enumerable
                .Range(0, PhaseLattice.States)
                .Select(state =>
                    (float)
                        waveforms.Select((waveform, n) => waveform.Weight * shapes[n][state] * shapes[n][state]).Sum()
                ),
        ];
        for (int sweep = 0; sweep < parts.Length; sweep++)
        {
            double[] own = times[parts[sweep]];
            double cyclesPerFrame = rate * (own[^1] - own[0]) / (own.Length - 1),
                scale = NatsPerBeat * cyclesPerFrame / (squares.Average() + 1e-30);
            float[][] likelihoods =
            [
                .. Enumerable
                    .Range(parts[sweep].Start.Value, own.Length)
                    .Select(t =>
                    {
                        float[] likelihood = new float[PhaseLattice.States];
                        Signals.Add(likelihood, squares, -0.5 * scale);
                        for (int n = 0; n < waveforms.Length; n++)
                        {
                            Signals.Add(likelihood, shapes[n], scale * waveforms[n].Weight * waveforms[n].Signal[t]);
                        }

                        return likelihood;
                    }),
            ];
            double[] gaps =
            [
                .. PhaseLattice
                    .Follow(likelihoods, cyclesPerFrame)
                    .Zip(own, (cycles, time) => cycles - phases[sweep].At(time)),
            ];
            phases[sweep].Shift(gaps.Average());
            phases[sweep]
                .Step(own, Array.ConvertAll(own, _ => 1.0), [.. gaps.Select(gap => gap - gaps.Average())], limit: 2);
        }
    }

    private double[] Cycles(PhaseSpline[] phases) =>
        [.. parts.SelectMany((part, sweep) => times[part].Select(phases[sweep].At))];

    // Shifts each sweep's phase so that its waveforms match those of the sweeps before it.
    private void Align(PhaseSpline[] phases, int harmonics)
    {
        var known = new Complex[signals.Length * harmonics];
        for (int sweep = 0; sweep < parts.Length; sweep++)
        {
            float[][] waves = LeastSquares.Harmonics([.. times[parts[sweep]].Select(phases[sweep].At)], harmonics);
            var own = new Complex[known.Length];
            var agreement = new Complex[harmonics];
            for (int n = 0; n < own.Length; n++)
            {
                ReadOnlySpan<float> signal = signals[n / harmonics].AsSpan(parts[sweep]);
                own[n] =
                    new Complex(
                        Signals.Dot(signal, waves[2 * (n % harmonics)]),
                        -Signals.Dot(signal, waves[(2 * (n % harmonics)) + 1])
                    ) / Math.Sqrt(energies[n / harmonics]);
                agreement[n % harmonics] += Complex.Conjugate(known[n]) * own[n];
            }

            static Complex Turn(int harmonic, double shift) =>
                Complex.FromPolarCoordinates(1, -Math.Tau * (harmonic + 1) * shift);
            double best = Enumerable
                .Range(0, 100)
                .Select(n => n / 100.0)
                .MaxBy(shift => agreement.Select((sum, harmonic) => (sum * Turn(harmonic, shift)).Real).Sum());
            phases[sweep].Shift(best);
            known = [.. known.Select((sum, n) => sum + (own[n] * Turn(n % harmonics, best)))];
        }
    }

    private sealed record Waveform(float[] Signal, float[] Coefficients, float[] Residual, double Share, double Weight);
}
