using System.CommandLine;
using CardiacCuda.Compute;
using CardiacCuda.Gating;

namespace CardiacCuda.Cli;

/// <summary>The options that choose where phases come from, which one is reconstructed, and the window round it.</summary>
internal sealed class GateChoice
{
    private readonly Option<string?> gating = Verb.Choice(
        "--gating",
        "Where the phases come from. [default: the scan's phases or ECG, else the images]",
        "ecg",
        "image"
    );
    private readonly Option<int?> bins = Verb.Whole(
        "--bins",
        "N",
        "A 4-D image whose bin k is the phase k/N.",
        1,
        1000
    );
    private readonly Option<string?> phase = Verb.Text(
        "--phase",
        "P|auto",
        "The cardiac phase, from 0 to 1; auto finds the quietest. [default: auto]"
    );
    private readonly Option<string?> window = Verb.Choice(
        "--window",
        "[default: cosine for one sweep; for several nearest, or gaussian with --width]",
        "nearest",
        "gaussian",
        "cosine"
    );
    private readonly Option<double?> width = Verb.Number(
        "--width",
        "W",
        "The window's width in cycles. [default: 0.4 for cosine, 0.2 for gaussian]",
        1e-6,
        1
    );
    private readonly Option<double?> power = Verb.Number(
        "--power",
        "A",
        "The power of the cosine window. [default: 4]",
        0,
        100
    );
    private readonly Option<bool> skipIrregular = new("--skip-irregular")
    {
        Description = "Leave out the frames of beats that the ECG shows to be irregular.",
    };
    private readonly Option<string?> graph = Verb.Choice(
        "--graph",
        "A method of Rohkohl et al.: m1 is the ECG at 0.75, m2 the shortest path, m3 on gradients, m4 and m5 those constrained.",
        "m1",
        "m2",
        "m3",
        "m4",
        "m5"
    );
    private readonly Option<string?> distance = Verb.Choice(
        "--distance",
        "Between frames in the graph. [default: euclidean]",
        "euclidean",
        "correlation",
        "svd"
    );
    private readonly Option<int?> sketch = Verb.Whole(
        "--sketch-rows",
        "N",
        $"The height to which gating reduces the frames. [default: {Sketches.DefaultHeight}]",
        16,
        1024
    );

    /// <summary>Those that <c>gate</c> takes too.</summary>
    public Option[] SharedOptions => [phase, window, width, power, skipIrregular, graph, distance, sketch];

    public Option[] Options => [gating, bins, .. SharedOptions];

    /// <summary>The one phase that <see cref="Resolve"/> gated at.</summary>
    public double? Phase { get; private set; }

    /// <summary>Those that shape the window.</summary>
    public Option[] WindowOptions => [window, width, power];

    /// <summary>The gate of a reconstruction. Unless one is required, it is null for a scan that shows no heartbeat. The usual bins apply when no phase is named.</summary>
    public Gate? Resolve(Session session, Scan scan, Device device, bool required, int? usualBins = null)
    {
        // One sweep without times is most likely not of a heart, and frames that are slow or shuffled cannot show one.
        bool mayBeat =
            scan.Phases is not null
            || scan.Ecg is not null
            || (
                scan.TimesSeconds is { } times
                    ? times.Zip(times.Skip(1), (a, b) => b - a).ToArray() is [_, ..] steps
                        && steps.Min() > 0
                        && steps.Median() <= ImageGating.LongestStepSeconds
                    : scan.RequireGeometry().Orbit.Sweeps.Length > 1
            );
        if (
            (
                required || mayBeat
                    ? Find(
                        session,
                        scan,
                        device,
                        session.Get(gating),
                        session.Get(bins) ?? (session.Has(phase) || session.Has(graph) ? null : usualBins),
                        required
                    )
                    : null
            )
            is not GateOutcome found
        )
        {
            return null;
        }

        session.Result("gating", found.Source);
        if ((Phase = found.Phase) is double chosen)
        {
            session.Result("phase", Math.Round(chosen, 6));
        }

        session.Report?.AddPicture("Gating", found.Picture(scan));
        session.Note(
            found.Source == "image"
                ?
                [
                    $"Phases: from the images, with a confidence of {found.Phases.Confidence:0.00}; they differ from an ECG's by a constant.",
                ]
                : []
        );
        session.Note(found.IsBest ? [$"Phase: {found.Phase:0.00}, where the heart moves least."] : []);
        return found.Gate;
    }

    /// <param name="session">The options.</param>
    /// <param name="scan">The frames.</param>
    /// <param name="device">Where to compute.</param>
    /// <param name="source">ecg, image, or null for whatever the scan has.</param>
    /// <param name="binCount">Several phases in place of one.</param>
    /// <param name="required">Whether a scan without a heartbeat is an error, and not null.</param>
    public GateOutcome? Find(Session session, Scan scan, Device device, string? source, int? binCount, bool required)
    {
        string? paper = session.Get(graph);
        bool byPath = paper is not (null or "m1");
        Option? clash =
            binCount is not null ? Array.Find<Option>([phase, graph], session.Has)
            : paper is not null ? Array.Find<Option>([phase, window, width, power], session.Has)
            : null;
        if (
            clash is not null
            || (paper is not null && source == (byPath ? "ecg" : "image"))
            || (!byPath && session.Has(distance))
        )
        {
            throw new InvalidInputException(
                clash is not null ? $"{clash.Name} cannot be combined with {(binCount is null ? "--graph" : "--bins")}."
                : session.Has(distance) && !byPath ? "--distance needs --graph m2, m3, m4 or m5."
                : $"--graph {paper} does not gate by the {source}."
            );
        }

        double? wanted = paper == "m1" ? GateSearch.UsualPhase : Values.Phase(session.Get(phase));
        var search = new GateSearch(session, scan, device, session.Get(sketch) ?? Sketches.DefaultHeight);
        bool fromImages = byPath || source == "image" || (source is null && paper is null && !search.HasRecordedPhases);
        CardiacPhases? phases =
            !fromImages ? search.Recorded(source == "ecg" || session.Get(skipIrregular), session.Get(skipIrregular))
            : required ? search.RequireTracked()
            : search.Tracked();
        if (phases is null || (!required && phases.Confidence < ImageGating.FairConfidence))
        {
            return null;
        }

        if (session.Get(skipIrregular) && search.Beats is null)
        {
            throw new InvalidInputException("--skip-irregular needs gating by an ECG (--ecg FILE with --times FILE).");
        }

        session.Warn(phases.Warnings);
        source =
            fromImages ? "image"
            : search.Beats is null ? "phases"
            : "ecg";
        var options = new GateOptions
        {
            Window = Enum.Parse<GateWindow>(session.Get(window) ?? "auto", ignoreCase: true),
            Width = session.Get(width),
            Power = session.Get(power) ?? 4,
        };
        if (binCount is int count)
        {
            // An ECG of another time, or on another clock, would give a heart that hardly beats.
            session.Warn(
                search.Beats is not null && !fromImages && search.BestPhase(phases.Phases) is null
                    ?
                    [
                        "Nothing in the frames moves with the ECG's phases, so the image will not show the true beat; check that the ECG and the frames' times share one clock, or use --gating image.",
                    ]
                    : []
            );
            return new(search, source, phases, null, false, Gate.Bins(phases.Phases, count, options));
        }

        if (byPath)
        {
            HashSet<int> path =
            [
                .. search.Path(
                    paper is "m3" or "m5",
                    paper is "m4" or "m5",
                    Enum.Parse<FrameDistance>(session.Get(distance) ?? "euclidean", ignoreCase: true)
                ),
            ];
            return new(
                search,
                source,
                phases,
                Numbers.MeanPhase(path.Select(frame => phases.Phases[frame])),
                false,
                Gate.FromWeights([.. phases.Phases.Select((_, frame) => path.Contains(frame) ? 1.0 : 0)])
            );
        }

        double? best = wanted is null ? search.BestPhase(phases.Phases) : null;
        session.Warn(
            (wanted ?? best) is null
                ?
                [
                    $"Nothing in the frames moves with their phases, so the quietest cannot be found; {GateSearch.UsualPhase} is used (--phase P chooses).",
                ]
                : []
        );
        double target = wanted ?? best ?? GateSearch.UsualPhase;
        return new(search, source, phases, target, best is not null, Gate.Around(phases.Phases, target, options));
    }
}
