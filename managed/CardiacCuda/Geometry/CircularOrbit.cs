namespace CardiacCuda.Geometry;

/// <summary>An ideal orbit about z, in DICOM's patient coordinates and with its positioner's angles.</summary>
/// <remarks>At 0° the detector is in front of the patient (−y), and at 90° on the left (+x). Frames are seen from the detector with the head (+z) up.</remarks>
/// <param name="SourceToAxisMm">From the source to the axis of rotation.</param>
/// <param name="SourceToDetectorMm">From the source to the detector.</param>
/// <param name="ArcDegrees">From the first frame to the last, negative to turn back. ±360 is a full circle that does not repeat its first view.</param>
public sealed record CircularOrbit(double SourceToAxisMm, double SourceToDetectorMm, double ArcDegrees)
{
    /// <summary>The first frame's angle.</summary>
    public double StartDegrees { get; init; }

    /// <summary>How far the detector is turned in its plane. With ±90 the axis lies along the frames' rows.</summary>
    public double DetectorTurnDegrees { get; init; }

    /// <summary>The geometry of evenly spaced frames on a centred detector.</summary>
    /// <exception cref="InvalidInputException">A distance or the pixels' size is not positive, or the detector is nearer than the axis.</exception>
    public ScanGeometry On(int frames, int columns, int rows, double pixelMm)
    {
        double step = ArcDegrees / Math.Max(Math.Abs(ArcDegrees) == 360 ? frames : frames - 1, 1);
        return At([.. Enumerable.Range(0, frames).Select(frame => frame * step)], columns, rows, pixelMm);
    }

    /// <summary>The geometry of frames at any angles, to which the start is added. The arc plays no part.</summary>
    internal ScanGeometry At(double[] degrees, int columns, int rows, double pixelMm)
    {
        if (
            !(
                SourceToAxisMm > 0
                && SourceToDetectorMm >= SourceToAxisMm
                && pixelMm > 0
                && double.IsFinite(SourceToDetectorMm + pixelMm + degrees.Sum() + StartDegrees + DetectorTurnDegrees)
            )
        )
        {
            throw new InvalidInputException(
                SourceToDetectorMm < SourceToAxisMm
                    ? $"The source is nearer to the detector ({SourceToDetectorMm} mm) than to the axis ({SourceToAxisMm} mm); the two distances may be swapped."
                    : "An orbit needs finite angles, and distances and pixels of a positive size."
            );
        }

        return new(
            degrees.Select(angle =>
            {
                (Vector3D beam, Vector3D right, Vector3D down) = Pose(StartDegrees + angle, 0);
                Matrix3 turn = Matrix3.Rotation(beam, double.DegreesToRadians(DetectorTurnDegrees)) * pixelMm;
                return ProjectionMatrix.FromVectors(
                    beam * -SourceToAxisMm,
                    beam * (SourceToDetectorMm - SourceToAxisMm),
                    turn * right,
                    turn * down,
                    columns,
                    rows
                );
            }),
            columns,
            rows
        );
    }

    /// <summary>Unit vectors toward the detector, along its rows and down its columns. The angles are its longitude and its latitude toward the head.</summary>
    internal static (Vector3D Beam, Vector3D Right, Vector3D Down) Pose(double primaryDegrees, double secondaryDegrees)
    {
        ((double sin, double cos), (double up, double level)) = (
            Math.SinCos(double.DegreesToRadians(primaryDegrees)),
            Math.SinCos(double.DegreesToRadians(secondaryDegrees))
        );
        return (new(sin * level, -cos * level, up), new(cos, sin, 0), new(sin * up, -cos * up, -level));
    }
}
