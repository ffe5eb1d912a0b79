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
            return correct && Corrections(stored, parts) is CorrectionOptions options
                ? Collimation
                    .Filled(scan, options.Threads ?? Environment.ProcessorCount, cancellation)
                    .Corrected(options, cancellation)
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

        if (Directory.Exists(path) || DicomFolder.IsIndex(path))
        {
            return OpenFolder(path, parts);
        }

        if (ImagePicture.Handles(path))
        {
            return Stack(ImagePicture.OpenImage(path), isPlaced: SliceImage.Handles(path));
        }

        if (InputFile.HasExtension(path, RabbitCt.Extension))
        {
            return RabbitCt.Open(path);
        }

        if (Hdf5Scan.Handles(path))
        {
            return Hdf5Scan.Open(path);
        }

        if (PictureFrames.Handles(path))
        {
            return new(PictureFrames.Open(path, [path]));
        }

        if (DicomFile.Handles(path))
        {
            return DicomRun.Open(path, [path], parts);
        }

        return parts.Raw is not null || RawStack.Handles(path)
            ? Stack(RawStack.Open(path, parts.Raw), isPlaced: false)
            : throw InvalidInputException.In(
                path,
                "its format is not supported; a scan is DICOM, a .mha, .mhd, .nii, .nrrd, .tif, .npy, .h5 or .rct stack, a folder of frames, a scan.json, or raw samples (--raw TYPE --detector COLUMNS,ROWS)."
            );
    }

    private static StoredScan OpenFolder(string path, ScanParts parts)
    {
        // Fields that are named may lie among the frames under any name.
        string?[] named = [parts.DarkFile, parts.FlatFile, parts.DefectsFile];
        FileIdentity[] fields = [.. named.OfType<string>().Select(FileIdentity.Of).OfType<FileIdentity>()];
        bool IsNamed(string file) =>
            fields.Length > 0 && FileIdentity.Of(file) is FileIdentity own && fields.Contains(own);

        string[] files = Directory.Exists(path)
            ? [.. InputFile.InNaturalOrder(path).Where(file => !IsNamed(file))]
            : [];
        if (PlastimatchFolder.Open(path, files, parts.Raw) is StoredScan projections)
        {
            return projections;
        }

        if (DicomFolder.List(path).Where(file => !IsNamed(file)).ToArray() is [_, ..] run)
        {
            return DicomRun.Open(path, run, parts);
        }

        var folder = new FrameFolder(
            Array.FindAll(files, file => PictureFrames.Handles(file) || ImagePicture.Handles(file))
        );
        return folder.Open(some => PictureFrames.Open(path, some));
    }

    private static StoredScan Stack(SliceImage image, bool isPlaced)
    {
        StackFrames frames = StackFrames.Of(image);
        bool wasSwapped;
        try
        {
            wasSwapped = image is DenseImage dense && dense.MendByteOrder();
        }
        catch
        {
            frames.Dispose();
            throw;
        }

        string?[] warnings = [wasSwapped ? ByteOrder.Warning : null, image.Header.Warning];
        return new(frames)
        {
            PixelsToMm = isPlaced ? image.Header.PixelsToMm : null,
            Warnings = [.. warnings.OfType<string>()],
        };
    }

    // Fields that only their names show are not forced on frames that may have been corrected with them already.
    private static bool UsesStoredFields(StoredScan stored, ScanParts parts)
    {
        bool isIntensity = parts.Air?.IsIntensity ?? (stored.Frames.IsInteger || stored.FieldNames is null);
        return isIntensity && parts.Filtered != true && (parts.Inverted ?? stored.Frames.IsInverted) != true;
    }

    private static string[] FieldWarnings(StoredScan stored, ScanParts parts)
    {
        if (stored.FieldNames is not [_, ..] names || (parts.DarkFile is not null && parts.FlatFile is not null))
        {
            return [];
        }

        string use = UsesStoredFields(stored, parts)
            ? "and correct the frames"
            : "and are left out, because the frames are no plain intensities";
        return [$"{names}: by their names these are dark or flat fields, {use}."];
    }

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
            : EcgReader.Read(parts.EcgFile, parts.EcgRateHz, parts.EcgLead, stored.Clock);
        double[] clock = times ?? [.. Enumerable.Range(0, frames.Count).Select(frame => (double)frame)],
            peaks = [.. stored.RWaveFrames.Select(frame => clock[frame]).Distinct().Order()];
        double[]? phases = List(parts.PhasesFile, FrameLists.ReadPhases, "phases")
            ?? (parts.EcgFile is null ? stored.Phases : null);
        List<string> warnings =
        [
            .. stored.Warnings,
            .. FieldWarnings(stored, parts),
            .. parts is { GeometryFile: null, Orbit: null } && stored.Views is not null ? stored.ViewsWarnings : [],
        ];
        if (phases is null && ecg is null && peaks.Length > 1)
        {
            phases = [.. Heartbeats.At(peaks, frames.Source).PhasesOf(clock)];
        }

        if (parts.EcgLead is not null && ecg is null)
        {
            throw InvalidInputException.In(frames.Source, "a lead is named, but the scan has no ECG.");
        }

        ScanGeometry? geometry = Geometry(stored, parts, warnings);
        if (parts.Filtered == true && !frames.IsFiltered)
        {
            var filtered = new FilteredFrames(
                frames,
                geometry
                    ?? throw InvalidInputException.In(
                        frames.Source,
                        "frames that are filtered already need their geometry."
                    )
            );
            warnings.AddRange(filtered.Assumptions);
            frames = filtered;
        }

        return new(frames, geometry)
        {
            Phases = phases,
            TimesSeconds = times,
            Ecg = ecg,
            MarkedPeaksSeconds = times is null ? [] : peaks,
            Air = frames.IsFiltered ? Air.None : stored.Meaning?.Air ?? parts.Air,
            Inverted = stored.Meaning is { } meaning ? meaning.Inverted : parts.Inverted,
            GeometryProblem = stored.ViewsProblem
                ?? (
                    stored.AnglesDegrees is null
                        ? null
                        : "it has the frames' angles but no distances (--source-axis MM --source-detector MM)"
                ),
            EcgProblem = stored.EcgProblem,
            Aperture = stored.Aperture,
            WaterPerMm = stored.WaterPerMm,
            PixelsToMm = PixelsToMm(stored, parts),
            Study = stored.Study,
            PixelMm =
                parts.PixelMm is double side ? (side, side)
                : stored.PixelsToMm?.Transposed is Matrix3 steps ? (steps.A.Length, steps.B.Length)
                : null,
            Warnings =
            [
                .. warnings.Select(cause => InvalidInputException.About(frames.Source, cause)),
                .. ecg?.Warnings ?? [],
            ],
        };
    }

    private static Matrix3? PixelsToMm(StoredScan stored, ScanParts parts) =>
        parts.PixelMm is double pixel
            ? GeometryFile.Centred(stored.Frames.Columns, stored.Frames.Rows, pixel)
            : stored.PixelsToMm;

    private static ScanGeometry Circle(StoredScan stored, ScanParts parts, CircularOrbit orbit, List<string> warnings)
    {
        FrameSource frames = stored.Frames;
        double[]? degrees = CircleAngles(stored, parts, orbit, warnings);

        // A header without a spacing says 1.
        double? stated = stored.PixelsToMm is { A.X: not 1 and double size } matrix && matrix.B.Y == size ? size : null;
        double pixelMm = parts.PixelMm
            ?? stated
            ?? throw InvalidInputException.In(
                frames.Source,
                "a circular orbit needs square pixels of a known size; give it (--pixel MM)."
            );
        return degrees is null
            ? orbit.On(frames.Count, frames.Columns, frames.Rows, pixelMm)
            : orbit.At(degrees, frames.Columns, frames.Rows, pixelMm);
    }

    // Null for even steps. Beside distances without an arc, a geometry file can only be a list of angles.
    private static double[]? CircleAngles(
        StoredScan stored,
        ScanParts parts,
        CircularOrbit orbit,
        List<string> warnings
    )
    {
        bool hasArc = !double.IsNaN(orbit.ArcDegrees);
        if (
            parts.GeometryFile is string other
            && (hasArc || parts.AnglesFile is not null || !MatrixText.HoldsAngles(other))
        )
        {
            throw new InvalidInputException("A scan takes a geometry file or a circular orbit, not both.");
        }

        if ((parts.AnglesFile ?? parts.GeometryFile) is string file)
        {
            (double[] degrees, string? warning) = FrameLists.ReadAngles(file);
            Scan.RequireOneEach(stored.Frames, degrees.Length, "angles", file);
            warnings.AddRange(warning is null ? [] : [warning]);
            return degrees;
        }

        return hasArc
            ? null
            : stored.AnglesDegrees
                ?? throw new InvalidInputException(
                    "A circular orbit needs its arc or its frames' angles (--arc DEGREES or --angles FILE)."
                );
    }

    private static ScanGeometry? Geometry(StoredScan stored, ScanParts parts, List<string> warnings)
    {
        if (parts.Orbit is CircularOrbit orbit)
        {
            return Circle(stored, parts, orbit, warnings);
        }

        if (parts.AnglesFile is not null)
        {
            throw InvalidInputException.In(parts.AnglesFile, "angles need an orbit with both distances.");
        }

        FrameSource frames = stored.Frames;
        Matrix3? pixelsToMm = PixelsToMm(stored, parts);
        return parts.GeometryFile is not null
                ? new GeometryFile(parts.GeometryFile).On(frames.Columns, frames.Rows, pixelsToMm)
            : stored.Views is null ? null
            : new(stored.Views, frames.Columns, frames.Rows) { Source = frames.Source };
    }

    private static CorrectionOptions? Corrections(StoredScan stored, ScanParts parts)
    {
        FrameSource frames = stored.Frames;
        bool usesStored = (stored.Dark ?? stored.Flat) is not null && UsesStoredFields(stored, parts);
        if (!usesStored && (parts.DarkFile ?? parts.FlatFile ?? parts.DefectsFile) is null)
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
            Dark = Mean(parts.DarkFile) ?? options.Dark ?? (usesStored ? stored.Dark?.Invoke() : null),
            Flat = Mean(parts.FlatFile) ?? options.Flat ?? (usesStored ? stored.Flat?.Invoke() : null),
            Defects = Mean(parts.DefectsFile) ?? options.Defects,
        };
    }
}
