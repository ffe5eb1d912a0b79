using CardiacCuda.Geometry;
using CardiacCuda.Native;

namespace CardiacCuda.Corrections;

/// <summary>Estimates how far the body reaches beyond the field of view, in each direction and at each height.</summary>
/// <remarks>
/// Every parallel projection of a slice has the same integral and shows the same centre of mass. The directions that
/// are cut least give both, and what each of the others lacks of them is the mass of its two elliptical tails.
/// That assumes no material and no size, but takes the outside for as dense as the rim. Where lungs make this untrue,
/// the tails come from a <see cref="ChestModel"/>.
/// </remarks>
internal sealed class BodyOutline
{
    private const int Heights = (int)Limits.TailKnots;
    private const int Directions = 30;
    private const int Samples = 65;

    private readonly Orbit orbit;
    private readonly ScanGeometry geometry;
    private readonly (int Frame, Thumbnail Image)[] survey;
    private readonly double[] angles;
    private readonly double radius;

    // Millimetres beyond the radius, by height and by outward direction over the full circle.
    private readonly double[][] tails = new double[Heights][];

    public BodyOutline(
        ScanGeometry geometry,
        (int Frame, Thumbnail Image)[] survey,
        int threads,
        ChestModel? chest = null
    )
    {
        Chest = chest;
        (this.geometry, this.survey) = (geometry, survey);
        orbit = geometry.Orbit;
        angles = [.. survey.Select(entry => orbit.Angles[entry.Frame])];
        radius = Math.Max(
            orbit.FieldRadiusMm - (survey[0].Image.Block * orbit.Fan.PixelAlongMm / 2),
            orbit.FieldRadiusMm / 2
        );
        if (chest is null)
        {
            double[] leastCut = new double[Heights];
            Workers.For(Heights, threads, (_, knot) => (tails[knot], leastCut[knot]) = TailsAt(HeightOf(knot)));
            IsCutEverywhere = leastCut.Median() > 0.9;
        }
        else
        {
            var beyond = new ChestTails(chest, 2 * Directions, radius, threads);
            Workers.For(Heights, threads, (_, knot) => tails[knot] = TailsOfChest(beyond, knot));
            RestsOnTissue = beyond.RestOnTissue;
        }

        ReachMm = radius + tails.Max(row => row.Max());
    }

    /// <summary>A guess from no frame at all: a body that is somewhat wider than the field of view on every side.</summary>
    public BodyOutline(ScanGeometry geometry)
    {
        (this.geometry, orbit, survey, angles, radius) = (
            geometry,
            geometry.Orbit,
            [],
            [],
            geometry.Orbit.FieldRadiusMm
        );
        Array.Fill(tails, [.. Enumerable.Repeat(Longest(0.4), 2 * Directions)]);
        ReachMm = radius + tails[0][0];
    }

    /// <summary>The farthest that the body gets from the axis.</summary>
    public double ReachMm { get; }

    /// <summary>Whether no direction shows nearly all of a slice, so that its mass is extrapolated too.</summary>
    public bool IsCutEverywhere { get; }

    /// <summary>The model that the tails follow, if the body is a chest.</summary>
    public ChestModel? Chest { get; }

    /// <summary>Whether so much of a chest is outside that the level inside depends on what it is taken to be.</summary>
    public bool RestsOnTissue { get; }

    /// <summary>The shape of the tail of an ellipse that is cut at a distance from its centre.</summary>
    public static double Bulge(double length, double cut) => length / ((2 * cut) + length);

    /// <summary>Where a height above the orbit's plane lies among the knots.</summary>
    public double KnotOf(double heightMm) =>
        ((heightMm - orbit.Fan.Bottom) / (orbit.Fan.Top - orbit.Fan.Bottom) * Heights) - 0.5;

    /// <summary>How far from the axis the body's shadow ends, in the outward direction at an angle of the orbit.</summary>
    public double Reach(int knot, double radians)
    {
        double at = Numbers.Wrap(radians, Math.Tau) / Math.PI * Directions;
        return radius
            + double.Lerp(
                tails[knot][(int)at % (2 * Directions)],
                tails[knot][((int)at + 1) % (2 * Directions)],
                at % 1
            );
    }

    private double HeightOf(int knot) => double.Lerp(orbit.Fan.Bottom, orbit.Fan.Top, (knot + 0.5) / Heights);

    private double[] TailsOfChest(ChestTails beyond, int knot)
    {
        // An edge that is nearly air cannot stand for much, whatever lies farther out.
        const double RadiiPerLineIntegral = 2;
        double[] lengths = new double[2 * Directions];
        for (int d = 0; d < lengths.Length; d++)
        {
            double edge = Math.Max(LineIntegral(Math.PI * d / Directions, radius, HeightOf(knot)), 0);
            lengths[d] = beyond.Length(d, knot, edge, Longest(RadiiPerLineIntegral * edge));
        }

        return lengths;
    }

    // The integral of sqrt((1 - x)(1 + bulge x)) over [0, 1], to half a per cent.
    private double Fullness(double length) => (2.0 / 3) + (0.12 * Bulge(length, radius));

    // Also the sum of both edges, over the peak, in the direction that is cut least.
    private (double[] Lengths, double LeastCut) TailsAt(double height)
    {
        Profile[] profiles =
        [
            .. Enumerable.Range(0, Directions).Select(d => Measure(Math.PI * d / Directions, height)),
        ];
        double peak = Math.Max(profiles.Max(profile => profile.Values.Max()), 1e-9);

        // Weighted least squares for the slice's mass and its first moments, with each tail guessed from its own slope.
        // The least cut directions are those that show the most mass; a low edge may only be a lung.
        double fullest = profiles.Max(profile => profile.Mass) + 1e-30;
        Matrix3 normal = default;
        Vector3D right = default;
        foreach (Profile profile in profiles)
        {
            double[] p = profile.Values;
            double weight = Math.Pow(1.02 - (profile.Mass / fullest), -3);
            (double low, double high) = (FittedTail(p, 0, 1, peak), FittedTail(p, Samples - 1, -1, peak));
            double moment = profile.Moment + (high * Lever(high, p[^1])) - (low * Lever(low, p[0]));
            normal += (Matrix3.Outer(profile.Outward, profile.Outward) + Matrix3.Diagonal(new(0, 0, 1))) * weight;
            right += ((profile.Outward * moment) + new Vector3D(0, 0, profile.Mass + low + high)) * weight;
        }

        Vector3D slice = normal.Inverse * right;
        double[] lengths = new double[2 * Directions];
        foreach ((int d, Profile profile) in profiles.Index())
        {
            (double lowEdge, double highEdge) = (profile.Values[0], profile.Values[^1]);
            double mass = Math.Max(slice.Z - profile.Mass, 0),
                moment = slice.Dot(profile.Outward) - profile.Moment,
                high = mass / 2;
            for (int round = 0; round < 4; round++)
            {
                (double lowLever, double highLever) = (Lever(mass - high, lowEdge), Lever(high, highEdge));
                high = Math.Clamp((moment + (lowLever * mass)) / (lowLever + highLever), 0, mass);
            }

            // What one side cannot hold, because its edge is near the skin, belongs to the other.
            double Capacity(double edge) => edge * Longest(8 * edge / peak) * Fullness(0);
            high = Math.Min(Math.Max(high, mass - Capacity(lowEdge)), Capacity(highEdge));
            lengths[d] = highEdge > 0.02 * peak ? Length(high, highEdge) : 0;
            lengths[d + Directions] =
                lowEdge > 0.02 * peak ? Length(Math.Min(mass - high, Capacity(lowEdge)), lowEdge) : 0;
        }

        return (lengths, profiles.Min(profile => profile.Values[0] + profile.Values[^1]) / peak);
    }

    private Profile Measure(double angle, double height)
    {
        double step = 2 * radius / (Samples - 1),
            mass = 0,
            moment = 0;
        double[] values = new double[Samples];
        for (int n = 0; n < Samples; n++)
        {
            values[n] = Math.Max(LineIntegral(angle, (n * step) - radius, height), 0);
            double share = values[n] * (n is 0 or Samples - 1 ? step / 2 : step);
            (mass, moment) = (mass + share, moment + (share * ((n * step) - radius)));
        }

        return new(values, new(Math.Cos(angle), Math.Sin(angle), 0), mass, moment);
    }

    private double Length(double mass, double edge) =>
        mass > 0 && edge > 0 ? mass / edge / Fullness(mass / edge / Fullness(0)) : 0;

    // How far a tail's centre of mass is from the axis.
    private double Lever(double mass, double edge) => radius + (0.4 * Math.Min(Length(mass, edge), 2 * radius));

    // A tail of so many radii, as far as the orbit has room for it.
    private double Longest(double radii) =>
        Math.Max(Math.Min(radius * Math.Min(radii, 2), (0.8 * orbit.Circle.Radius) - radius), 0);

    // The mass beyond one end of a profile, from the ellipse p² = a - b s² that fits its outer part.
    private double FittedTail(double[] profile, int end, int inward, double peak)
    {
        const int Count = Samples / 8;
        double sumX = 0,
            sumY = 0,
            sumXX = 0,
            sumXY = 0;
        for (int n = 0; n < Count; n++)
        {
            double x = Numbers.Square(1 - (2.0 * n / (Samples - 1)));
            double y = Numbers.Square(profile[end + (inward * n)]);
            (sumX, sumY, sumXX, sumXY) = (sumX + x, sumY + y, sumXX + (x * x), sumXY + (x * y));
        }

        double fall = -((Count * sumXY) - (sumX * sumY)) / ((Count * sumXX) - (sumX * sumX));
        double edge = profile[end];

        // Where the profile does not fall outward (a lung, a rib), the ellipse through its edge and its peak stands in.
        fall = fall > 0 ? fall : Math.Max((peak * peak) - (edge * edge), 1e-18);

        // Near its rim the chord of an ellipse grows with the root of the distance, so a low edge is close to the skin.
        double length = Math.Min(
            radius * (Math.Sqrt(1 + (edge * edge / fall)) - 1),
            Longest(1.5 * Numbers.Square(edge / peak))
        );
        return edge * length * Fullness(length);
    }

    // The ray at a signed distance from the axis, in the outward direction at `angle`, as the survey saw it from either end.
    private double LineIntegral(double angle, double offset, double height)
    {
        Circle circle = orbit.Circle;
        Vector3D point = circle.Centre + (circle.Outward(angle) * offset) + (circle.Axis * height);
        double half = Math.Acos(offset / circle.Radius);
        double sum = 0,
            weights = 0;
        for (int end = -1; end <= 1; end += 2)
        {
            double source = Numbers.Wrap(angle + (end * half), Math.Tau);
            int next = Array.BinarySearch(angles, source);
            next = next < 0 ? ~next : next;
            int before = (next + angles.Length - 1) % angles.Length;
            next %= angles.Length;
            double toBefore = Numbers.Wrap(source - angles[before], Math.Tau);
            double toNext = Numbers.Wrap(angles[next] - source, Math.Tau);

            // Beyond the ends of a short arc the nearest view counts, but only if nothing else does.
            bool inArc = orbit.IsClosed || next > 0;
            foreach ((int view, double distance) in (ReadOnlySpan<(int, double)>)[(before, toBefore), (next, toNext)])
            {
                (double column, double row) = orbit.Views[survey[view].Frame].Project(point);
                double across = orbit.Fan.Turned ? row / (geometry.Rows - 1) : column / (geometry.Columns - 1);
                double weight =
                    (inArc ? 1 - (distance / (toBefore + toNext + 1e-12)) : 1e-6 / (1e-2 + (distance * distance)))
                    * (across is > -0.01 and < 1.01 ? 1 : 1e-9);
                sum += weight * survey[view].Image.At(column, row);
                weights += weight;
            }
        }

        return sum / weights;
    }

    // A parallel projection of a slice within the field of view, with its integral and first moment.
    private sealed record Profile(double[] Values, Vector3D Outward, double Mass, double Moment);
}
