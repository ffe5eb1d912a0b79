using System.CommandLine;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;

namespace CardiacCuda.Cli;

/// <summary>The argument that names a scan, and the options that supply or override its parts.</summary>
internal sealed class ScanOptions
{
    private readonly Option<string?> geometry = Verb.Text(
        "--geometry",
        "FILE",
        "Text with twelve numbers a frame, or a geometry of RTK, CONRAD, ASTRA or CAVAREV."
    );
    private readonly Option<string?> phases = Verb.Text("--phases", "FILE", "One cardiac phase a frame.");
    private readonly Option<string?> times = Verb.Text("--times", "FILE", "One time a frame.");
    private readonly Option<string?> ecg = Verb.Text(
        "--ecg",
        "FILE",
        "An ECG on the same clock as the times: a WFDB record, EDF, DICOM, a table, or a list of R peaks."
    );
    private readonly Option<string?> lead = LeadOption();
    private readonly Option<bool> filtered = new("--filtered")
    {
        Description = "The frames are ramp-filtered already, and are only backprojected.",
    };
    private readonly Option<string?> air = Verb.Text(
        "--air",
        "VALUE|auto|none",
        "The unattenuated intensity; none for line integrals. [default: auto for integer frames, else none]"
    );
    private readonly Option<string?> invert = Verb.Choice(
        "--invert",
        "Whether intensities are stored with dense things bright. [default: as the frames look]",
        "yes",
        "no"
    );
    private readonly Option<double?> pixel = Verb.Number(
        "--pixel",
        "MM",
        "With RTK XML, a circle or DICOM: the pixel size of a centred detector. [default: from the frames' header]",
        1e-6,
        1000
    );
    private readonly Option<double?> rate = Verb.Number(
        "--rate",
        "HZ",
        "The ECG's samples a second, where its file has no times.",
        1,
        1e6
    );
    private readonly Option<string?> raw = Verb.Text(
        "--raw",
        "TYPE",
        "Frames without a header: uint16, float32 and so on, with 'be' added when big-endian."
    );
    private readonly Option<string?> detector = Verb.Text("--detector", "COLUMNS,ROWS", "Their size.");
    private readonly Option<int?> skip = Verb.Whole(
        "--skip",
        "BYTES",
        "Bytes before the first of them. [default: 0]",
        0,
        int.MaxValue
    );
    private readonly OrbitOptions orbit = new();
    private readonly CorrectionChoice corrections = new();

    public Argument<string> Path { get; } =
        new("SCAN") { Description = "A DICOM run, a stack or a folder of frames, or a scan.json." };

    /// <summary>Those that say what the files hold.</summary>
    public Option[] Options =>
        [geometry, .. orbit.Options, phases, times, ecg, lead, rate, air, filtered, invert, pixel, raw, detector, skip];

    public Option[] CorrectionOptions => corrections.Options;

    public Symbol[] Symbols => [Path, .. Options, .. CorrectionOptions];

    public static Option<string?> LeadOption() =>
        Verb.Text(
            "--lead",
            "NAME",
            "The signal that is the ECG, by its title or its number from 1. [default: the leads, by title, unit and shape]"
        );

    /// <summary>An attribute of a study, which is kept byte for byte, as text.</summary>
    public static string DicomText(string stored) =>
        IO.Text.TextFile.Decode(System.Text.Encoding.Latin1.GetBytes(stored));

    /// <summary>The files that the options name, and the scan.json of a folder.</summary>
    public string?[] Inputs(Session session) =>
        [
            session.Get(Path),
            System.IO.Path.Combine(session.Get(Path), ScanJson.FileName),
            session.Get(geometry),
            session.Get(phases),
            session.Get(times),
            session.Get(ecg),
            .. corrections.Inputs(session),
        ];

    /// <summary>A geometry file that is named as the scan, on the detector of the options.</summary>
    public (ScanGeometry Geometry, double? PixelMm) OpenGeometry(Session session)
    {
        (int columns, int rows) = DetectorOptions.Size(session, detector)
            ?? throw InvalidInputException.In(
                session.Get(Path),
                "a geometry does not say how many pixels the detector has; give --detector COLUMNS,ROWS."
            );
        return (
            new GeometryFile(session.Get(Path)).On(
                columns,
                rows,
                session.Get(pixel) is double size ? GeometryFile.Centred(columns, rows, size) : null
            ),
            session.Get(pixel)
        );
    }

    /// <summary>The frames as they are stored.</summary>
    public Scan OpenUncorrected(Session session) =>
        session.Timed("open", () =>
            ScanReader.Open(session.Get(Path), Parts(session), correct: false, session.Cancellation)
        );

    public Scan Open(Session session, double waterPerMm = ValueScale.DefaultWaterPerMm)
    {
        Scan scan = session.Timed("open", () =>
            ScanReader.Open(
                session.Get(Path),
                corrections.AddTo(Parts(session), session, waterPerMm),
                session.Cancellation
            )
        );
        try
        {
            session
                .Report
                ?.Study = scan.Study?.GetValueOrDefault((int)IO.Dicom.Tag.StudyDescription) is [_, ..] stored
                    ? DicomText(stored)
                    : null;
            session.ScanWaterPerMm = scan.WaterPerMm;
            return corrections.Align(session, scan);
        }
        catch
        {
            scan.Dispose();
            throw;
        }
    }

    private ScanParts Parts(Session session) =>
        new()
        {
            GeometryFile = session.Get(geometry),
            Orbit = orbit.Resolve(session),
            AnglesFile = orbit.AnglesFile(session),
            EcgLead = session.Get(lead),
            Filtered = session.Get(filtered) ? true : null,
            PhasesFile = session.Get(phases),
            TimesFile = session.Get(times),
            EcgFile = session.Get(ecg),
            EcgRateHz = session.Get(rate),
            PixelMm = session.Get(pixel),
            Raw = (DetectorOptions.Size(session, detector), session.Get(raw)) switch
            {
                ((int columns, int rows), string type) => new(columns, rows, type)
                {
                    SkipBytes = session.Get(skip) ?? 0,
                },
                (null, null) when !session.Has(skip) => null,
                _ => throw new InvalidInputException(
                    "Frames without a header need both --raw TYPE and --detector COLUMNS,ROWS."
                ),
            },
            Inverted = session.Get(invert) is string answer ? answer == "yes" : null,
            Air = session.Get(air) switch
            {
                null => null,
                "auto" => Air.Auto,
                "none" => Air.None,
                string text => Air.Of(
                    Values.Number(text)
                        ?? throw new InvalidInputException($"--air takes a number, auto or none, not '{text}'.")
                ),
            },
        };
}
