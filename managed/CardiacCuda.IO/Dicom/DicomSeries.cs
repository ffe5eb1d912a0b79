using CardiacCuda.Geometry;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>Evenly spaced DICOM slices, in a folder or in one enhanced image, as a volume, with one or several cardiac phases.</summary>
internal sealed class DicomSeries(string path, ImageHeader header, DicomSlice[] slices) : SliceImage(path, header)
{
    private readonly DicomFrames frames = new(
        path,
        Array.ConvertAll(slices, slice => slice.Frame),
        slices[0].Layout,
        null
    );

    public static DicomSeries Read(string path)
    {
        // A file that is there twice counts once.
        IEnumerable<DicomSlice> slices = DicomFolder.List(path).SelectMany(DicomSlice.In);
        DicomSlice[] all =
        [
            .. slices.DistinctBy(slice =>
                (slice.Instance ?? slice.Frame.Path, slice.Frame.Index, slice.Corner, string.Join(' ', slice.Marks))
            ),
        ];
        if (all.Length == 0)
        {
            throw InvalidInputException.In(path, "it holds no DICOM slices with a position in the patient.");
        }

        DicomSlice first = all[0];
        Vector3D normal = first.Across.Cross(first.Down).Unit;
        if (all.Any(slice => slice.Patient.Difference(first.Patient) is not null))
        {
            throw InvalidInputException.In(path, "its slices are of more than one patient.");
        }

        (DicomSlice[][] phases, string? doubt) = ByPhase(all);
        phases = Array.ConvertAll(phases, phase => phase.OrderBy(slice => slice.Corner.Dot(normal)).ToArray());
        int count = phases[0].Length;
        Vector3D origin = phases[0][0].Corner,
            step = count > 1 ? (phases[0][^1].Corner - origin) * (1.0 / (count - 1)) : normal * first.Thickness;
        bool Fits(DicomSlice slice, int z) =>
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

    /// <summary>Whether a file holds several slices, or a folder's first DICOM file a slice and no other an X-ray run.</summary>
    public static bool IsIn(string path)
    {
        int fewest = Directory.Exists(path) ? 1 : 2;
        return DicomFolder.List(path) is [string first, ..] files
            && DicomSlice.In(first).Length >= fewest
            && !files.Any(IsRun);
    }

    /// <summary>The patient and the study of a folder's slices, and the cardiac phase of its first.</summary>
    public static (Dictionary<int, string> Study, double? Phase) Origin(string path)
    {
        using var file = DicomFile.Open(DicomFolder.List(path).First(name => DicomSlice.In(name).Length > 0));
        return (DicomSeriesWriter.Study(file.Root), file.Root.Number(Tag.NominalPercentageOfCardiacPhase) / 100);
    }

    public override void ReadSlice(long slice, Span<float> values)
    {
        DicomSlice own = slices[slice];
        frames.Read((int)slice, values);
        foreach (ref float value in values[..frames.Pixels])
        {
            value = (float)((value * own.Slope) + own.Intercept);
        }
    }

    public override void Dispose()
    {
        frames.Dispose();
        base.Dispose();
    }

    private static bool IsRun(string path)
    {
        using var file = DicomFile.Open(path);
        return file.Root.Text(Tag.Modality) == "XA"
            && file.Root.Number(Tag.NumberOfFrames) > 1
            && DicomSlice.In(path).Length == 0;
    }

    // The mark that counts is the first that splits the slices into stacks of one size, none with a place twice.
    private static (DicomSlice[][] Phases, string? Doubt) ByPhase(DicomSlice[] all)
    {
        static bool IsStack(DicomSlice[] slices) => slices.DistinctBy(slice => slice.Corner).Count() == slices.Length;

        foreach ((string source, _, bool isPercent) in IsStack(all) ? [] : all[0].Marks)
        {
            double? Value(DicomSlice slice) =>
                Array.Find(slice.Marks, mark => mark.Source == source) is { Source: not null } own ? own.Value : null;

            DicomSlice[][] phases =
            [
                .. all.GroupBy(Value).OrderBy(phase => phase.Key).Select(phase => phase.ToArray()),
            ];
            if (phases.All(phase => Value(phase[0]) is not null && phase.Length == phases[0].Length && IsStack(phase)))
            {
                double[] values = Array.ConvertAll(phases, phase => Value(phase[0])!.Value);

                return isPercent ? RoundTheCycle(phases, values) : (phases, null);
            }
        }

        return ([all], null);
    }

    // 100% is the next beat's 0.
    private static (DicomSlice[][] Phases, string? Doubt) RoundTheCycle(DicomSlice[][] phases, double[] percents) =>
        percents switch
        {
            [0, _, .., 100] => (phases[..^1], PhaseMarks.Doubt(percents[..^1])),
            [> 0, .., 100] => ([phases[^1], .. phases[..^1]], PhaseMarks.Doubt([0, .. percents[..^1]])),
            _ => (phases, PhaseMarks.Doubt(percents)),
        };
}
