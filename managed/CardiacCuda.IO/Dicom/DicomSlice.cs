namespace CardiacCuda.IO.Dicom;

/// <summary>A slice with its place in the patient: a file of its own, or a frame of an enhanced image (PS3.3 C.7.6.16).</summary>
/// <param name="Frame">Its file, and its number there.</param>
/// <param name="Layout">Its pixels.</param>
/// <param name="Patient">Whose it is.</param>
internal sealed record DicomSlice(FrameTags Frame, PixelLayout Layout, DicomPatient Patient)
{
    /// <summary>The middle of the first pixel.</summary>
    public Vector3D Corner { get; private init; }

    /// <summary>The step from column to column.</summary>
    public Vector3D Across { get; private init; }

    /// <summary>The step from row to row.</summary>
    public Vector3D Down { get; private init; }

    public double Thickness { get; private init; }

    public PhaseMark[] Marks { get; private init; } = [];

    public string? Instance { get; private init; }

    public double Slope { get; private init; }

    public double Intercept { get; private init; }

    /// <summary>None for a localiser, and for a file whose pixels have no place.</summary>
    public static DicomSlice[] In(string path)
    {
        using var file = DicomFile.Open(path);
        DicomItem data = file.Root;
        DicomItem? first = data.Item(Tag.PerFrameFunctionalGroupsSequence);
        bool isLocaliser = data.Text(Tag.ImageType)?.Contains("LOCALIZER", StringComparison.Ordinal) == true;
        if (isLocaliser || PlaceOf(data, first) is null)
        {
            return [];
        }

        (PixelLayout layout, int count) = PixelLayout.Of(data);
        if (count > 1 && first is null)
        {
            return [];
        }

        var patient = DicomPatient.Of(data);
        return [.. Enumerable.Range(0, count).Select(index => Of(data, new(new(path, index), layout, patient)))];
    }

    private static DicomSlice Of(DicomItem data, DicomSlice slice)
    {
        DicomItem? own = data.Item(Tag.PerFrameFunctionalGroupsSequence, slice.Frame.Index);
        (Vector3D corner, Vector3D across, Vector3D down) = PlaceOf(data, own)
            ?? throw InvalidInputException.In(data.Path, $"frame {slice.Frame.Index} has no position in the patient.");
        DicomItem scale = FrameTags.Group(data, own, Tag.PixelValueTransformationSequence);
        double? thickness = FrameTags.Group(data, own, Tag.PixelMeasuresSequence).Number(Tag.SliceThickness);
        return slice with
        {
            Corner = corner,
            Across = across,
            Down = down,
            Thickness = thickness > 0 ? thickness.Value : 1,
            Marks = PhaseMarks.Of(data, own),
            Instance = data.Text(Tag.SopInstanceUid),
            Slope = scale.Number(Tag.RescaleSlope) ?? 1,
            Intercept = scale.Number(Tag.RescaleIntercept) ?? 0,
        };
    }

    private static (Vector3D Corner, Vector3D Across, Vector3D Down)? PlaceOf(DicomItem data, DicomItem? own)
    {
        double[] Numbers(Tag group, Tag tag) => FrameTags.Group(data, own, group).Numbers(tag);

        if (
            Numbers(Tag.PlanePositionSequence, Tag.ImagePositionPatient) is not [double x, double y, double z]
            || Numbers(Tag.PlaneOrientationSequence, Tag.ImageOrientationPatient) is not { Length: 6 } axes
            || Numbers(Tag.PixelMeasuresSequence, Tag.PixelSpacing) is not [double betweenRows, double betweenColumns]
        )
        {
            return null;
        }

        var alongRow = new Vector3D(axes[0], axes[1], axes[2]);
        var alongColumn = new Vector3D(axes[3], axes[4], axes[5]);
        return (new(x, y, z), alongRow * betweenColumns, alongColumn * betweenRows);
    }
}
