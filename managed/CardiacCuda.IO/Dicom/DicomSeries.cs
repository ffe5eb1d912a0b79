using CardiacCuda.Geometry;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>A folder of evenly spaced DICOM slices as a volume, with one or several cardiac phases.</summary>
internal sealed class DicomSeries(string path, ImageHeader header, DicomSeries.Slice[] slices)
    : SliceImage(path, header)
{
    public static DicomSeries InFolder(string path)
    {
        // A file that is there twice counts once.
        IEnumerable<Slice> slices = DicomFolder.List(path).Select(Read).OfType<Slice>();
        Slice[] all =
        [
            .. slices.DistinctBy(slice => (slice.Instance ?? slice.Path, slice.Corner, string.Join(' ', slice.Marks))),
        ];
        if (all.Length == 0)
        {
            throw InvalidInputException.In(path, "it holds no DICOM slices with a position in the patient.");
        }

        Slice first = all[0];
        Vector3D normal = first.Across.Cross(first.Down).Unit;
        if (all.Any(slice => slice.Patient.Difference(first.Patient) is not null))
        {
            throw InvalidInputException.In(path, "its slices are of more than one patient.");
        }

        (Slice[][] phases, string? doubt) = ByPhase(all);
        phases = Array.ConvertAll(phases, phase => phase.OrderBy(slice => slice.Corner.Dot(normal)).ToArray());
        int count = phases[0].Length;
        Vector3D origin = phases[0][0].Corner,
            step = count > 1 ? (phases[0][^1].Corner - origin) * (1.0 / (count - 1)) : normal * first.Thickness;
        bool Fits(Slice slice, int z) =>
            slice.Layout == first.Layout
            && (slice.Across - first.Across).Length + (slice.Down - first.Down).Length < 1e-3
            && (slice.Corner - origin - (step * z)).Length < 0.05 * step.Length;
        return phases.All(phase => phase.Length == count && phase.Select(Fits).All(fits => fits))
            ? new(
                path,
                new(
                    [first.Layout.Columns, first.Layout.Rows, count, phases.Length],
                    Matrix3.FromColumns(first.Across, first.Down, step),
                    origin,
                    SampleType.Float32
                )
                {
                    Warning = doubt,
                },
                [.. phases.SelectMany(phase => phase)]
            )
            : throw InvalidInputException.In(
                path,
                "its slices are not one evenly spaced stack for each cardiac phase; some may be missing, belong to another series, or have no mark of their phase."
            );
    }

    /// <summary>Whether a folder's first DICOM file is a slice, and the folder holds no X-ray run.</summary>
    public static bool IsIn(string path) =>
        Directory.Exists(path)
        && DicomFolder.List(path) is [string first, ..] files
        && Read(first) is not null
        && !files.Any(IsRun);

    /// <summary>The patient and the study of a folder's slices, and the cardiac phase of its first.</summary>
    public static (Dictionary<int, string> Study, double? Phase) Origin(string path)
    {
        using var file = DicomFile.Open(DicomFolder.List(path).First(name => Read(name) is not null));
        return (DicomSeriesWriter.Study(file.Root), file.Root.Number(Tag.NominalPercentageOfCardiacPhase) / 100);
    }

    public override void ReadSlice(long slice, Span<float> values)
    {
        Slice own = slices[slice];
        using var file = DicomFile.Open(own.Path);
        own.Layout.Read(file, 0, values);
        foreach (ref float value in values[..(own.Layout.Columns * own.Layout.Rows)])
        {
            value = (float)((value * own.Slope) + own.Intercept);
        }
    }

    private static bool IsRun(string path)
    {
        using var file = DicomFile.Open(path);
        return file.Root.Text(Tag.Modality) == "XA"
            && file.Root.Text(Tag.ImagePositionPatient) is null
            && file.Root.Number(Tag.NumberOfFrames) > 1;
    }

    // The mark that counts is the first that splits the slices into stacks of one size, none with a place twice.
    private static (Slice[][] Phases, string? Doubt) ByPhase(Slice[] all)
    {
        static bool IsStack(Slice[] slices) => slices.DistinctBy(slice => slice.Corner).Count() == slices.Length;

        foreach ((string source, _, bool isPercent) in IsStack(all) ? [] : all[0].Marks)
        {
            double? Value(Slice slice) =>
                Array.Find(slice.Marks, mark => mark.Source == source) is { Source: not null } own ? own.Value : null;

            Slice[][] phases = [.. all.GroupBy(Value).OrderBy(phase => phase.Key).Select(phase => phase.ToArray())];
            if (phases.All(phase => Value(phase[0]) is not null && phase.Length == phases[0].Length && IsStack(phase)))
            {
                double[] values = Array.ConvertAll(phases, phase => Value(phase[0])!.Value);

                // 100% is the next beat's 0.
                int count = isPercent && values is [0, _, .., 100] ? phases.Length - 1 : phases.Length;
                return (phases[..count], isPercent ? PhaseMarks.Doubt(values[..count]) : null);
            }
        }

        return ([all], null);
    }

    private static Slice? Read(string path)
    {
        using var file = DicomFile.Open(path);
        DicomItem data = file.Root;
        return
            data.Text(Tag.ImageType)?.Contains("LOCALIZER", StringComparison.Ordinal) != true
            && data.Numbers(Tag.ImagePositionPatient) is [double x, double y, double z]
            && data.Numbers(Tag.ImageOrientationPatient) is { Length: 6 } axes
            && data.Numbers(Tag.PixelSpacing) is [double down, double across]
            && PixelLayout.Of(data) is (PixelLayout layout, 1)
            ? new(
                path,
                layout,
                new(x, y, z),
                new Vector3D(axes[0], axes[1], axes[2]) * across,
                new Vector3D(axes[3], axes[4], axes[5]) * down,
                data.Number(Tag.SliceThickness) is > 0 and double thickness ? thickness : 1,
                PhaseMarks.Of(data),
                data.Text(Tag.SopInstanceUid),
                DicomPatient.Of(data),
                data.Number(Tag.RescaleSlope) ?? 1,
                data.Number(Tag.RescaleIntercept) ?? 0
            )
            : null;
    }

    internal sealed record Slice(
        string Path,
        PixelLayout Layout,
        Vector3D Corner,
        Vector3D Across,
        Vector3D Down,
        double Thickness,
        PhaseMark[] Marks,
        string? Instance,
        DicomPatient Patient,
        double Slope,
        double Intercept
    );
}
