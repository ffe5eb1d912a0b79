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

        (bool swapped, int across, int down) = Arrangement(frames[0]);
        return (Array.ConvertAll(frames, frame =>
            {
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
    public static string[] Doubts(DicomItem data, FrameTags first)
    {
        DicomItem field = FrameTags.Group(
            data,
            data.Item(Tag.PerFrameFunctionalGroupsSequence),
            Tag.FieldOfViewSequence
        );
        string?[] doubts =
        [
            "its geometry comes from the positioner's nominal angles, which are less exact than a calibration (--geometry FILE gives one).",
            first.Orientation is null
            && (
                field.Text(Tag.FieldOfViewHorizontalFlip) == "YES"
                || field.Number(Tag.FieldOfViewRotation) is not (null or 0)
            )
                ? "its frames were flipped or turned, and it has no Patient Orientation; they are taken to have the head up and the patient's left on the right, so check the volume's sides."
                : null,
            data.Text(Tag.PositionOfIsocenterProjection) is null
                ? null
                : "its Position of Isocenter Projection is not used, and the isocentre is put in the frames' middle (--align finds its place).",
        ];
        return [.. doubts.OfType<string>()];
    }

    private static (Vector3D Beam, Vector3D Right, Vector3D Down) Pose(FrameTags frame) =>
        CircularOrbit.Pose(frame.PrimaryDegrees!.Value, frame.SecondaryDegrees);

    // Images are seen from the detector with the head up, unless their orientation clearly says otherwise. Some systems write L\F at any angle.
    private static (bool Swapped, int Across, int Down) Arrangement(FrameTags first)
    {
        if (first.Orientation?.Split('\\') is not [string row, string column] || (row, column) is ("L", "F"))
        {
            return (false, 1, 1);
        }

        static Vector3D Direction(string letters) =>
            letters
                .Trim()
                .Select(
                    (letter, n) =>
                        "LRPAHF".IndexOf(letter, StringComparison.Ordinal) is >= 0 and int side
                            ? Vector3D.Along(side / 2) * ((1 - (2 * (side % 2))) / (n + 1.0))
                            : default
                )
                .Aggregate(default(Vector3D), (a, b) => a + b)
                .Unit;
        (_, Vector3D right, Vector3D down) = Pose(first);
        bool swapped = Math.Abs(Direction(row).Dot(down)) > Math.Abs(Direction(row).Dot(right));
        (double along, double below) = (
            Direction(row).Dot(swapped ? down : right),
            Direction(column).Dot(swapped ? right : down)
        );
        return Math.Min(Math.Abs(along), Math.Abs(below)) > 0.5
            ? (swapped, Math.Sign(along), Math.Sign(below))
            : (false, 1, 1);
    }
}
