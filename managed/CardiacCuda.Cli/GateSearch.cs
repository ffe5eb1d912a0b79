using CardiacCuda.Compute;
using CardiacCuda.Gating;

namespace CardiacCuda.Cli;

/// <summary>The steps from a scan to its phases and its best phase. Each is taken once, and only when something needs it.</summary>
internal sealed class GateSearch(Session session, Scan scan, Device device, int sketchHeight)
{
    /// <summary>Late diastole, where a slow heart rests.</summary>
    public const double UsualPhase = 0.75;

    private CardiacPhases? tracked;

    public Heartbeats? Beats { get; private set; }

    public MotionCurve? Motion { get; private set; }

    public ImageGating Images => field ??= Sketch();

    public bool HasRecordedPhases => scan.Phases is not null || scan.Ecg is not null;

    /// <summary>A list of phases comes before an ECG, unless the ECG is asked for.</summary>
    public CardiacPhases Recorded(bool preferEcg, bool skipIrregular)
    {
        if (scan.Phases is { } listed && !(preferEcg && scan.Ecg is not null))
        {
            return new([.. listed], RateOf(listed), 1, []);
        }

        if (scan is { Ecg: null, EcgProblem: string problem })
        {
            throw InvalidInputException.In(scan.Frames.Source, problem);
        }

        if (scan.Ecg is null || scan.TimesSeconds is null)
        {
            throw InvalidInputException.In(
                scan.Frames.Source,
                scan.Ecg is null
                    ? "gating by the ECG needs one (--ecg FILE with --times FILE), or the frames' phases (--phases FILE)."
                    : "gating by the ECG needs the frames' times on its clock (--times FILE)."
            );
        }

        Beats = session.Timed("gate", () => Heartbeats.Find(scan.Ecg, session.Cancellation));
        return Beats.PhasesAt(scan.TimesSeconds, skipIrregular);
    }

    /// <summary>The ECG's beats, also where the phases come from elsewhere. Null when it has none, which then stops nothing.</summary>
    public Heartbeats? BeatsToShow()
    {
        try
        {
            return Beats
                ?? (
                    scan.Ecg is null || scan.TimesSeconds is null
                        ? null
                        : Heartbeats.Find(scan.Ecg, session.Cancellation)
                );
        }
        catch (InvalidInputException)
        {
            return null;
        }
    }

    /// <summary>Null when nothing beats.</summary>
    public CardiacPhases? Tracked()
    {
        if (scan.EcgProblem is string problem)
        {
            session.Warn(InvalidInputException.About(scan.Frames.Source, problem));
        }

        ImageGating images = Images;
        return tracked ??= session.Timed("gate", () => images.FindPhases(session.Cancellation));
    }

    public CardiacPhases RequireTracked() =>
        Tracked()
        ?? throw InvalidInputException.In(
            scan.Frames.Source,
            "nothing beats in its frames, so they cannot be gated from the images."
        );

    /// <summary>Null when nothing moves with the phases.</summary>
    public double? BestPhase(IReadOnlyList<double> phases)
    {
        ImageGating images = Images;
        Motion = session.Timed("gate", () => images.Motion(phases));
        return Motion.BestPhase;
    }

    /// <summary>One frame an angle, by the projection graph.</summary>
    public int[] Path(bool gradient, bool constrained, FrameDistance distance)
    {
        Sketches sketches = Images.Sketches;
        ProjectionGraph graph = session.Timed("gate", () =>
            new ProjectionGraph(sketches, device, gradient, distance, session.Cancellation)
        );
        double? framesPerBeat = constrained ? RequireTracked().FramesPerBeat : null;
        (int[] frames, bool optimal) = session.Timed("gate", () => graph.Path(framesPerBeat, session.Cancellation));
        session.Warn(
            optimal
                ? []
                :
                [
                    "The search for the constrained path overflowed: the path obeys the constraint, but a cheaper one may exist.",
                ]
        );
        return frames;
    }

    private ImageGating Sketch()
    {
        ImageGating images = session.Timed("gate", () =>
            session.WithProgress("Gating", progress =>
                ImageGating.Analyse(scan, device, sketchHeight, progress, session.Cancellation)
            )
        );
        session.Warn(
            images.Sketches.Warnings.Where(warning => !warning.Contains("repaired", StringComparison.Ordinal))
        );
        return images;
    }

    // From the steps within sweeps, where the phase advances by less than half a cycle.
    private double? RateOf(IReadOnlyList<double> phases)
    {
        if (scan.TimesSeconds is not { Count: > 2 } times)
        {
            return null;
        }

        double usual = times.Zip(times.Skip(1), (a, b) => b - a).Median();
        int[] steps =
        [
            .. Enumerable
                .Range(1, times.Count - 1)
                .Where(n => times[n] > times[n - 1] && times[n] - times[n - 1] < 3 * usual),
        ];
        return steps.Length == 0
            ? null
            : 60 * steps.Sum(n => Numbers.Wrap(phases[n] - phases[n - 1])) / steps.Sum(n => times[n] - times[n - 1]);
    }
}
