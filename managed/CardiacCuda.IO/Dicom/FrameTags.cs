namespace CardiacCuda.IO.Dicom;

/// <summary>What the attributes say of one frame, whether they are those of XA or the functional groups of Enhanced XA.</summary>
/// <param name="Path">Its file.</param>
/// <param name="Index">Its number in that file.</param>
internal sealed record FrameTags(string Path, int Index)
{
    public double? PrimaryDegrees { get; init; }

    public double SecondaryDegrees { get; init; }

    public double? SourceToIsocentreMm { get; init; }

    public double? SourceToDetectorMm { get; init; }

    /// <summary>On the detector, between columns and between rows.</summary>
    public (double Across, double Down)? PixelMm { get; init; }

    /// <summary>Where rows and columns point in the patient, such as <c>L\F</c>.</summary>
    public string? Orientation { get; init; }

    /// <summary>Whether the detector's image was mirrored for storing, after its turn.</summary>
    public bool IsFlipped { get; init; }

    /// <summary>How far it was turned clockwise.</summary>
    public double TurnDegrees { get; init; }

    /// <summary>The tube's output, mA · kV² · ms, from those of the three that each frame has; null when it has none.</summary>
    public double? Exposure { get; init; }

    /// <summary>On the clock of <see cref="DicomItem.Acquired"/>, or from 0 where the file has none.</summary>
    public double? Seconds { get; init; }

    public Vector3D TableMm { get; init; }

    public double? Phase { get; init; }

    /// <summary>Why the angles cannot be trusted.</summary>
    public string? Problem { get; init; }

    /// <summary>The item that holds a frame's attributes of one functional group: its own, the shared one, or the data set.</summary>
    public static DicomItem Group(DicomItem data, DicomItem? own, Tag group) =>
        own?.Item(group) ?? data.Item(Tag.SharedFunctionalGroupsSequence)?.Item(group) ?? data;

    public static FrameTags[] Of(DicomItem data, int count)
    {
        string? problem = data.Text(Tag.TableMotion) == "DYNAMIC" ? "its table moves during the run" : null;
        double[] Offsets(Tag first, Tag increment)
        {
            double[] values = data.Numbers(increment);
            problem ??=
                values.Length > 1 && values.Length != count
                    ? $"its {DicomItem.Name(increment)} has {values.Length} values for {count} frames"
                : values.Length > 3
                && values.Max(Math.Abs) < 14
                && Math.Abs(values.Sum()) > 90
                && increment == Tag.PositionerPrimaryAngleIncrement
                    ? $"its {DicomItem.Name(increment)} lists steps, where the standard asks for offsets from the first angle"
                : null;

            // No first frame is offset by its own angle, so such a list holds absolute ones.
            double repeated =
                values.Length > 1 && Math.Abs(values[0]) > 2 && Math.Abs(values[0] - data.Number(first) ?? 90) < 1
                    ? data.Number(first)!.Value
                    : 0;
            return
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(n => values is [double step] ? n * step : values.ElementAtOrDefault(n) - repeated),
            ];
        }

        double[] primary = Offsets(Tag.PositionerPrimaryAngle, Tag.PositionerPrimaryAngleIncrement),
            secondary = Offsets(Tag.PositionerSecondaryAngle, Tag.PositionerSecondaryAngleIncrement);
        double[]? times = Times(data, count);
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(n =>
                {
                    DicomItem? own = data.Item(Tag.PerFrameFunctionalGroupsSequence, n);
                    DicomItem angles = Group(data, own, Tag.PositionerPositionSequence),
                        distances = Group(data, own, Tag.XRayGeometrySequence),
                        content = Group(data, own, Tag.FrameContentSequence);
                    double? detector = distances.Number(Tag.DistanceSourceToDetector)
                        ?? data.Number(Tag.DistanceSourceToDetector);
                    double? isocentre = distances.Number(Tag.DistanceSourceToIsocenter)
                        ?? (data.Number(Tag.DistanceSourceToPatient) is > 0 and double given ? given : (double?)null)
                        ?? (detector / data.Number(Tag.MagnificationFactor));
                    DicomItem table = Group(data, own, Tag.TablePositionSequence);
                    DicomItem field = Group(data, own, Tag.FieldOfViewSequence);
                    return new FrameTags(data.Path, n)
                    {
                        IsFlipped = field.Text(Tag.FieldOfViewHorizontalFlip) == "YES",
                        TurnDegrees = field.Number(Tag.FieldOfViewRotation) ?? 0,
                        Exposure = ExposureOf(own),
                        TableMm = new(
                            table.Number(Tag.TableTopLateralPosition) ?? 0,
                            table.Number(Tag.TableTopVerticalPosition) ?? 0,
                            table.Number(Tag.TableTopLongitudinalPosition) ?? 0
                        ),
                        PrimaryDegrees = angles.Number(Tag.PositionerPrimaryAngle) + (angles == data ? primary[n] : 0),
                        SecondaryDegrees =
                            (angles.Number(Tag.PositionerSecondaryAngle) ?? 0) + (angles == data ? secondary[n] : 0),
                        SourceToIsocentreMm = isocentre,
                        SourceToDetectorMm = detector,
                        PixelMm = Pair(
                            Group(data, own, Tag.FramePixelDataPropertiesSequence),
                            Tag.ImagerPixelSpacing,
                            1
                        )
                            ?? Pair(data, Tag.ImagerPixelSpacing, 1)
                            ?? Pair(
                                data,
                                Tag.PixelSpacing,
                                data.Text(Tag.PixelSpacingCalibrationType) is null ? 1 : detector / isocentre ?? 1
                            ),
                        Orientation =
                            n == 0
                                ? Group(data, own, Tag.PatientOrientationInFrameSequence).Text(Tag.PatientOrientation)
                                : null,
                        Seconds = content.Moment(Tag.FrameAcquisitionDateTime)
                            ?? content.Moment(Tag.FrameReferenceDateTime)
                            ?? times?[n],
                        Phase =
                            own?.Item(Tag.CardiacSynchronizationSequence)?.Number(Tag.NominalPercentageOfCardiacPhase)
                            / 100,
                        Problem = problem,
                    };
                }),
        ];
    }

    // A tube's output grows with its current, its pulse and about the square of its voltage.
    private static double? ExposureOf(DicomItem? own)
    {
        if (own?.Item(Tag.FrameAcquisitionSequence) is not DicomItem tube)
        {
            return null;
        }

        double pulseMs = own.Item(Tag.FrameContentSequence)?.Number(Tag.FrameAcquisitionDuration)
            is > 0
                and double given
            ? given
            : 1;
        return (tube.Number(Tag.XRayTubeCurrentInMa) ?? 1) * Numbers.Square(tube.Number(Tag.Kvp) ?? 1) * pulseMs;
    }

    // Frame Delay counts from Content Time (PS3.3 C.7.6.5). Where it is 0, that may only be when the file was made.
    private static double? FirstFrame(DicomItem data)
    {
        const double LongestDelaySeconds = 2;
        double? acquired = data.Acquired();
        double? content = data.Moment(Tag.ContentDate, Tag.ContentTime);
        double? delay = data.Number(Tag.FrameDelay) / 1000;
        bool isUnrelated =
            delay is null || (delay == 0 && content - acquired is > LongestDelaySeconds or < -LongestDelaySeconds);
        return (isUnrelated ? acquired ?? content : content ?? acquired) + (delay ?? 0);
    }

    // The standard gives the distance between rows first.
    private static (double, double)? Pair(DicomItem item, Tag tag, double scale) =>
        item.Numbers(tag) is [> 0, ..] values && values[^1] > 0 ? (values[^1] * scale, values[0] * scale) : null;

    // Unlike the angles' list, that of times holds steps.
    private static double[]? Times(DicomItem data, int count)
    {
        double? start = FirstFrame(data);
        double[] steps = data.Numbers(Tag.FrameTimeVector);
        steps = steps.Length == count - 1 ? [0, .. steps] : steps;

        // No run slows down all the way, so such a list holds the times themselves.
        steps =
            steps.Length > 8
            && steps[^1] > 4 * steps[1]
            && steps.Zip(steps.Skip(1)).All(pair => pair.Second > pair.First)
                ? [steps[0], .. steps.Zip(steps.Skip(1), (a, b) => b - a)]
                : steps;
        double time = start ?? data.Number(Tag.FrameDelay) / 1000 ?? 0;
        return count == 1 ? (start is null ? null : [time])
            : steps.Length == count ? [.. steps.Select(step => time += step / 1000)]
            : data.Number(Tag.FrameTime) is > 0 and double each
                ? [.. Enumerable.Range(0, count).Select(n => time + (n * each / 1000))]
            : null;
    }
}
