using CardiacCuda.Corrections;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>Opens scans from files.</summary>
public static class ScanReader
{
    /// <summary>Opens a DICOM run, a stack or a folder of frames, a scan.json, or a folder that holds one.</summary>
    /// <remarks>Without corrections only headers and small files are read here; frames are read when they are needed.</remarks>
    /// <param name="path">The scan.</param>
    /// <param name="parts">Parts that the path does not name, or that override those it names.</param>
    /// <param name="cancellation">Stops the corrections' passes over the frames.</param>
    /// <exception cref="InvalidInputException">A file is missing or damaged, or the parts do not fit together.</exception>
    public static Scan Open(string path, ScanParts? parts = null, CancellationToken cancellation = default) =>
        Open(path, parts ?? new(), correct: true, cancellation);

    internal static Scan Open(string path, ScanParts parts, bool correct, CancellationToken cancellation)
    {
        path = File.Exists(Path.Combine(path, ScanJson.FileName)) ? Path.Combine(path, ScanJson.FileName) : path;
        if (InputFile.HasExtension(path, ".json"))
        {
            (path, ScanParts named) = ScanJson.Read(path);
            parts = parts.Over(named);
        }

        StoredScan stored = OpenFrames(path, parts);
        try
        {
            Scan scan = Join(stored, parts);
            return correct && Corrections(parts, scan.Frames) is CorrectionOptions options
                ? scan.Corrected(options, cancellation)
                : scan;
        }
        catch
        {
            stored.Frames.Dispose();
            throw;
        }
    }

    private static StoredScan OpenFrames(string path, ScanParts parts)
    {
        if (!Path.Exists(path))
        {
            throw InvalidInputException.In(path, "there is no such file or folder.");
        }

        // Dark and flat fields often lie among the frames.
        bool folder = Directory.Exists(path);
        string[] fields =
        [
            .. new[] { parts.DarkFile, parts.FlatFile, parts.DefectsFile }
                .Where(File.Exists)
                .Select(file => Path.GetFullPath(file!)),
        ];
        string[] files = folder
            ? [.. InputFile.InNaturalOrder(path).Where(file => !fields.Contains(Path.GetFullPath(file)))]
            : [path];
        return folder && PlastimatchFolder.Open(path, files, parts.Raw) is StoredScan projections ? projections
            : !folder && SliceImage.Handles(path) ? Stack(SliceImage.Open(path))
            : InputFile.HasExtension(path, RabbitCt.Extension) ? RabbitCt.Open(path)
            : PictureFrames.Handles(path) && !folder ? new(PictureFrames.Open(path, files))
            : files.Where(DicomFile.Handles).ToArray() is [_, ..] run ? DicomRun.Open(path, run, parts)
            : folder ? new(PictureFrames.Open(path, files))
            : parts.Raw is not null || RawStack.Handles(path) ? new(RawStack.Open(path, parts.Raw))
            : throw InvalidInputException.In(
                path,
                "its format is not supported; a scan is DICOM, a .mha, .mhd, .nii, .nrrd, .tif or .rct stack, a folder of frames, a scan.json, or raw samples (--raw TYPE --detector COLUMNS,ROWS)."
            );
    }

    private static StoredScan Stack(SliceImage image) =>
        new(StackFrames.Of(image)) { PixelsToMm = image.Header.PixelsToMm };

    private static Scan Join(StoredScan stored, ScanParts parts)
    {
        FrameSource frames = stored.Frames;
        double[]? List(string? file, Func<string, double[]> read, string what)
        {
            double[]? values = file is null ? null : read(file);
            Scan.RequireOneEach(frames, values?.Length, what, file);
            return values;
        }

        double[]? times = List(parts.TimesFile, FrameLists.ReadTimes, "times") ?? stored.Times;
        Ecg? ecg = parts.EcgFile is null
            ? stored.Ecg
            : EcgReader.Read(parts.EcgFile, parts.EcgRateHz, stored.ClockOrigin);
        double[] clock = times ?? [.. Enumerable.Range(0, frames.Count).Select(frame => (double)frame)],
            peaks = [.. stored.RWaveFrames.Select(frame => clock[frame]).Distinct().Order()];
        double[]? phases = List(parts.PhasesFile, FrameLists.ReadPhases, "phases")
            ?? (parts.EcgFile is null ? stored.Phases : null);
        string[] warnings =
        [
            .. stored.Warnings,
            .. parts is { GeometryFile: null, Orbit: null } && stored.Views is not null ? stored.ViewsWarnings : [],
        ];
        if (phases is null && ecg is null && peaks.Length > 1)
        {
            phases = [.. Heartbeats.At(peaks, frames.Source).PhasesOf(clock)];
        }

        return new(frames, Geometry(stored, parts))
        {
            Phases = phases,
            TimesSeconds = times,
            Ecg = ecg,
            MarkedPeaksSeconds = times is null ? [] : peaks,
            Air = stored.Meaning?.Air ?? parts.Air,
            Inverted = stored.Meaning is { } meaning ? meaning.Inverted : parts.Inverted,
            GeometryProblem = stored.ViewsProblem,
            Study = stored.Study,
            PixelMm =
                parts.PixelMm is double side ? (side, side)
                : stored.PixelsToMm?.Transposed is Matrix3 steps ? (steps.A.Length, steps.B.Length)
                : null,
            Warnings = [.. warnings.Select(cause => InvalidInputException.About(frames.Source, cause))],
        };
    }

    private static ScanGeometry? Geometry(StoredScan stored, ScanParts parts)
    {
        FrameSource frames = stored.Frames;
        Matrix3? pixelsToMm = parts.PixelMm is double pixel
            ? GeometryFile.Centred(frames.Columns, frames.Rows, pixel)
            : stored.PixelsToMm;
        if (parts.Orbit is not null)
        {
            // A header without a spacing says 1.
            return parts.GeometryFile is not null
                ? throw new InvalidInputException("A scan takes a geometry file or a circular orbit, not both.")
                : parts.Orbit.On(
                    frames.Count,
                    frames.Columns,
                    frames.Rows,
                    parts.PixelMm
                        ?? (
                            pixelsToMm is { A.X: not 1 and double size } matrix && matrix.B.Y == size
                                ? size
                                : throw InvalidInputException.In(
                                    frames.Source,
                                    "a circular orbit needs square pixels of a known size; give it (--pixel MM)."
                                )
                        )
                );
        }

        return parts.GeometryFile is not null
                ? new GeometryFile(parts.GeometryFile).On(frames.Columns, frames.Rows, pixelsToMm)
            : stored.Views is null ? null
            : new(stored.Views, frames.Columns, frames.Rows) { Source = frames.Source };
    }

    private static CorrectionOptions? Corrections(ScanParts parts, FrameSource frames)
    {
        if ((parts.DarkFile ?? parts.FlatFile ?? parts.DefectsFile) is null)
        {
            return parts.Corrections;
        }

        CorrectionOptions options = parts.Corrections ?? new();
        Image2D? Mean(string? path)
        {
            using FrameSource? own = path is null
                ? null
                : OpenFrames(
                    path,
                    new() { Raw = RawStack.Handles(path) ? parts.Raw : null, Inverted = parts.Inverted }
                ).Frames;
            return own is null ? null
                : (own.Columns, own.Rows) == (frames.Columns, frames.Rows) ? own.Mean()
                : throw InvalidInputException.In(
                    path,
                    $"it has {own.Columns}×{own.Rows} pixels and the frames have {frames.Columns}×{frames.Rows}."
                );
        }

        return options with
        {
            Dark = Mean(parts.DarkFile) ?? options.Dark,
            Flat = Mean(parts.FlatFile) ?? options.Flat,
            Defects = Mean(parts.DefectsFile) ?? options.Defects,
        };
    }
}
