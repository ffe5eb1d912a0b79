using CardiacCuda.Corrections;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Dicom;

/// <summary>An angiographic run in one DICOM file, or in a folder of them that may hold its ECG too.</summary>
internal static class DicomRun
{
    public static StoredScan Open(string path, string[] files, ScanParts parts)
    {
        (string Path, Image? Image)[] all = Array.ConvertAll(files, file => (file, Read(file)));
        Image[] images = InOrder(path, [.. all.Select(file => file.Image).OfType<Image>()]);
        FrameTags[] tags = [.. images.SelectMany(image => image.Frames)];
        PixelLayout layout = images[0].Layout;
        using var head = DicomFile.Open(tags[0].Path);
        double? origin = head.Root.Acquired()
            ?? head.Root.Moment(Tag.ContentDate, Tag.ContentTime)
            ?? (tags[0].Seconds > DicomItem.LeastMoment ? tags[0].Seconds : null);
        double[]? times = Times(images, origin, head.Root.Number(Tag.FrameTime));
        var grey = new GreyScale(head.Root, layout, parts, new(() => Survey(path, tags, layout)));
        (ProjectionMatrix[]? views, string? problem) = Positioner.Views(
            tags,
            layout.Columns,
            layout.Rows,
            parts.PixelMm
        );

        // The ECG that spans the most frames. Sweeps that each have their own are gated one by one.
        bool sweeps = images.Count(image => image.Frames.Length > 1) > 1;
        Ecg? ecg = parts.EcgFile is not null
            ? null
            : all.Where(file => file.Image is null)
                .Select(file => ReadEcg(file.Path, origin, null))
                .Prepend(sweeps ? null : DicomEcg.Read(head.Root, origin, times))
                .OfType<Ecg>()
                .MaxBy(found => times?.Count(time => time >= found.StartSeconds && time <= found.EndSeconds));
        return new(new DicomFrames(path, tags, layout, grey))
        {
            Views = views,
            ViewsWarnings = Positioner.Doubts(head.Root, tags[0]),
            ViewsProblem = problem,
            PixelsToMm = tags[0].PixelMm is (double across, double down)
                ? GeometryFile.Centred(layout.Columns, layout.Rows, across, down)
                : null,
            Times = times,
            ClockOrigin = origin,
            Phases =
                tags.All(frame => frame.Phase is >= 0 and <= 1) && tags.DistinctBy(frame => frame.Phase).Count() > 1
                    ? [.. tags.Select(frame => frame.Phase!.Value)]
                : sweeps && ecg is null && (parts.EcgFile ?? parts.PhasesFile) is null ? PhasesBySweep(images)
                : null,
            Ecg = ecg,
            RWaveFrames = images.Length == 1 ? images[0].RWaveFrames : [],
            Meaning = (grey.Air, grey.Inverted),
            Warnings =
            [
                .. grey.Warnings,
                .. origin is null
                && (ecg?.Source ?? parts.EcgFile) is string file
                && file != head.Path
                && DicomFile.Handles(file)
                    ?
                    [
                        "it has no time of acquisition, so its ECG from another file is taken to start with the first frame.",
                    ]
                    : Array.Empty<string>(),
            ],
            Study = DicomSeriesWriter.Study(head.Root),
        };
    }

    /// <summary>Whether a file or a folder is DICOM with frames, and not only a waveform.</summary>
    public static bool HasImages(string path) => DicomFile.List(path).Any(file => Read(file) is not null);

    public static Ecg? ReadEcg(string path, double? origin, double[]? times)
    {
        using var file = DicomFile.Open(path);
        return DicomEcg.Read(file.Root, origin, times);
    }

    private static Image? Read(string path)
    {
        using var file = DicomFile.Open(path);
        DicomItem data = file.Root;
        if (data.Number(Tag.Rows) is null)
        {
            return null;
        }

        // Pointers count the frames from 1.
        (PixelLayout layout, int count) = PixelLayout.Of(data);
        return new(
            layout,
            GreyScale.Signature(data),
            FrameTags.Of(data, count),
            data.Text(Tag.SeriesInstanceUid),
            data.Text(Tag.SopInstanceUid),
            data.Number(Tag.InstanceNumber),
            data.Acquired(),
            data.Moment(Tag.ContentDate, Tag.ContentTime),
            [
                .. data.Numbers(Tag.RWavePointer)
                    .Where(pointer => pointer >= 1 && pointer <= count)
                    .Select(pointer => (int)pointer - 1)
                    .Distinct()
                    .Order(),
            ]
        );
    }

    // A file that is there twice counts once.
    private static Image[] InOrder(string path, Image[] images)
    {
        int series = images.DistinctBy(image => image.Series).Count();
        return series == 1 && images.All(image => (image.Layout, image.Grey) == (images[0].Layout, images[0].Grey))
            ?
            [
                .. images
                    .DistinctBy(image =>
                        (
                            image.Instance,
                            image.Number,
                            image.Frames[0] with
                            {
                                Path = image.Instance ?? image.Frames[0].Path,
                            }
                        )
                    )
                    .OrderBy(image => image.Number)
                    .ThenBy(image => image.Frames[0].Seconds)
                    .ThenBy(image => image.Content),
            ]
            : throw InvalidInputException.In(
                path,
                series == 0 ? "it holds no DICOM image."
                    : series > 1 ? $"it holds {series} series; name one run's file, or a folder with one series."
                    : "its images differ in size, depth or grey scale."
            );
    }

    // Single frames often all carry the time of the run's start in one attribute or in both, or whole seconds.
    private static double[]? Times(Image[] images, double? origin, double? frameTime)
    {
        FrameTags[] tags = [.. images.SelectMany(image => image.Frames)];
        double[]? Distinct(double?[] moments) =>
            moments.Length > 1
            && moments.Distinct().OfType<double>().Count() == tags.Length
            && (images.Length == 1 || moments.Min() > DicomItem.LeastMoment)
                ? [.. moments.Select(moment => Math.Round(moment!.Value - (origin ?? 0), 6))]
                : null;
        return Distinct([.. tags.Select(frame => frame.Seconds)])
            ?? Distinct([.. images.Select(image => image.Content)])
            ?? (
                frameTime > 0 && (images.Length == 1 || images.Length == tags.Length)
                    ? [.. tags.Select((_, n) => n * frameTime.Value / 1000)]
                    : null
            );
    }

    // No beat spans the pause between two files. Null unless each has an ECG or two pointers.
    private static double[]? PhasesBySweep(Image[] images)
    {
        var phases = new List<double>();
        foreach (Image image in images)
        {
            (string path, double start) = (image.Frames[0].Path, image.Acquired ?? image.Content ?? 0);
            double[] times = [.. image.Frames.Select(frame => frame.Seconds - start ?? frame.Index)];
            Heartbeats? beats =
                image.Frames[0].Seconds is not null && ReadEcg(path, null, times) is Ecg ecg ? Heartbeats.Find(ecg)
                : image.RWaveFrames.Select(frame => times[frame]).Distinct().Order().ToArray() is [_, _, ..] peaks
                    ? Heartbeats.At(peaks, path)
                : null;
            phases.AddRange(beats?.PhasesOf(times) ?? []);
        }

        return phases.Count == images.Sum(image => image.Frames.Length) ? [.. phases] : null;
    }

    private static Thumbnail[] Survey(string path, FrameTags[] tags, PixelLayout layout)
    {
        using var stored = new DicomFrames(path, tags, layout, null);
        float[] pixels = new float[stored.Pixels];
        return
        [
            .. Enumerable
                .Range(0, 4)
                .Select(n =>
                {
                    stored.Read(n * tags.Length / 4, pixels);
                    return new Thumbnail(pixels, stored.Columns, stored.Rows);
                }),
        ];
    }

    private sealed record Image(
        PixelLayout Layout,
        string Grey,
        FrameTags[] Frames,
        string? Series,
        string? Instance,
        double? Number,
        double? Acquired,
        double? Content,
        int[] RWaveFrames
    );
}
