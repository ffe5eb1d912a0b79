using System.CommandLine;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli;

/// <summary>The options that give a simulated scanner the flaws of a real one.</summary>
internal sealed class FlawOptions
{
    private readonly Option<bool> uncalibrated = new("--uncalibrated")
    {
        Description = "Pixels with offsets and gains of their own; the dark and flat fields are written too.",
    };
    private readonly Option<double?> defects = Verb.Number(
        "--defects",
        "SHARE",
        "The share of the pixels that are stuck or far off.",
        0,
        0.05
    );
    private readonly Option<double?> rings = Verb.Number(
        "--rings",
        "SPREAD",
        "The relative error in the pixels' gains that calibration leaves.",
        0,
        0.2
    );
    private readonly Option<double?> scatter = Verb.Number(
        "--scatter",
        "RATIO",
        "Scatter over primary intensity behind 200 mm of water.",
        0,
        10
    );
    private readonly Option<double?> hardening = Verb.Number(
        "--hardening",
        "KV",
        "The spectrum of this tube voltage. [default: one energy]",
        40,
        150
    );
    private readonly Option<string?> misalign = Verb.Text(
        "--misalign",
        "PIXELS,DEGREES",
        "The detector's offset and tilt, which the written geometry does not know."
    );

    public Option[] Options => [uncalibrated, defects, rings, scatter, hardening, misalign];

    public Flaws Resolve(Session session) =>
        new()
        {
            Uncalibrated = session.Get(uncalibrated),
            Defects = session.Get(defects) ?? 0,
            Rings = session.Get(rings) ?? 0,
            Scatter = session.Get(scatter) ?? 0,
            Kvp = session.Get(hardening),
            Misalignment =
                session.Get(misalign) is string text
                && Values.List(misalign.Name, text, 2) is [double pixels, double degrees]
                    ? (pixels, degrees)
                    : default,
        };
}
