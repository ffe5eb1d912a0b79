using System.CommandLine;
using CardiacCuda.Geometry;

namespace CardiacCuda.Cli;

/// <summary>The options that describe a circular orbit in place of a geometry file.</summary>
internal sealed class OrbitOptions
{
    private readonly Option<double?> axis = Verb.Number(
        "--source-axis",
        "MM",
        "A circle about z: from the source to the axis.",
        1e-3,
        1e6
    );
    private readonly Option<double?> detector = Verb.Number(
        "--source-detector",
        "MM",
        "From the source to the detector.",
        1e-3,
        1e6
    );
    private readonly Option<double?> arc = Verb.Number(
        "--arc",
        "DEGREES",
        "From the first frame to the last, negative to turn back; 360 does not repeat the first.",
        -36000,
        36000
    );
    private readonly Option<double?> start = Verb.Number(
        "--start",
        "DEGREES",
        "The detector's first angle: 0 is in front of the patient, 90 on the left. [default: 0]",
        -720,
        720
    );
    private readonly Option<double?> turn = Verb.Number(
        "--detector-turn",
        "DEGREES",
        "In its plane; with 90 the axis lies along the rows. [default: 0]",
        -360,
        360
    );

    private readonly Option<string?> angles = Verb.Text("--angles", "FILE", "One angle a frame, in place of --arc.");

    public Option[] Options => [axis, detector, arc, angles, start, turn];

    public string? AnglesFile(Session session) => session.Get(angles);

    /// <summary>Without --arc its arc is NaN, and the angles come from a file.</summary>
    public CircularOrbit? Resolve(Session session)
    {
        if (!Options.Any(session.Has))
        {
            return null;
        }

        if (session.Get(axis) is not double toAxis || session.Get(detector) is not double toDetector)
        {
            throw new InvalidInputException(
                "A circular orbit needs --source-axis and --source-detector, and --arc or --angles."
            );
        }

        if (session.Has(arc) && session.Has(angles))
        {
            throw new InvalidInputException("--angles takes the place of --arc; give one of them.");
        }

        return new(toAxis, toDetector, session.Get(arc) ?? double.NaN)
        {
            StartDegrees = session.Get(start) ?? 0,
            DetectorTurnDegrees = session.Get(turn) ?? 0,
        };
    }
}
