namespace CardiacCuda.IO.Dicom;

/// <summary>What one DICOM file with frames says of them, and the choice of a run among such files.</summary>
internal sealed record RunFile(PixelLayout Layout, string Grey, FrameTags[] Frames, DicomPatient Patient)
{
    // A positioning move between two views is no rotational run.
    private const double LeastRotationDegrees = 60;

    public string Path => Frames[0].Path;

    public string? Series { get; private init; }

    public string? Instance { get; private init; }

    public double? Number { get; private init; }

    public double? Acquired { get; private init; }

    public double? Content { get; private init; }

    /// <summary>Counted from 0.</summary>
    public int[] RWaveFrames { get; private init; } = [];

    /// <summary>Whether a file has pixels.</summary>
    public static bool IsImage(string path)
    {
        using var file = DicomFile.Open(path);
        return file.Root.Number(Tag.Rows) is not null;
    }

    /// <summary>The files of the one run, in order, and those without pixels, which may hold its ECG.</summary>
    public static (RunFile[] Run, string[] Others) Choose(string path, string[] files)
    {
        var images = new List<RunFile>();
        var others = new List<string>();
        var unreadable = new List<(string? Series, InvalidInputException Error)>();
        foreach (string name in files)
        {
            using var file = DicomFile.Open(name);
            try
            {
                if (file.Root.Number(Tag.Rows) is null)
                {
                    others.Add(name);
                }
                else
                {
                    images.Add(Of(file.Root));
                }
            }
            catch (InvalidInputException error) when (file.Root.Text(Tag.PositionerPrimaryAngle) is null)
            {
                // A study also holds screen captures in colour.
                unreadable.Add((file.Root.Text(Tag.SeriesInstanceUid), error));
            }
        }

        if (images.Count == 0)
        {
            throw unreadable.Count > 0
                ? unreadable[0].Error
                : InvalidInputException.In(path, "it holds no DICOM image.");
        }

        RunFile[] run = OnlyRun(path, [.. images.GroupBy(image => image.Series).Select(series => series.ToArray())]);
        if (unreadable.Find(entry => entry.Series == run[0].Series).Error is InvalidInputException lost)
        {
            throw lost;
        }

        return (InOrder(path, run), [.. others]);
    }

    private static RunFile Of(DicomItem data)
    {
        (PixelLayout layout, int count) = PixelLayout.Of(data);
        IEnumerable<double> pointers = data.Numbers(Tag.RWavePointer)
            .Where(pointer => pointer >= 1 && pointer <= count);
        return new(layout, GreyScale.Signature(data), FrameTags.Of(data, count), DicomPatient.Of(data))
        {
            Series = data.Text(Tag.SeriesInstanceUid),
            Instance = data.Text(Tag.SopInstanceUid),
            Number = data.Number(Tag.InstanceNumber),
            Acquired = data.Acquired(),
            Content = data.Moment(Tag.ContentDate, Tag.ContentTime),
            RWaveFrames = [.. pointers.Select(pointer => (int)pointer - 1).Distinct().Order()],
        };
    }

    private static bool Rotates(IEnumerable<FrameTags> frames) =>
        frames.Max(frame => frame.PrimaryDegrees) - frames.Min(frame => frame.PrimaryDegrees) >= LeastRotationDegrees;

    // A series may hold runs from fixed angles beside its sweeps. Single frames are a sweep when they are many.
    private static RunFile[] Sweeps(RunFile[] series)
    {
        const int FewestFrames = 16;
        RunFile[] turning = Array.FindAll(series, image => Rotates(image.Frames));
        bool isSingleFrames = series.Length >= FewestFrames && series.All(image => image.Frames.Length == 1);
        return isSingleFrames && Rotates(series.Select(image => image.Frames[0])) ? series : turning;
    }

    private static RunFile[] OnlyRun(string path, RunFile[][] series)
    {
        RunFile[][] rotational = [.. series.Select(Sweeps).Where(sweeps => sweeps.Length > 0)];
        RunFile[][] moving = Array.FindAll(series, files => files.Sum(file => file.Frames.Length) > 1);
        RunFile[][] candidates = Array.Find([rotational, moving], some => some.Length > 0) ?? series;
        if (candidates is [RunFile[] only])
        {
            return only;
        }

        IEnumerable<string> names = candidates
            .Take(6)
            .Select(files => System.IO.Path.GetRelativePath(path, files[0].Path));
        throw InvalidInputException.In(
            path,
            $"it holds {candidates.Length} series that could be the run ({string.Join(", ", names)}); name one run's file, or a folder with one series."
        );
    }

    // A file that is there twice counts once.
    private static RunFile[] InOrder(string path, RunFile[] run)
    {
        if (run.Any(image => image.Layout != run[0].Layout || image.Grey != run[0].Grey))
        {
            throw InvalidInputException.In(path, "its images differ in size, depth or grey scale.");
        }

        if (run.Any(image => image.Patient.Difference(run[0].Patient) is not null))
        {
            throw InvalidInputException.In(path, "its images are of more than one patient.");
        }

        IEnumerable<RunFile> once = run.DistinctBy(image =>
            (image.Instance, image.Number, image.Frames[0] with { Path = image.Instance ?? image.Path })
        );
        return
        [
            .. once.OrderBy(image => image.Number)
                .ThenBy(image => image.Frames[0].Seconds)
                .ThenBy(image => image.Content),
        ];
    }
}
