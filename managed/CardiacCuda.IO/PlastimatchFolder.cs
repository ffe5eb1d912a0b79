using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>Plastimatch's projections: a PFM or raw image a frame, and beside it a text with the principal point, the matrix about it, both distances and the beam's direction.</summary>
internal static partial class PlastimatchFolder
{
    // What a millimetre of water counts in `plastimatch drr`, which alone writes the word Extrinsic.
    private const double DrrWaterPerMm = 0.0022;

    /// <summary>Null for a folder without such frames.</summary>
    public static StoredScan? Open(string path, string[] all, RawLayout? raw)
    {
        string[] files =
        [
            .. all.Where(file => raw is null ? InputFile.HasExtension(file, ".pfm") : RawStack.Handles(file)),
        ];
        if (files.Length == 0)
        {
            return null;
        }

        var folder = new FrameFolder(files);
        PlainPicture Plain(string file) => raw is null ? PlainPicture.Pfm(file) : PlainPicture.Raw(file, raw);
        bool isSwapped = Plain(folder.Frames[folder.Frames.Length / 2]).LooksSwapped();
        Picture Mended(string file)
        {
            PlainPicture picture = Plain(file);
            return picture with { BigEndian = picture.BigEndian != isSwapped };
        }

        StoredScan scan = folder.Open(some => PictureFrames.Of(path, Array.ConvertAll(some, Mended)));
        string[] texts = Array.ConvertAll(folder.Frames, file => Path.ChangeExtension(file, ".txt"));
        bool isDrr = File.Exists(texts[0]) && TextFile.Read(texts[0]).Contains("Extrinsic", StringComparison.Ordinal);
        return scan with
        {
            Views = texts.Any(File.Exists) ? [.. texts.Select(View)] : null,
            WaterPerMm = isDrr ? DrrWaterPerMm : null,
            Warnings = isSwapped ? [.. scan.Warnings, ByteOrder.Warning] : scan.Warnings,
        };
    }

    public static void Write(
        string folder,
        ScanGeometry geometry,
        FrameSource frames,
        double? pixelMm,
        CancellationToken cancellation
    ) =>
        OutputFolder.Write(
            folder,
            staging =>
            {
                float[] pixels = new float[frames.Pixels];
                static string Line(params IEnumerable<double> values) =>
                    string.Join(' ', values.Select(value => (value + 0).ToString("G12", CultureInfo.InvariantCulture)));
                foreach ((int frame, ProjectionMatrix view) in geometry.Orbit.Views.Index())
                {
                    cancellation.ThrowIfCancellationRequested();
                    string name = Path.Combine(staging, $"frame{frame:000000}");
                    frames.Read(frame, pixels);
                    OutputFile.WriteHeaded(
                        name + ".pfm",
                        null,
                        Encoding.ASCII.GetBytes($"Pf\n{frames.Columns} {frames.Rows}\n-1\n"),
                        stream => stream.Write(MemoryMarshal.AsBytes(pixels.AsSpan()))
                    );
                    (double column, double row) = (view.Linear.A.Dot(view.Linear.C), view.Linear.B.Dot(view.Linear.C));
                    ProjectionMatrix centred = view.OnDetector(new(new(1, 0, -column), new(0, 1, -row), new(0, 0, 1)));
                    double detector = centred.Linear.A.Length * (pixelMm ?? 1);
                    OutputFile.WriteLines(
                        name + ".txt",
                        [
                            Line(column, row),
                            .. centred.ToArray().Select(value => value / detector).Chunk(4).Select(Line),
                            Line(view.Depth(geometry.Orbit.Circle.Centre)),
                            Line(detector),
                            Line(view.Linear.C.ToArray()),
                        ]
                    );
                }
            },
            OwnName().IsMatch
        );

    private static ProjectionMatrix View(string path, int frame)
    {
        double[] numbers = TextFile.Numbers(TextFile.Read(path), 14);
        return numbers.Length < 14
            ? throw InvalidInputException.In(
                path,
                "it should start with the principal point and the twelve numbers of a matrix."
            )
            : MatrixText.Checked(path, frame, () =>
                new ProjectionMatrix(numbers.AsSpan(2)).OnDetector(
                    new(new(1, 0, numbers[0]), new(0, 1, numbers[1]), new(0, 0, 1))
                )
            );
    }

    [GeneratedRegex(@"^frame\d{6}\.(pfm|txt)$")]
    private static partial Regex OwnName();
}
