using System.CommandLine;
using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Images;

namespace CardiacCuda.Cli.Verbs;

internal sealed class ConvertFiles : Verb
{
    private readonly ScanOptions scanOptions = new();
    private readonly Option<string?> output = Output(
        "FILE|FOLDER/",
        "A volume or a stack by its extension, a .json with all parts beside it, a geometry, or a folder."
    );
    private readonly Option<string?> format = Choice(
        "--format",
        "Where the output's name does not tell. [default: dicom for a folder, matrices for text]",
        ["dicom", "plastimatch", .. GeometryFile.Formats]
    );

    public ConvertFiles()
        : base("convert", "Write a volume, a scan or its geometry in another format.")
    {
        scanOptions.Path.Description = "A volume, a scan or a geometry file.";
        Declare([output, format, .. scanOptions.Symbols]);
    }

    public override void Run(Session session)
    {
        (string input, string path, string? named) = (
            session.Get(scanOptions.Path),
            session.Get(output)!,
            session.Get(format)
        );
        if (InputFile.HasExtension(path, ".json"))
        {
            Array.ForEach([path, .. ScanWriter.Parts(path)], InputGuard.Replacing);
        }

        bool toGeometry =
                GeometryFile.Formats.Contains(named) || (named is null && InputFile.HasExtension(path, ".txt", ".xml")),
            toFolder = named == "dicom" || (named is null && Path.EndsInDirectorySeparator(path));
        bool isVolume =
            !scanOptions.Options.Concat(scanOptions.CorrectionOptions).Any(session.Has)
            && (SliceImage.Handles(input) || DicomSeries.IsIn(input));
        string what;
        if (GeometryFile.Handles(input))
        {
            (ScanGeometry geometry, double? pixelMm) = scanOptions.OpenGeometry(session);
            session.Warn(
                GeometryFile.Write(
                    path,
                    named,
                    toGeometry || InputFile.HasExtension(path, ".bin")
                        ? geometry
                        : throw InvalidInputException.In(
                            input,
                            "a geometry can only become another: .txt, .xml or .bin."
                        ),
                    pixelMm
                )
            );
            what = $"{geometry.Views.Count} views";
        }
        else if (isVolume && (toFolder || (named is null && SliceImage.Handles(path) && !HoldsCounts(input))))
        {
            var target = new VolumeOutput(path, named);
            using Volume volume = session.Timed("read", () => VolumeFiles.Load(input, session.Cancellation));
            (Dictionary<int, string>? study, double? phase) = Directory.Exists(input)
                ? DicomSeries.Origin(input)
                : default;
            target.Write(session, volume, study, phase);
            what = GridOptions.Describe(volume.Grid);
        }
        else
        {
            using Scan scan = toFolder
                ? throw InvalidInputException.In(
                    path,
                    "only a volume can become DICOM; a scan's folder is Plastimatch's (--format plastimatch), or holds a scan.json (-o FOLDER/scan.json)."
                )
                : scanOptions.Open(session);

            session.Warn(scan.Warnings);
            what = session.Timed("write", () =>
                session.WithProgress("Converting", progress =>
                    WriteScan(session, scan, path, named, toGeometry, progress)
                )
            );
        }

        session.Result("output", path, $"Wrote {path}: {what}.");
    }

    // As floats, a detector's counts would pass for line integrals. HU are never unsigned.
    private static bool HoldsCounts(string path)
    {
        using var image = SliceImage.Open(path);
        return image.Header
            is { Type: SampleType.UInt16, Scale: (1, 0), IsFourD: false, Origin.Z: 0, Axes.C: (0, 0, 1) };
    }

    private static string WriteScan(
        Session session,
        Scan scan,
        string path,
        string? format,
        bool toGeometry,
        IProgress<double>? progress
    )
    {
        string frames = $"{scan.Frames.Count} frames of {scan.Frames.Columns}×{scan.Frames.Rows}";
        FrameSource LineIntegrals() =>
            scan.Frames.IsFiltered || !scan.HoldsIntensities
                ? scan.Frames
                : scan.Corrected(new() { Threads = session.Threads }, session.Cancellation).Frames;
        if (toGeometry)
        {
            session.Warn(
                GeometryFile.Write(path, format, scan.RequireGeometry(), scan.PixelMm?.Across, scan.PixelsToMm)
            );
            return $"{scan.Frames.Count} views";
        }

        if (scan.Frames.IsFiltered && !InputFile.HasExtension(path, RabbitCt.Extension))
        {
            session.Warn("The frames are filtered already, which the new file cannot say; do not reconstruct from it.");
        }

        if (format == "plastimatch")
        {
            PlastimatchFolder.Write(
                path,
                scan.RequireGeometry(),
                LineIntegrals(),
                scan.PixelMm?.Across,
                session.Cancellation
            );
        }
        else if (InputFile.HasExtension(path, RabbitCt.Extension))
        {
            RabbitCt.Write(path, scan.RequireGeometry(), LineIntegrals(), session.Cancellation);
            session.Warn(
                scan.Frames.IsFiltered
                    ? []
                    : ["RabbitCT's own programs expect filtered frames, and these are line integrals."]
            );
        }
        else if (InputFile.HasExtension(path, ".json"))
        {
            ScanWriter.Write(scan, path, session.Threads, progress, session.Cancellation);
        }
        else
        {
            // A stack cannot say that its floats are intensities, or that its grey scale is inverted.
            bool asStored =
                scan.Frames.IsInteger
                && (scan.Inverted ?? scan.Frames.IsInverted) != true
                && !InputFile.HasExtension(path, ".bin");
            SampleType type = FrameFiles.Handles(path)
                ? (asStored ? scan.Frames : LineIntegrals()).Save(
                    path,
                    scan.PixelMm ?? (1, 1),
                    session.Threads,
                    progress,
                    session.Cancellation
                )
                : throw InvalidInputException.In(
                    path,
                    $"the output's format follows its extension, which must be .json, .tif, .raw, .bin, .rct, {SliceImage.Extensions}."
                );
            frames +=
                $", {$"{type}".ToLowerInvariant()}{(asStored ? " intensities" : scan.HoldsIntensities ? " line integrals" : "")}";
            session.Note(
                scan.Geometry is null
                    ? []
                    : ["A stack holds the frames alone; -o FILE.txt writes the geometry, and -o FILE.json everything."]
            );
        }

        return frames;
    }
}
