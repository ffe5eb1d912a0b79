using CardiacCuda.Corrections;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Dicom;

/// <summary>An angiographic run in one DICOM file, or in a folder of them that may hold its ECG too.</summary>
internal static class DicomRun
{
    public static StoredScan Open(string path, string[] files, ScanParts parts)
    {
        (RunFile[] images, string[] others) = RunFile.Choose(path, files);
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

        // Sweeps that each have their own ECG are gated one by one.
        bool sweeps = images.Count(image => image.Frames.Length > 1) > 1;
        var clock = new RunClock(head.Root, origin, times);
        (Ecg? ecg, string? ecgProblem) = parts.EcgFile is null
            ? FindEcg(sweeps ? others : [head.Path, .. others], clock, parts.EcgLead)
            : default;

        return new(new DicomFrames(path, tags, layout, grey))
        {
            Aperture = Shutters.Read(head.Root, layout.Columns, layout.Rows),
            Views = views,
            ViewsWarnings = Positioner.Doubts(head.Root, tags),
            ViewsProblem = problem,
            PixelsToMm = tags[0].PixelMm is (double across, double down)
                ? GeometryFile.Centred(layout.Columns, layout.Rows, across, down)
                : null,
            Times = times,
            Clock = clock,
            EcgProblem = ecgProblem,
            Phases =
                tags.All(frame => frame.Phase is >= 0 and <= 1) && tags.DistinctBy(frame => frame.Phase).Count() > 1
                    ? [.. tags.Select(frame => frame.Phase!.Value)]
                : sweeps && ecg is null && (parts.EcgFile ?? parts.PhasesFile) is null ? PhasesBySweep(images)
                : null,
            Ecg = ecg,
            RWaveFrames = images.Length == 1 ? images[0].RWaveFrames : [],
            Meaning = (grey.Air, grey.Inverted),
            Warnings = ecgProblem is null ? [.. grey.Warnings] : [.. grey.Warnings, ecgProblem],
            Study = DicomSeriesWriter.Study(head.Root),
        };
    }

    /// <summary>Whether a file or a folder is DICOM with frames, and not only a waveform.</summary>
    public static bool HasImages(string path) => DicomFolder.List(path).Any(RunFile.IsImage);

    // Another patient's ECG is never used. That is worth a word only when there is no other.
    private static (Ecg? Ecg, string? Problem) FindEcg(string[] files, RunClock clock, string? lead)
    {
        var found = new List<Ecg>();
        string? problem = null;
        foreach (string name in files)
        {
            using var file = DicomFile.Open(name);
            if (clock.Patient.Difference(DicomPatient.Of(file.Root)) is not string attribute)
            {
                found.AddRange(DicomEcg.Read(name, clock, lead) is Ecg ecg ? [ecg] : []);
            }
            else if (file.Root.Item(Tag.WaveformSequence) is not null)
            {
                problem =
                    $"the ECG in {Path.GetFileName(name)} is of another patient than the run, by its {attribute}, and is not used.";
            }
        }

        return (DicomEcg.Best(found, clock.Times), found.Count == 0 ? problem : null);
    }

    private static Ecg? OwnEcg(RunFile image, double origin, double[] times)
    {
        using var file = DicomFile.Open(image.Path);
        return DicomEcg.Read(image.Path, new(file.Root, origin, times), null);
    }

    // Single frames often all carry the time of the run's start in one attribute or in both, or whole seconds.
    private static double[]? Times(RunFile[] images, double? origin, double? frameTime)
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
    private static double[]? PhasesBySweep(RunFile[] images)
    {
        var phases = new List<double>();
        foreach (RunFile image in images)
        {
            (string path, double start) = (image.Frames[0].Path, image.Acquired ?? image.Content ?? 0);
            double[] times = [.. image.Frames.Select(frame => frame.Seconds - start ?? frame.Index)];
            Heartbeats? beats =
                image.Frames[0].Seconds is not null && OwnEcg(image, start, times) is Ecg ecg ? Heartbeats.Find(ecg)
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
}
