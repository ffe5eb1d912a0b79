using System.CommandLine;
using CardiacCuda.Corrections;
using CardiacCuda.IO;

namespace CardiacCuda.Cli;

/// <summary>The options that switch on the corrections of a real detector.</summary>
internal sealed class CorrectionChoice
{
    private readonly Option<string?> dark = Verb.Text("--dark", "FILE", "One or several frames without X-rays.");
    private readonly Option<string?> flat = Verb.Text(
        "--flat",
        "FILE",
        "One or several frames with nothing in the beam."
    );
    private readonly Option<string?> defects = Verb.Text(
        "--defects",
        "FILE|auto",
        "A mask of the pixels to replace; auto finds them in the scan."
    );
    private readonly Option<double?> scatter = Verb.Number(
        "--scatter",
        "RATIO",
        "Remove scatter, given as its ratio to the primary beam behind 200 mm of water.",
        0,
        10
    );
    private readonly Option<bool> rings = new("--rings") { Description = "Remove the fixed pattern that makes rings." };
    private readonly Option<double?> hardening = Verb.Number(
        "--hardening",
        "KV",
        "Undo the hardening in water of a beam of this tube voltage.",
        40,
        150
    );
    private readonly Option<bool> align = new("--align")
    {
        Description = "Find the detector's offset and tilt from the frames, and correct the geometry.",
    };

    public Option[] Options => [dark, flat, defects, scatter, rings, hardening, align];

    public string?[] Inputs(Session session) => [session.Get(dark), session.Get(flat), session.Get(defects)];

    public ScanParts AddTo(ScanParts parts, Session session, double waterPerMm) =>
        !Options.Except([align]).Any(session.Has)
            ? parts
            : parts with
            {
                DarkFile = session.Get(dark),
                FlatFile = session.Get(flat),
                DefectsFile = session.Get(defects) is "auto" ? null : session.Get(defects),
                Corrections = new()
                {
                    FindDefects = session.Get(defects) is "auto",
                    ScatterRatio = session.Get(scatter),
                    Rings = session.Get(rings),
                    HardeningKvp = session.Get(hardening),
                    WaterPerMm = waterPerMm,
                    Threads = session.Threads,
                },
            };

    public Scan Align(Session session, Scan scan) => !session.Get(align) ? scan : session.Timed("align", () =>
            {
                Scan aligned = scan.Aligned(session.Threads, out DetectorAlignment found, session.Cancellation);
                session.Result("detectorOffsetPixels", Math.Round(found.OffsetPixels, 3));
                session.Result("detectorTiltDegrees", Math.Round(found.TiltDegrees, 3));
                session.Note(
                    $"Detector: the axis is {found.OffsetPixels:0.00} pixels and {found.TiltDegrees:0.00}° from where the geometry had it."
                );
                return aligned;
            });
}
