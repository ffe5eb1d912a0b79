using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>The nine parameters of a view in RTK, named as in its XML, in millimetres and degrees.</summary>
/// <remarks>
/// The world is turned by R = Rz(−in-plane) · Rx(−out-of-plane) · Ry(−gantry). There the source is at (its offsets, its
/// distance to the isocentre), and the detector is the plane across z whose origin has the projection's offsets.
/// </remarks>
internal sealed record RtkView(
    double SourceToIsocenterDistance,
    double SourceToDetectorDistance,
    double GantryAngle,
    double OutOfPlaneAngle,
    double InPlaneAngle,
    double SourceOffsetX,
    double SourceOffsetY,
    double ProjectionOffsetX,
    double ProjectionOffsetY
)
{
    /// <summary>How far apart on the detector two spellings of a view may put a point: 0.06 mm on a C-arm.</summary>
    public double ToleranceMm => 5e-5 * Math.Abs(SourceToDetectorDistance);

    public (string Name, double Value)[] Elements =>
        [
            (nameof(SourceToIsocenterDistance), SourceToIsocenterDistance),
            (nameof(SourceToDetectorDistance), SourceToDetectorDistance),
            (nameof(GantryAngle), GantryAngle),
            (nameof(OutOfPlaneAngle), OutOfPlaneAngle),
            (nameof(InPlaneAngle), InPlaneAngle),
            (nameof(SourceOffsetX), SourceOffsetX),
            (nameof(SourceOffsetY), SourceOffsetY),
            (nameof(ProjectionOffsetX), ProjectionOffsetX),
            (nameof(ProjectionOffsetY), ProjectionOffsetY),
        ];

    /// <summary>The parameters of a matrix that leads to millimetres. They cannot hold a skew, or two scales.</summary>
    public static RtkView Nearest(ProjectionMatrix view)
    {
        Matrix3 linear = view.Linear * Math.CopySign(1, view.Linear.Determinant);
        Vector3D z = linear.C;
        double principalX = linear.A.Dot(z);
        double principalY = linear.B.Dot(z);
        Vector3D across = linear.A - (z * principalX);
        Vector3D down = linear.B - (z * principalY);

        // A mirrored detector puts the source at negative z, and then both distances are negative.
        double toIsocentre = view.Source.Dot(z);
        double toDetector = Math.CopySign((across.Length + down.Length) / 2, toIsocentre);
        Vector3D x = (across.Unit + down.Unit.Cross(z)).Unit * -Math.CopySign(1, toDetector);
        Vector3D y = z.Cross(x);

        // Looking along y, the gantry angle is free, and 0 is as good as any.
        double level = double.Hypot(z.X, z.Z);
        double gantry = level < 1e-9 ? 0 : Math.Atan2(z.X, z.Z);
        double outOfPlane = Math.Atan2(-z.Y, level);
        Matrix3 tilted = Turn(0, outOfPlane) * Turn(1, gantry);
        double inPlane = Math.Atan2(x.Dot(tilted.B), x.Dot(tilted.A));
        static double Degrees(double radians) => Numbers.Wrap(double.RadiansToDegrees(radians), 360);
        return new(
            toIsocentre,
            toDetector,
            Degrees(gantry),
            Degrees(outOfPlane),
            Degrees(inPlane),
            view.Source.Dot(x),
            view.Source.Dot(y),
            view.Source.Dot(x) - principalX,
            view.Source.Dot(y) - principalY
        );
    }

    /// <summary>With the scale and the sign that RTK gives it.</summary>
    public ProjectionMatrix Matrix()
    {
        var source = new Vector3D(SourceOffsetX, SourceOffsetY, SourceToIsocenterDistance);
        var camera = new Matrix3(
            new(-SourceToDetectorDistance, 0, source.X - ProjectionOffsetX),
            new(0, -SourceToDetectorDistance, source.Y - ProjectionOffsetY),
            new(0, 0, 1)
        );
        Matrix3 rotation =
            Turn(2, double.DegreesToRadians(InPlaneAngle))
            * Turn(0, double.DegreesToRadians(OutOfPlaneAngle))
            * Turn(1, double.DegreesToRadians(GantryAngle));
        return new(camera * rotation, camera * source * -1);
    }

    /// <summary>The largest distance on the detector between where this view and a matrix see the corners of a cube round the isocentre.</summary>
    public double DistanceMm(ProjectionMatrix other)
    {
        ProjectionMatrix own = Matrix();
        double half = 0.1 * Math.Abs(SourceToIsocenterDistance);
        double largest = 0;
        for (int corner = 0; corner < 8; corner++)
        {
            double Side(int bit) => (corner & bit) == 0 ? -half : half;

            var point = new Vector3D(Side(1), Side(2), Side(4));
            (double x, double y) = own.Project(point);
            (double otherX, double otherY) = other.Project(point);
            largest = Math.Max(largest, double.Hypot(x - otherX, y - otherY));
        }

        return largest;
    }

    private static Matrix3 Turn(int axis, double radians) => Matrix3.Rotation(Vector3D.Along(axis), -radians);
}
