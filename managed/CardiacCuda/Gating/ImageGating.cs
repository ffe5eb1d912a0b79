using CardiacCuda.Compute;
using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>What the frames themselves say about the heartbeat. They are read once, into small images.</summary>
public sealed class ImageGating
{
    /// <summary>Below this, breathing or a moving table can pass for a heartbeat.</summary>
    internal const double FairConfidence = 0.3;

    internal const double LongestStepSeconds = 0.3;

    private const double LeastConfidence = 0.15;
    private const double GoodConfidence = 0.6;

    // Derivative, smoothing in seconds, and the periodicity that still scenes reach. The first band sees a heart's sudden
    // starts and stops behind any anatomy; the second sees smooth or irregular motion, if it is strong.
    private static readonly (int Order, double Sigma, double Chance)[] Bands = [(3, 0.05, 0.33), (2, 0.08, 0.85)];

    private readonly Scan scan;
    private readonly Device device;

    private ImageGating(Scan scan, Device device, Sketches sketches) =>
        (this.scan, this.device, Sketches) = (scan, device, sketches);

    internal Sketches Sketches { get; }

    /// <summary>Reads the scan's frames. It needs no geometry when the source stands still.</summary>
    /// <exception cref="InvalidInputException">The frames cannot be used.</exception>
    public static ImageGating Analyse(
        Scan scan,
        Device device,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    ) => Analyse(scan, device, Sketches.DefaultHeight, progress, cancellation);

    /// <summary>A phase for each frame without an ECG, from one sweep or several.</summary>
    /// <remarks>
    /// The phases differ from an ECG's by a constant. Phase 0 is where the heart's shadow is densest, which is near
    /// end diastole when the ventricles hold contrast agent.
    /// </remarks>
    /// <returns>Null when nothing beats.</returns>
    public CardiacPhases? FindPhases(CancellationToken cancellation = default)
    {
        using IDisposable? mark = device.Mark("track phases");
        double[] times = Times();
        float[][] masses = Sketches.RowMoments(0);
        float[] Band(float[] profile, double fine, double coarse) =>
            (fine == 0 ? profile : Signals.Smooth(profile, fine * Sketches.Height / Sketches.DefaultHeight)).Minus(
                Signals.Smooth(profile, coarse * Sketches.Height / Sketches.DefaultHeight)
            );
        float[][] plain =
        [
            .. Sketches.Channels(masses, 1, profile => Band(profile, 0, 1.5)),
            .. Sketches.Channels(masses, 2, profile => Band(profile, 1.5, 5)),
            .. Sketches.Channels(masses, 4, profile => Band(profile, 4, 16)),
        ];

        // Subtracting each angle's mean removes still anatomy, but mixes in the other sweeps' beats; so it comes second.
        IEnumerable<float[][]> Inputs()
        {
            yield return plain;
            if (Sketches.Repeats)
            {
                float[][] moving = Array.ConvertAll(plain, signal => signal.ToArray());
                Array.ForEach(moving, signal => Sketches.RemoveStill(signal));
                yield return moving;
            }
        }

        (Track? Track, double Confidence) best = (null, LeastConfidence);
        foreach ((int order, double sigma, double chance) in Bands)
        {
            foreach (float[][] channels in Inputs().TakeWhile(_ => best.Confidence < GoodConfidence))
            {
                Track? track = PhaseTracker.Find(
                    channels,
                    times,
                    Sketches.Runs,
                    order,
                    sigma,
                    device.Threads,
                    cancellation
                );
                best =
                    (track?.Periodicity - chance) / (1 - chance) is double confidence && confidence > best.Confidence
                        ? (track, confidence)
                        : best;
            }
        }

        if (
            Sketches.Orbit is null
            && best.Confidence < GoodConfidence
            && Recurrence.Find(Sketches, times, device.Threads, cancellation) is (Track recurring, Range seen)
            && recurring.Periodicity > (best.Confidence < FairConfidence ? LeastConfidence : best.Confidence)
        )
        {
            return Describe(
                recurring.Cycles,
                recurring.Periodicity,
                times,
                masses,
                [new(seen.Start.Value, seen.End.Value - seen.Start.Value, 0)]
            );
        }

        return best.Track is null ? null : Describe(best.Track.Cycles, best.Confidence, times, masses, Sketches.Runs);
    }

    /// <summary>The phase at which the heart moves least, by the kymogram.</summary>
    /// <param name="phases">One a frame, from an ECG or from <see cref="FindPhases"/>. NaN leaves a frame out.</param>
    /// <returns>Null when nothing in the frames moves with these phases.</returns>
    public double? FindBestPhase(IReadOnlyList<double> phases) => Motion(phases).BestPhase;

    internal static ImageGating Analyse(
        Scan scan,
        Device device,
        int height,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        using IDisposable? mark = device.Mark("sketch frames");
        return new(scan, device, new(scan, height, device.Threads, progress, cancellation));
    }

    internal MotionCurve Motion(IReadOnlyList<double> phases)
    {
        using IDisposable? mark = device.Mark("kymogram");
        Scan.RequireOneEach(scan.Frames, phases.Count, "phases", null);
        return Kymogram.Measure(Sketches, phases);
    }

    // Without times, a usual frame rate stands in; the search covers rates far to either side of it.
    private double[] Times()
    {
        double[] times =
        [
            .. scan.TimesSeconds
                ?? Enumerable
                    .Range(0, scan.Frames.Count)
                    .Select(frame => frame / (Sketches.Runs.Length > 1 ? 45.0 : 30)),
        ];
        double step = times.Length < 2 ? 0 : times.Zip(times.Skip(1), (a, b) => b - a).Median();
        if (step > LongestStepSeconds)
        {
            throw new InvalidInputException(
                $"The frames are {step:G3} s apart, too far to see a heartbeat in them; their times must be in seconds or milliseconds."
            );
        }

        int early = Sketches
            .Runs.SelectMany(run => Enumerable.Range(run.First + 1, run.Count - 1))
            .FirstOrDefault(frame => !(times[frame] > times[frame - 1]));
        return early == 0
            ? times
            : throw new InvalidInputException(
                $"Frame {early} is not later than the one before it, and gating from the images needs the frames in the order they were taken."
            );
    }

    // The rate is that of the given runs.
    private CardiacPhases Describe(double[] cycles, double confidence, double[] times, float[][] masses, Sweep[] runs)
    {
        // The beats in a pause are those that the sweeps on both sides suggest, rounded to fit the phases.
        double Across(Sweep run, double[] values) => values[run.First + run.Count - 1] - values[run.First];
        double beats = runs.Sum(run => Across(run, cycles)),
            seconds = runs.Sum(run => Across(run, times));
        double framesPerBeat = runs.Sum(run => run.Count - 1) / beats;
        foreach ((Sweep before, Sweep after) in runs.Zip(runs.Skip(1)))
        {
            double pause = times[after.First] - times[after.First - 1];
            double expected =
                pause
                * (Across(before, cycles) + Across(after, cycles))
                / (Across(before, times) + Across(after, times));
            (beats, seconds) =
                pause > 0
                    ? (
                        beats + expected + Numbers.WrapSigned(cycles[after.First] - cycles[after.First - 1] - expected),
                        seconds + pause
                    )
                    : (beats, seconds);
        }

        float[] mass = [.. masses.Select(profile => profile.Sum())];
        mass =
        [
            .. Sketches.Runs.SelectMany(run =>
                mass[run.First..(run.First + run.Count)]
                    .Minus(Signals.Smooth(mass.AsSpan(run.First, run.Count), framesPerBeat / 2))
            ),
        ];
        float[] shape = new LeastSquares(LeastSquares.Harmonics(cycles, 3)).Remove(mass);
        double fullest = Enumerable
            .Range(0, 100)
            .Select(n => n / 100.0)
            .MaxBy(phase => LeastSquares.Harmonics([phase], 3).Zip(shape, (wave, gain) => wave[0] * gain).Sum());
        string[] warnings =
            confidence < FairConfidence
                ?
                [
                    InvalidInputException.About(
                        scan.Frames.Source,
                        $"the heartbeat is faint in the frames (confidence {confidence:0.00}), so the phases may be wrong."
                    ),
                ]
                : [];
        warnings =
            runs.Sum(run => run.Count) < 0.9 * cycles.Length
                ?
                [
                    .. warnings,
                    InvalidInputException.About(
                        scan.Frames.Source,
                        $"the heartbeat shows only in frames {runs[0].First} to {runs[0].First + runs[0].Count - 1}; the rate is theirs, and the other phases are extrapolated."
                    ),
                ]
                : warnings;
        return new(
            [.. cycles.Select(cycle => Numbers.Wrap(cycle - fullest))],
            scan.TimesSeconds is null ? null : 60 * beats / seconds,
            confidence,
            warnings
        )
        {
            FramesPerBeat = framesPerBeat,
        };
    }
}
