using System.CommandLine;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.Reconstruction;

namespace CardiacCuda.Cli;

/// <summary>The options that choose a method of reconstruction and tune it.</summary>
internal sealed class MethodChoice
{
    private readonly UnitOptions unitOptions = new();
    private readonly Option<string?> method = Verb.Choice(
        "--method",
        "fdk counts all frames alike. From one sweep, moco gives sharp coronary arteries and tv4d the beating chambers. [default: gated when a heartbeat is known or seen]",
        "fdk",
        "gated",
        "moco",
        "tv4d"
    );
    private readonly Option<string?> filter = Verb.Choice(
        "--filter",
        "The ramp filter's window. [default: shepp-logan]",
        "ramp",
        "shepp-logan",
        "hann"
    );
    private readonly Option<int?> binning = Verb.Whole(
        "--binning",
        "N",
        "Average N×N detector pixels. [default: as suits the voxels]",
        1,
        64
    );
    private readonly Option<int?> streak = Verb.Whole(
        "--streak",
        "N",
        "One sweep, gated: drop each voxel's N highest and N lowest contributions. [default: 3; for moco 0]",
        0,
        8
    );
    private readonly Option<bool> noExtrapolation = new("--no-extrapolation")
    {
        Description = "Do not continue rows where the body is wider than the detector.",
    };
    private readonly Option<string?> preset = Verb.Choice(
        "--preset",
        "moco, tv4d: our settings, or the published ones.",
        "default",
        "paper"
    );
    private readonly Option<int?> iterations = Verb.Whole(
        "--iterations",
        "N",
        "moco: rounds of fitting all frames; tv4d: iterations of the last stage. [default: 2; 20]",
        1,
        100000
    );
    private readonly Option<double?> heartScale = Verb.Number(
        "--heart-scale",
        "S",
        "moco: the heart's size relative to an adult's. [default: 1]",
        0.01,
        10
    );
    private readonly MotionOptions motionOptions = new();
    private readonly Option<double?> spatial = Verb.Number(
        "--spatial-tv",
        "F",
        "tv4d: a factor on the weight of spatial total variation. [default: 1]",
        0,
        1e6
    );
    private readonly Option<double?> temporal = Verb.Number(
        "--temporal-tv",
        "F",
        "tv4d: and on that of temporal total variation. [default: 1]",
        0,
        1e6
    );

    public Symbol[] Symbols =>
        [
            method,
            .. unitOptions.Symbols,
            filter,
            binning,
            noExtrapolation,
            streak,
            preset,
            iterations,
            heartScale,
            .. motionOptions.Symbols,
            spatial,
            temporal,
        ];

    /// <summary>Refuses options that the method would ignore, and returns the method if the options name or imply one.</summary>
    public string? Check(Session session, Option? gating, IEnumerable<string?> inputs, string output)
    {
        string? named = session.Get(method) ?? (gating is not null || session.Has(streak) ? "gated" : null);
        (Option? Option, string[] Methods)[] rules =
        [
            (gating, ["gated", "moco", "tv4d"]),
            (streak, ["gated", "moco"]),
            (preset, ["moco", "tv4d"]),
            (iterations, ["moco", "tv4d"]),
            (heartScale, ["moco"]),
            .. motionOptions.Rules,
            (spatial, ["tv4d"]),
            (temporal, ["tv4d"]),
            .. new Option[] { filter, binning, noExtrapolation }
                .Where(_ => named == "tv4d")
                .Select(option => (option, (string[])["fdk", "gated", "moco"])),
        ];
        if (
            Array.Find(rules, rule =>
                rule.Option is not null && session.Has(rule.Option) && !rule.Methods.Contains(named)
            ) is
            (Option unused, string[] methods)
        )
        {
            throw new InvalidInputException(
                $"{(named == "fdk" && methods.Contains("gated") ? "With --method fdk all frames count alike, so " : "")}{unused.Name} cannot apply; use --method {string.Join(" or ", methods)}."
            );
        }

        motionOptions.Check(
            session,
            [.. inputs],
            output,
            session.Get(preset) == "paper",
            named == "tv4d" ? [] : [preset, iterations, heartScale]
        );
        return named;
    }

    /// <summary>Whether a method weighs its frames by the gate's window.</summary>
    public bool UsesWindow(Session session, string? name) =>
        name != "tv4d" && (name != "moco" || session.Get(preset) == "paper");

    /// <summary>Whether a method needs the frames' phases. Backprojection through a given motion does not.</summary>
    public bool NeedsPhases(Session session, string? name) =>
        name != "fdk" && !(name == "moco" && motionOptions.IsGiven(session));

    public double Water(Session session) => unitOptions.Water(session);

    public bool IsNamed(Session session) => session.Has(method);

    public FdkOptions Plain(Session session) =>
        new()
        {
            Filter = session.Get(filter) switch
            {
                "ramp" => RampFilter.Ramp,
                "hann" => RampFilter.Hann,
                _ => RampFilter.SheppLogan,
            },
            Units = unitOptions.Units(session),
            WaterPerMm = unitOptions.Water(session),
            Binning = session.Get(binning),
            DroppedViews = session.Get(streak),
            Extrapolate = !session.Get(noExtrapolation),
        };

    /// <summary>The volume, and a way to write what else was asked for once the volume is safe.</summary>
    public (Volume Volume, Action WriteMore) Run(
        Session session,
        string name,
        Scan scan,
        Gate? gate,
        Grid grid,
        Device device
    )
    {
        FdkOptions plain = Plain(session);
        Preset settings = session.Get(preset) == "paper" ? Preset.Paper : Preset.Default;
        if (name == "moco")
        {
            var options = new MotionCompensationOptions
            {
                Preset = settings,
                Iterations = session.Get(iterations),
                Scale = session.Get(heartScale) ?? 1,
                Fdk = plain,
            };
            return motionOptions.Run(session, new MotionCompensatedFdk(device, options), scan, gate, grid);
        }

        if (name == "tv4d")
        {
            var options = new Tv4dOptions
            {
                Preset = settings,
                Iterations = session.Get(iterations),
                SpatialWeight = session.Get(spatial) ?? 1,
                TemporalWeight = session.Get(temporal) ?? 1,
                Units = plain.Units,
                WaterPerMm = plain.WaterPerMm,
            };
            (Volume beating, Action reportMotion) = motionOptions.Run(
                session,
                new Tv4d(device, options),
                scan,
                gate!,
                grid
            );
            return (beating, reportMotion + (() => Report(session, beating.Report)));
        }

        var fdk = new Fdk(device, plain);
        Volume volume = session.WithProgress("Reconstructing", progress =>
            name == "gated"
                ? fdk.Reconstruct(scan, gate!, grid, progress, session.Cancellation)
                : fdk.Reconstruct(scan, grid, progress, session.Cancellation)
        );
        return (volume, () => { });
    }

    private static void Report(Session session, RunReport report)
    {
        if (report.Iterations > 0)
        {
            session.Result("iterations", report.Iterations);
            session.Result("secondsPerIteration", Math.Round(report.IterationSeconds, 4));
        }
    }
}
