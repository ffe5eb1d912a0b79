using System.Runtime.InteropServices;
using System.Xml.Linq;
using CardiacCuda.Geometry;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>A geometry file of any format, before it is joined to a detector. The format is told from the content.</summary>
internal sealed class GeometryFile
{
    /// <summary>RTK's XML in the geometry's own world.</summary>
    public const string Rtk = "rtk";

    /// <summary>RTK's XML in a world that is turned so that the source goes round y, as RTK's FDK expects.</summary>
    public const string RtkAboutY = "rtk-y";

    private readonly string path;
    private readonly ProjectionMatrix[] views;

    // ASTRA's views lead to pixels from the detector's middle.
    private readonly bool fromMiddle;

    public GeometryFile(string path)
    {
        this.path = path;
        string text = InputFile.HasExtension(path, ".bin", ".npy") ? "" : TextFile.Read(path);
        if (text.AsSpan().TrimStart().StartsWith('<'))
        {
            XElement root = XmlFile.Parse(path, text);
            InMillimetres = root.Name != "java";
            views = InMillimetres ? RtkGeometry.Read(path, root) : ConradGeometry.ReadXml(path, root);
        }
        else if (ConradGeometry.IsTable(text))
        {
            views = ConradGeometry.ReadTable(path, text);
        }
        else
        {
            double[][] rows = text.Length > 0 ? MatrixText.Rows(path, text) : BinaryRows(path);
            fromMiddle =
                rows[^1].Length == 12
                    ? Array.TrueForAll(rows, AstraVectors.Fit)
                    : throw InvalidInputException.In(path, "it does not hold twelve 32-bit floats a frame.");
            views =
            [
                .. rows.Select(
                    (row, frame) =>
                        MatrixText.Checked(path, frame, () => fromMiddle ? AstraVectors.View(row, 1, 1) : new(row))
                ),
            ];
        }
    }

    /// <summary>The formats that can be written.</summary>
    public static string[] Formats => ["matrices", "astra", "cavarev", "conrad-table", "conrad-xml", Rtk, RtkAboutY];

    /// <summary>Whether the file leads to millimetres on the detector, so that the pixels' place must come from elsewhere.</summary>
    public bool InMillimetres { get; }

    public IReadOnlyList<ProjectionMatrix> Views => views;

    /// <summary>Whether a file that could be anything is a geometry. CAVAREV's is far smaller than its frames.</summary>
    public static bool Handles(string path) =>
        InputFile.HasExtension(path, ".xml", ".txt", ".csv", ".tsv", ".xlsx", ".xls")
        || (
            InputFile.HasExtension(path, ".bin")
            && new FileInfo(path) is { Exists: true, Length: < 1 << 18 } file
            && file.Length % 48 == 0
        );

    /// <summary>From pixels to millimetres, on a detector that is centred on its origin. Pixels are square unless their height is given.</summary>
    public static Matrix3 Centred(int columns, int rows, double pixelMm, double? heightMm = null) =>
        pixelMm > 0 && double.IsFinite(pixelMm)
            ? new(
                new(pixelMm, 0, (1 - columns) * pixelMm / 2),
                new(0, heightMm ?? pixelMm, (1 - rows) * (heightMm ?? pixelMm) / 2),
                new(0, 0, 1)
            )
            : throw new InvalidInputException($"A pixel's size must be positive, not {pixelMm}.");

    /// <summary>Without a format, .xml is CONRAD's, .bin CAVAREV's, and anything else matrices.</summary>
    /// <returns>What the format could not keep.</returns>
    public static string[] Write(
        string path,
        string? format,
        ScanGeometry geometry,
        double? pixelMm,
        Matrix3? pixelsToMm = null
    )
    {
        if (format is Rtk or RtkAboutY)
        {
            Matrix3 detector = pixelsToMm
                ?? Centred(
                    geometry.Columns,
                    geometry.Rows,
                    pixelMm
                        ?? throw InvalidInputException.In(
                            path,
                            "an RTK geometry is in millimetres on the detector, so the pixels' size must be given (--pixel MM)."
                        )
                );
            return RtkWriter.Write(path, geometry, detector, turnToY: format == RtkAboutY);
        }

        switch (
            format
            ?? (
                InputFile.HasExtension(path, ".xml") ? "conrad-xml"
                : InputFile.HasExtension(path, ".bin") ? "cavarev"
                : null
            )
        )
        {
            case "astra":
                MatrixText.Write(
                    path,
                    geometry.Orbit.Views.Select(view =>
                        AstraVectors.Row(view, geometry.Columns, geometry.Rows, pixelMm ?? 1)
                    )
                );
                break;
            case "cavarev":
                OutputFile.Write(path, stream =>
                    stream.Write(
                        MemoryMarshal.AsBytes<float>([
                            .. geometry.Views.SelectMany(view => view.ToArray()).Select(value => (float)value),
                        ])
                    )
                );
                break;
            case "conrad-table":
                ConradGeometry.WriteTable(path, geometry);
                break;
            case "conrad-xml":
                ConradGeometry.WriteXml(path, geometry);
                break;
            default:
                MatrixText.Write(path, geometry.Views);
                break;
        }

        return [];
    }

    private static double[][] BinaryRows(string path) =>
        NumpyArray.Handles(path) ? MatrixText.RowsOfArray(path) : [.. RawStack.Floats(path).Chunk(12)];

    public ScanGeometry On(int columns, int rows, Matrix3? pixelsToMm)
    {
        Matrix3 toPixels =
            fromMiddle ? Centred(columns, rows, 1).Inverse
            : !InMillimetres ? Matrix3.Identity
            : pixelsToMm?.Inverse
                ?? throw InvalidInputException.In(
                    path,
                    "an RTK geometry is in millimetres on the detector, and the frames do not say how large a pixel is; give its size (--pixel MM)."
                );
        return new(
            views.Select((view, frame) => MatrixText.Checked(path, frame, () => view.OnDetector(toPixels))),
            columns,
            rows
        )
        {
            Source = path,
        };
    }
}
