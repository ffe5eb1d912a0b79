using System.CommandLine;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;

namespace CardiacCuda.Cli;

/// <summary>The options that give a geometry and its detector when there are no frames yet.</summary>
internal sealed class DetectorOptions
{
    private readonly Option<string?> geometry = Verb.Text(
        "--geometry",
        "FILE",
        "Text with twelve numbers a frame, or a geometry of RTK, CONRAD, ASTRA or CAVAREV."
    );
    private readonly Option<string?> detector = Verb.Text(
        "--detector",
        "COLUMNS,ROWS",
        "The detector's size in pixels."
    );
    private readonly Option<double?> pixel = Verb.Number(
        "--pixel",
        "MM",
        "A pixel's size. RTK XML needs it.",
        1e-6,
        1000
    );

    public Symbol[] Symbols => [geometry, detector, pixel];

    public double? PixelMm(Session session) => session.Get(pixel);

    public (int Columns, int Rows)? Size(Session session) => Size(session, detector);

    public static (int Columns, int Rows)? Size(Session session, Option<string?> detector) =>
        session.Get(detector) is not string text ? null
        : Values.List(detector.Name, text, 2, whole: true)
            is [<= FrameSource.LargestSide and double columns, <= FrameSource.LargestSide and double rows]
            ? ((int)columns, (int)rows)
        : throw new InvalidInputException(
            $"A detector has at most {FrameSource.LargestSide} pixels a side, not {text}."
        );

    /// <summary>Null without --geometry.</summary>
    public (ScanGeometry Geometry, double PixelMm)? Resolve(Session session)
    {
        if (session.Get(geometry) is not string path)
        {
            return null;
        }

        (int columns, int rows) = Size(session)
            ?? throw InvalidInputException.In(
                path,
                "a geometry does not say how many pixels the detector has; give --detector COLUMNS,ROWS."
            );
        return (
            new GeometryFile(path).On(
                columns,
                rows,
                PixelMm(session) is double size ? GeometryFile.Centred(columns, rows, size) : null
            ),
            PixelMm(session) ?? 1
        );
    }
}
