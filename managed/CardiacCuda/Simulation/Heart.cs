using CardiacCuda.Geometry;

namespace CardiacCuda.Simulation;

/// <summary>Two ventricles cut off at the valve plane, with a coronary tree on their surface.</summary>
/// <remarks>
/// In the heart's own frame z runs from base to apex and the right ventricle lies toward x. As it contracts the cavity
/// narrows, the base descends toward the apex, the muscle keeps its volume, and the surface twists.
/// </remarks>
internal sealed class Heart
{
    // The valve plane lies this fraction of the long half-axis behind the ellipsoid's centre.
    private const double Base = 0.4;
    private const int Segments = 18;

    private readonly Vector3D centre;
    private readonly Matrix3 pose;
    private readonly Vector3D swing;
    private readonly double radius;
    private readonly double length;
    private readonly double wall;
    private readonly double narrowing;
    private readonly double shortening;
    private readonly double twist;
    private readonly Anatomy anatomy;
    private readonly List<Branch> branches = [];

    public Heart(Vector3D centre, Anatomy anatomy, Random random)
    {
        (this.centre, this.anatomy) = (centre, anatomy);
        Vector3D apex = new Vector3D(
            random.Between(0.5, 0.8),
            random.Between(-0.65, -0.35),
            random.Between(-0.65, -0.35)
        ).Unit;
        Vector3D right =
            Matrix3.Rotation(apex, random.Between(-0.3, 0.3)) * new Vector3D(-0.7, -0.7, 0).Across(apex).Unit;
        pose = anatomy.Turn * Matrix3.FromColumns(right, apex.Cross(right), apex);
        (radius, length, wall) = (random.Between(23, 28), random.Between(52, 61), random.Between(8, 11));
        (narrowing, shortening, twist) = (
            random.Between(0.2, 0.34),
            random.Between(0.11, 0.16),
            random.Between(0.12, 0.24)
        );
        swing = new Vector3D(random.Between(1, 4), random.Between(-3, 3), 0);

        // Angles round the long axis: the grooves between the ventricles lie at about ±1.25.
        double Vary(double angle) => angle + random.Between(-0.12, 0.12);
        Branch Add(
            string name,
            Branch? parent,
            double at,
            double toAngle,
            double toLevel,
            double from,
            double to,
            (double Angle, double Level) root = default
        )
        {
            int joint = (int)(at * Segments);
            root = parent?.At((double)joint / Segments) ?? root;
            branches.Add(
                new(
                    name,
                    parent,
                    joint,
                    root,
                    (Vary(toAngle), toLevel),
                    from * random.Between(0.9, 1.1),
                    to,
                    random.Between(0.03, 0.09),
                    random.Between(0, Math.Tau)
                )
            );
            return branches[^1];
        }

        Branch lad = Add("LAD", null, 0, -1.3, 0.96, 2.0, 0.8, (Vary(-1.35), -0.38));
        Branch circumflex = Add("LCX", lad, 0.1, -4.2, -0.25, 1.6, 0.9);
        Add("D1", lad, 0.35, -2.3, 0.65, 1.2, 0.6);
        Add("D2", lad, 0.6, -2.1, 0.85, 1.0, 0.6);
        Add("OM1", circumflex, 0.45, -3.0, 0.7, 1.2, 0.6);
        Add("OM2", circumflex, 0.75, -3.8, 0.6, 1.0, 0.6);
        Branch rca = Add("RCA", null, 0, 1.3, -0.2, 1.9, 1.3, (Vary(-0.9), -0.36));
        Add("AM", rca, 0.45, 0.1, 0.55, 1.0, 0.6);
        Add("PDA", rca, 0.9, 1.35, 0.8, 1.2, 0.6);
    }

    /// <summary>A still ellipsoid that holds the heart in every state, and that the lungs leave free.</summary>
    public Solid Sac(Vector3D shift)
    {
        (double towardBase, Vector3D margin) = anatomy.Detail switch
        {
            Detail.Basic => (0, new Vector3D(12, 13, 12)),
            Detail.Full => (12, new Vector3D(12, 13, 26)),
            _ => (18, new Vector3D(18, 17, 32)),
        };
        var middle = new Vector3D(0.45 * radius, 0, (0.05 * length) - towardBase);
        var ventricles = new Vector3D((1.75 * radius) + wall, radius + wall, (1.05 * length) + wall);
        return Solid.Ellipsoid(0, centre + shift + (pose * middle), pose * Matrix3.Diagonal(ventricles + margin));
    }

    public Vector3D Centre => centre;

    /// <summary>From the base to the apex.</summary>
    public Vector3D Axis => pose * Vector3D.Along(2);

    /// <summary>From the left ventricle to the right.</summary>
    public Vector3D Septum => pose * Vector3D.Along(0);

    /// <summary>The left cavity includes its papillary muscles, as is the clinical convention.</summary>
    public (double Left, double Right) VolumesMl(double contraction)
    {
        State state = At(contraction, default);
        return (
            (CapVolume(state.Cavity, Base * state.Cavity.Z) + Solid.Mass([.. Akinetic(state, default, 1)])) / 1000,
            Solid.Mass([
                .. state.Cap(1, state.RightCavity, state.RightCentre).Except(state.Cap(0, state.Outer, default)),
            ]) / 1000
        );
    }

    /// <summary>Attenuations are what muscle, each ventricle's blood and the arteries' blood add to soft tissue.</summary>
    public IEnumerable<Solid> Solids(
        double contraction,
        Vector3D shift,
        double muscle,
        double left,
        double right,
        double arteries
    )
    {
        State state = At(contraction, shift);
        Solid outer = state.Cap(muscle, state.Outer, default);
        var lifelike = new LifelikeHeart(state, -Base * state.Cavity.Z, radius, contraction, twist * contraction);
        IEnumerable<Solid> details = anatomy.Detail switch
        {
            Detail.Basic => [],
            Detail.Full => Neighbours(state, contraction, left, muscle),
            _ => lifelike.Solids(muscle, left, right),
        };
        Solid[][] tubes =
        [
            .. Centrelines(contraction, shift).Select(line => Solid.Tube(arteries, line.Points, line.RadiiMm)),
        ];
        return
        [
            outer,
            state.Cap(left - muscle, state.Cavity, default),
            .. Akinetic(state, shift, left - muscle),
            .. details,
            .. state.Cap(muscle, state.RightOuter, state.RightCentre).Except(outer),
            .. state.Cap(right - muscle, state.RightCavity, state.RightCentre).Except(outer),
            .. branches.SelectMany(
                (branch, n) =>
                    tubes[n]
                        .SelectMany(
                            (segment, index) =>
                                branch.Parent is null || index > 2
                                    ? [segment]
                                    : segment.Except(tubes[branches.IndexOf(branch.Parent)])
                        )
            ),
        ];
    }

    public Centreline[] Centrelines(double contraction, Vector3D shift)
    {
        State state = At(contraction, shift);
        return
        [
            .. branches.Select(branch =>
            {
                var lesion = new Narrowing(branch.Name == "LAD" ? anatomy.Stenosis : 0, Segments);
                double[] along = lesion.Places();
                return new Centreline(
                    branch.Name,
                    [.. along.Select(t => state.Surface(branch.At(t), twist * contraction))],
                    [.. along.Select(t => double.Lerp(branch.FromRadius, branch.ToRadius, t) * lesion.Left(t))]
                );
            }),
        ];
    }

    // An ellipsoid from a plane behind its centre to its tip.
    private static double CapVolume(Vector3D axes, double behind) =>
        Math.PI * axes.X * axes.Y * ((2 * axes.Z / 3) + behind - (Math.Pow(behind, 3) / (3 * axes.Z * axes.Z)));

    // The atrium, which fills as the base descends, and the aorta both open into the cavity. Two papillary muscles stand in it.
    private IEnumerable<Solid> Neighbours(State state, double contraction, double blood, double muscle)
    {
        Vector3D Place(double x, double y, double z) => state.Origin + (pose * new Vector3D(x, y, z));
        double plane = -Base * state.Cavity.Z,
            depth = 15 + (4 * contraction),
            width = radius * (0.72 + (0.1 * contraction));
        Solid atrium = Solid
            .Ellipsoid(
                blood,
                Place(-0.25 * radius, 0.15 * radius, plane - (0.75 * depth)),
                pose * Matrix3.Diagonal(new(width, width, depth))
            )
            .Cut(Axis, Place(0, 0, plane));
        Vector3D up = (pose * new Vector3D(0.35, -0.3, -1)).Unit,
            side = up.Perpendicular * (0.42 * radius);
        Solid aorta = Solid
            .Cylinder(
                blood,
                Place(0.4 * state.Cavity.X, -0.3 * state.Cavity.X, plane) + (up * 18),
                side,
                up.Cross(side),
                up * 26
            )
            .Cut(Axis, Place(0, 0, plane));
        Solid cavity = state.Cap(0, state.Cavity, default);
        return
        [
            atrium,
            .. aorta.Except(atrium),
            .. ((double[])[2.1, -2.4]).Select(angle =>
                Solid
                    .Ellipsoid(
                        muscle - blood,
                        Place(
                            0.75 * state.Cavity.X * Math.Cos(angle),
                            0.75 * state.Cavity.X * Math.Sin(angle),
                            0.3 * state.Cavity.Z
                        ),
                        pose * Matrix3.Diagonal(new(5, 5, 0.28 * state.Cavity.Z))
                    )
                    .Within(cavity)
            ),
        ];
    }

    // A pocket of blood that touches the relaxed wall in the middle of an AHA segment, and stays there.
    private IEnumerable<Solid> Akinetic(State state, Vector3D shift, double blood)
    {
        if (anatomy.AkineticSegment is not int segment)
        {
            return [];
        }

        // Angles run from the anterior wall, at −y, toward the septum.
        double angle = segment <= 12 ? (segment - 1) % 6 * Math.PI / 3 : (segment - 13) * Math.PI / 2,
            level = -Base + ((1 + Base) * (((Math.Min(segment, 13) - 1) / 6) + 0.55) / 3.2);
        Vector3D wallPoint = new Vector3D(Math.Sin(angle), -Math.Cos(angle), 0) * Math.Sqrt(1 - (level * level));
        const double Size = 0.55;
        Solid pocket = Solid.Ellipsoid(
            blood,
            At(0, shift).Origin
                + (pose * ((wallPoint + new Vector3D(0, 0, level)) * (1 - Size)).Times(new(radius, radius, length))),
            pose * Matrix3.Diagonal(new Vector3D(radius, radius, length) * Size)
        );
        Solid cavity = state.Cap(0, state.Cavity, default);
        return (pocket with { Cuts = cavity.Cuts }).Except(cavity);
    }

    private State At(double contraction, Vector3D shift)
    {
        double r = radius * (1 - (narrowing * contraction)),
            l = length * (1 - (shortening * contraction));
        double tip = l + (0.7 * wall);
        double muscle =
            CapVolume(new(radius + wall, radius + wall, length + (0.7 * wall)), Base * length)
            - CapVolume(new(radius, radius, length), Base * length);
        double outer = Math.Sqrt((muscle + CapVolume(new(r, r, l), Base * l)) / CapVolume(new(1, 1, tip), Base * l));
        var rightCavity = new Vector3D(
            1.55 * radius * (1 - (0.17 * contraction)),
            (outer * (1 - (0.08 * contraction))) - 4,
            0.92 * l
        );
        Vector3D origin =
            centre
            + shift
            + (pose * ((swing * contraction) + new Vector3D(0, 0, (0.85 * (length - l)) - (0.3 * length))));
        return new(
            origin,
            pose,
            new(r, r, l),
            new(outer, outer, tip),
            new(0.62 * radius * (1 - (0.2 * contraction)), 0, -0.08 * l),
            rightCavity,
            rightCavity + new Vector3D(4, 4, 4)
        );
    }

    private sealed record Branch(
        string Name,
        Branch? Parent,
        int Joint,
        (double Angle, double Level) From,
        (double Angle, double Level) To,
        double FromRadius,
        double ToRadius,
        double Wiggle,
        double WigglePhase
    )
    {
        public (double Angle, double Level) At(double t)
        {
            double wiggle = Wiggle * Math.Sin(Math.PI * t) * Math.Sin((9 * t) + WigglePhase);
            double turn = Parent is null ? t : t * (1.5 - (0.5 * t));
            return (
                double.Lerp(From.Angle, To.Angle, turn) + wiggle,
                double.Lerp(From.Level, To.Level, t) + (0.3 * wiggle)
            );
        }
    }

    internal sealed record State(
        Vector3D Origin,
        Matrix3 Pose,
        Vector3D Cavity,
        Vector3D Outer,
        Vector3D RightCentre,
        Vector3D RightCavity,
        Vector3D RightOuter
    )
    {
        public Solid Cap(double perMm, Vector3D axes, Vector3D offset) =>
            Solid
                .Ellipsoid(perMm, Origin + (Pose * offset), Pose * Matrix3.Diagonal(axes))
                .Cut(Pose * new Vector3D(0, 0, -1), Origin + (Pose * new Vector3D(0, 0, -Base * Cavity.Z)));

        // Just outside whichever ventricle reaches further, smoothly across the grooves. Level 1 is the apex.
        public Vector3D Surface((double Angle, double Level) place, double twist)
        {
            double z = place.Level * (place.Level < 0 ? Cavity.Z : Outer.Z);
            var outward = new Vector3D(
                Math.Cos(place.Angle + (twist * place.Level)),
                Math.Sin(place.Angle + (twist * place.Level)),
                0
            );
            double Reach(Vector3D axes, Vector3D centre)
            {
                Vector3D o = (new Vector3D(0, 0, z) - centre).Over(axes),
                    d = outward.Over(axes);
                return Math.Max(-o.Dot(d) + Math.Sqrt(Math.Max(d.Dot(d) - Numbers.Square(o.Cross(d).Length), 0)), 0)
                    / d.Dot(d);
            }

            (double left, double right) = (Reach(Outer, default), Reach(RightOuter, RightCentre));
            return Origin
                + (
                    Pose
                    * ((outward * (((left + right + double.Hypot(left - right, 3)) / 2) + 1.5)) + new Vector3D(0, 0, z))
                );
        }
    }
}
