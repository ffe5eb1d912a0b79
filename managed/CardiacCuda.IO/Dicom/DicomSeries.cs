using CardiacCuda.Geometry;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>A folder of evenly spaced DICOM slices as a volume, with one or several cardiac phases.</summary>
internal sealed class DicomSeries(string path, ImageHeader header, DicomSeries.Slice[] slices)
    : SliceImage(path, header)
{
    public static DicomSeries InFolder(string path)
    {
        Slice[] all = [.. DicomFile.List(path).Select(Read).OfType<Slice>()];
        if (all.Length == 0)
        {
            throw InvalidInputException.In(path, "it holds no DICOM slices with a position in the patient.");
        }

        Slice first = all[0];
        Vector3D normal = first.Across.Cross(first.Down).Unit;
        bool repeats = all.DistinctBy(slice => slice.Corner).Count() < all.Length;
        Slice[][] phases =
        [
            .. all.GroupBy(slice => repeats ? slice.Phase : null)
                .OrderBy(group => group.Key)
                .Select(group => group.OrderBy(slice => slice.Corner.Dot(normal)).ToArray()),
        ];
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
                ),
                [.. phases.SelectMany(phase => phase)]
            )
            : throw InvalidInputException.In(
                path,
                "its slices are not one evenly spaced stack for each cardiac phase; some may be missing, or belong to another series."
            );
    }

    /// <summary>Whether a folder's first DICOM file is a slice, and not an X-ray frame.</summary>
    public static bool IsIn(string path) =>
        Directory.Exists(path) && DicomFile.List(path) is [string first, ..] && Read(first) is not null;

    /// <summary>The patient and the study of a folder's slices, and the cardiac phase of its first.</summary>
    public static (Dictionary<int, string> Study, double? Phase) Origin(string path)
    {
        using var file = DicomFile.Open(DicomFile.List(path)[0]);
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

    private static Slice? Read(string path)
    {
        using var file = DicomFile.Open(path);
        DicomItem data = file.Root;
        return
            data.Numbers(Tag.ImagePositionPatient) is [double x, double y, double z]
            && data.Numbers(Tag.ImageOrientationPatient) is { Length: 6 } axes
            && data.Numbers(Tag.PixelSpacing) is [double down, double across]
            && PixelLayout.Of(data) is (PixelLayout layout, 1)
            ? new(
                path,
                layout,
                new(x, y, z),
                new Vector3D(axes[0], axes[1], axes[2]) * across,
                new Vector3D(axes[3], axes[4], axes[5]) * down,
                data.Number(Tag.SliceThickness) ?? 1,
                data.Number(Tag.NominalPercentageOfCardiacPhase)
                    ?? data.Number(Tag.TemporalPositionIdentifier)
                    ?? data.Number(Tag.TriggerTime),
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
        double? Phase,
        double Slope,
        double Intercept
    );
}
