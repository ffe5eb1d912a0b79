using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Dicom;

/// <summary>A run's geometry in patient coordinates, from its nominal angles and distances (PS3.3 C.8.7.5).</summary>
internal static class Positioner
{
    /// <summary>The views, or why the attributes give none.</summary>
    public static (ProjectionMatrix[]? Views, string? Problem) Views(
        FrameTags[] frames,
        int columns,
        int rows,
        double? pixelMm
    )
    {
        static string Lacks(Tag tag) => $"it has no {DicomItem.Name(tag)}";
        string? problem = Array.Find(frames, frame => frame.Problem is not null)?.Problem
            ?? (
                frames.Any(frame => frame.PrimaryDegrees is null) ? Lacks(Tag.PositionerPrimaryAngle)
                : frames.All(frame =>
                    Math.Abs(frame.PrimaryDegrees!.Value - frames[0].PrimaryDegrees!.Value)
                        + Math.Abs(frame.SecondaryDegrees - frames[0].SecondaryDegrees)
                    < 0.5
                )
                    ? "its positioner does not move, and a volume needs views from all round"
                : frames.Any(frame => frame.SourceToDetectorMm is not (> 0 and < 1e6))
                    ? Lacks(Tag.DistanceSourceToDetector)
                : frames.Any(frame => frame.SourceToIsocentreMm is not (> 0 and < 1e6))
                    ? Lacks(Tag.DistanceSourceToPatient)
                : pixelMm is null && frames.Any(frame => frame.PixelMm is not (> 1e-4 and < 1e3, > 1e-4 and < 1e3))
                    ? Lacks(Tag.ImagerPixelSpacing) + " (--pixel MM gives it)"
                : null
            );
        problem ??= frames.Any(frame => (frame.TableMm - frames[0].TableMm).Length > 1)
            ? "its table moves during the run"
            : null;
        if (problem is not null)
        {
            return (null, problem);
        }

        Dictionary<string, Arrangement> arrangements = Arrangements(frames);
        return (Array.ConvertAll(frames, frame =>
            {
                (bool swapped, int across, int down, _) = arrangements[frame.Path];
                (Vector3D beam, Vector3D right, Vector3D below) = Pose(frame);
                (double width, double height) = pixelMm is double given ? (given, given) : frame.PixelMm!.Value;
                double isocentre = frame.SourceToIsocentreMm!.Value;
                return ProjectionMatrix.FromVectors(
                    beam * -isocentre,
                    beam * (frame.SourceToDetectorMm!.Value - isocentre),
                    (swapped ? below : right) * (across * width),
                    (swapped ? right : below) * (down * height),
                    columns,
                    rows
                );
            }), null);
    }

    /// <summary>What these views leave out.</summary>
    public static string[] Doubts(DicomItem data, FrameTags[] frames)
    {
        string?[] doubts =
        [
            "its geometry comes from the positioner's nominal angles, which are less exact than a calibration (--geometry FILE gives one).",
            .. Arrangements(frames).Values.Select(arrangement => arrangement.Doubt).Distinct(),
            data.Text(Tag.PositionOfIsocenterProjection) is null
                ? null
                : "its Position of Isocenter Projection is not used, and the isocentre is put in the frames' middle (--align finds its place).",
        ];
        return [.. doubts.OfType<string>()];
    }

    private static (Vector3D Beam, Vector3D Right, Vector3D Down) Pose(FrameTags frame) =>
        CircularOrbit.Pose(frame.PrimaryDegrees!.Value, frame.SecondaryDegrees);

    // Each sweep's file has its own. Single frames often repeat the first one's orientation, so that holds for them all.
    private static Dictionary<string, Arrangement> Arrangements(FrameTags[] frames)
    {
        bool isSingleFrames = frames.All(frame => frame.Index == 0);
        return frames
            .Where(frame => frame.Index == 0)
            .ToDictionary(frame => frame.Path, frame => Arrangement.Of(isSingleFrames ? frames[0] : frame));
    }
}
