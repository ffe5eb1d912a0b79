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

    public Option[] Options => [axis, detector, arc, start, turn];

    public CircularOrbit? Resolve(Session session) =>
        !Options.Any(session.Has) ? null
        : (session.Get(axis), session.Get(detector), session.Get(arc))
            is (double toAxis, double toDetector, double degrees)
            ? new(toAxis, toDetector, degrees)
            {
                StartDegrees = session.Get(start) ?? 0,
                DetectorTurnDegrees = session.Get(turn) ?? 0,
            }
        : throw new InvalidInputException("A circular orbit needs --source-axis, --source-detector and --arc.");
}
