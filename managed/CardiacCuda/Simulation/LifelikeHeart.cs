using CardiacCuda.Geometry;

namespace CardiacCuda.Simulation;

/// <summary>What makes a real heart hard to measure: chambers that touch, a rough wall, a valve that opens, and hardware.</summary>
/// <remarks>Places are given in the heart's own frame, whose z runs from base to apex, with the right ventricle toward x.</remarks>
/// <param name="state">The ventricles at this moment.</param>
/// <param name="planeMm">The z of the valve plane.</param>
/// <param name="radiusMm">The relaxed left ventricle's.</param>
/// <param name="contraction">0 at end diastole, and 1 at the end of a usual systole.</param>
/// <param name="twist">How far the apex has turned against the middle, in radians.</param>
internal sealed class LifelikeHeart(
    Heart.State state,
    double planeMm,
    double radiusMm,
    double contraction,
    double twist
)
{
    private const double Hu = Imaging.ValueScale.DefaultWaterPerMm / 1000;

    private Vector3D Axis => state.Pose * Vector3D.Along(2);

    private Solid Cavity => state.Cap(0, state.Cavity, default);

    /// <summary>Attenuations are what muscle and each side's blood add to soft tissue.</summary>
    public IEnumerable<Solid> Solids(double muscle, double left, double right)
    {
        Solid[] papillaries = [Papillary(2.1, muscle - left), Papillary(-2.4, muscle - left)];
        IEnumerable<Solid> trabeculae = Trabeculae(muscle - left).SelectMany(ridge => ridge.Except(papillaries));
        return
        [
            .. BehindTheValves(left, right),
            .. papillaries,
            .. trabeculae,
            Leaflet(-1, muscle - left),
            Leaflet(1, muscle - left),
            .. Catheter(),
            .. PacingLead(),
        ];
    }

    private Vector3D Place(double x, double y, double z) => state.Origin + (state.Pose * new Vector3D(x, y, z));

    // Both atria and both great arteries press on each other with no wall between them. The atria swell in systole.
    private List<Solid> BehindTheValves(double left, double right)
    {
        const double UnmixedAgent = 1.3;
        double depth = 19 + (4 * contraction);
        double width = radiusMm * (0.85 + (0.08 * contraction));
        Matrix3 atrium = state.Pose * Matrix3.Diagonal(new(width, width, depth));
        Vector3D rightAtrium = Place(1.45 * radiusMm, 0.4 * radiusMm, planeMm - (0.65 * depth));
        Vector3D leftAtrium = Place(-0.2 * radiusMm, 0.2 * radiusMm, planeMm - (0.7 * depth));
        Solid[] chambers =
        [
            Solid.Ellipsoid(UnmixedAgent * right, rightAtrium, atrium),
            Artery(right, Place(1.3 * radiusMm, -0.7 * radiusMm, planeMm), new(-0.5, -0.4, -1)),
            Artery(left, Place(0.45 * state.Cavity.X, -0.35 * state.Cavity.X, planeMm), new(0.35, -0.3, -1)),
            Solid.Ellipsoid(left, leftAtrium, atrium),
        ];
        var painted = new List<Solid>();
        foreach (Solid chamber in chambers)
        {
            painted = chamber.Cut(Axis, Place(0, 0, planeMm)).PaintedOver(painted);
        }

        return painted;
    }

    private Solid Artery(double blood, Vector3D valve, Vector3D course)
    {
        Vector3D along = (state.Pose * course).Unit;
        Vector3D across = along.Perpendicular * (0.48 * radiusMm);
        return Solid.Cylinder(blood, valve + (along * 18), across, along.Cross(across), along * 26);
    }

    // A point at a share of the cavity's radius. Level 0 is its widest section and 1 its tip, which turns furthest.
    private Vector3D OnWall(double angle, double level, double share)
    {
        double turned = angle + (twist * level);
        double radius = share * state.Cavity.X * Math.Sqrt(1 - (level * level));
        return Place(radius * Math.Cos(turned), radius * Math.Sin(turned), level * state.Cavity.Z);
    }

    private Solid Papillary(double angle, double perMm)
    {
        Matrix3 axes = state.Pose * Matrix3.Diagonal(new(5, 5, 0.28 * state.Cavity.Z));
        return Solid.Ellipsoid(perMm, OnWall(angle, 0.3, 0.78), axes).Within(Cavity);
    }

    // Ridges of muscle on a spiral, which keeps them apart.
    private IEnumerable<Solid> Trabeculae(double perMm)
    {
        const int Count = 26;
        const double GoldenAngle = 2.399963;
        Matrix3 axes = state.Pose * Matrix3.Diagonal(new(2.2, 2.2, 4.5));
        for (int n = 0; n < Count; n++)
        {
            double level = double.Lerp(0.05, 0.85, (n + 0.5) / Count);
            yield return Solid.Ellipsoid(perMm, OnWall(n * GoldenAngle, level, 0.93), axes).Within(Cavity);
        }
    }

    // One of the mitral valve's two, which swing into the ventricle as it relaxes.
    private Solid Leaflet(int side, double perMm)
    {
        const double HalfThicknessMm = 0.7;
        double halfLength = 0.24 * radiusMm;
        double opening = double.Lerp(1.2, 0.25, Math.Clamp(contraction, 0, 1));
        Vector3D hinge = Place(-0.2 * radiusMm, (0.2 * radiusMm) + (2 * side * halfLength), planeMm);
        Vector3D along = state.Pose * new Vector3D(0, -side * Math.Cos(opening), Math.Sin(opening));
        Vector3D wide = state.Pose * Vector3D.Along(0);
        Vector3D middle = hinge + (along * halfLength);
        Vector3D thickness = along.Cross(wide) * HalfThicknessMm;
        return Solid.Cylinder(perMm, middle, along * halfLength, wide * (0.45 * radiusMm), thickness).Within(Cavity);
    }

    // Down the aorta and into the left ventricle, where it curls.
    private Solid[] Catheter()
    {
        double x = 0.45 * state.Cavity.X;
        double y = -0.35 * state.Cavity.X;
        Vector3D[] course =
        [
            Place(x + 28, y - 24, planeMm - 80),
            Place(x, y, planeMm),
            Place(0.4 * x, 0.4 * y, planeMm + 18),
            Place(0, 0, planeMm + 32),
            Place(0, 5, planeMm + 35),
            Place(0, 8, planeMm + 31),
            Place(0, 6, planeMm + 26),
        ];
        return Solid.Tube(2500 * Hu, course, Array.ConvertAll(course, _ => 1.0));
    }

    // Through the right atrium, and along the septum toward the right ventricle's apex.
    private Solid[] PacingLead()
    {
        Vector3D[] course =
        [
            Place(2.2 * radiusMm, -0.4 * radiusMm, planeMm - 85),
            Place(1.6 * radiusMm, 0.4 * radiusMm, planeMm - 20),
            Place(state.Outer.X + 9, 0.2 * radiusMm, planeMm + 10),
            Place(0.9 * state.Outer.X + 3, 0, 0.45 * state.Cavity.Z),
        ];
        return Solid.Tube(7000 * Hu, course, Array.ConvertAll(course, _ => 0.8));
    }
}
