using System.Numerics;
using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;

namespace CardiacCuda.Simulation;

/// <summary>The points x with |Map · (x − Centre)| ≤ 1: an ellipsoid, or a cylinder when a row of the map is zero.</summary>
internal readonly record struct Quadric(Matrix3 Map, Vector3D Centre);

/// <summary>The points x with Normal · (x − Point) ≤ 0.</summary>
internal readonly record struct HalfSpace(Vector3D Normal, Vector3D Point);

/// <summary>A convex solid that adds an attenuation. A ray's chord through it is known in closed form.</summary>
/// <param name="PerMm">What it adds to the attenuation of whatever else is there.</param>
/// <param name="Quadrics">It lies inside all of these.</param>
/// <param name="Cuts">And inside all of these.</param>
/// <param name="Low">The lowest corner of a box round it.</param>
/// <param name="High">The highest.</param>
internal sealed record Solid(double PerMm, Quadric[] Quadrics, HalfSpace[] Cuts, Vector3D Low, Vector3D High)
{
    /// <summary>False if its box shows that it is empty.</summary>
    public bool HasRoom => Low.X < High.X && Low.Y < High.Y && Low.Z < High.Z;

    /// <summary>An ellipsoid whose half-axes are the columns of <paramref name="axes"/>.</summary>
    public static Solid Ellipsoid(double perMm, Vector3D centre, Matrix3 axes)
    {
        var reach = new Vector3D(axes.A.Length, axes.B.Length, axes.C.Length);
        return new(perMm, [new(axes.Inverse, centre)], [], centre - reach, centre + reach);
    }

    public static Solid Ball(double perMm, Vector3D centre, double radius) =>
        Ellipsoid(perMm, centre, Matrix3.Identity * radius);

    /// <summary>An elliptic cylinder with two half-axes, which reaches <paramref name="half"/> each way from its centre.</summary>
    public static Solid Cylinder(double perMm, Vector3D centre, Vector3D a, Vector3D b, Vector3D half)
    {
        var axes = Matrix3.FromColumns(a, b, half);
        static double Reach(Vector3D row) => double.Hypot(row.X, row.Y) + Math.Abs(row.Z);
        var reach = new Vector3D(Reach(axes.A), Reach(axes.B), Reach(axes.C));
        Matrix3 map = axes.Inverse;
        return new(
            perMm,
            [new(map with { C = default }, centre)],
            [new(map.C, centre + half), new(map.C * -1, centre - half)],
            centre - reach,
            centre + reach
        );
    }

    /// <summary>A round tube through points. Its segments are mitred, so they neither overlap nor leave gaps.</summary>
    public static Solid[] Tube(double perMm, IReadOnlyList<Vector3D> points, IReadOnlyList<double> radii)
    {
        Vector3D Direction(int segment) =>
            (
                points[Math.Clamp(segment, 0, points.Count - 2) + 1] - points[Math.Clamp(segment, 0, points.Count - 2)]
            ).Unit;
        return
        [
            .. Enumerable
                .Range(0, points.Count - 1)
                .Select(n =>
                {
                    Vector3D along = Direction(n);
                    Vector3D across = along.Perpendicular;
                    double radius = (radii[n] + radii[n + 1]) / 2;
                    Vector3D half = ((points[n + 1] - points[n]) * 0.5) + (along * radius);
                    return Cylinder(
                        perMm,
                        (points[n] + points[n + 1]) * 0.5,
                        across * radius,
                        along.Cross(across) * radius,
                        half
                    ) with
                    {
                        Cuts =
                        [
                            new((Direction(n - 1) + along) * -1, points[n]),
                            new(along + Direction(n + 1), points[n + 1]),
                        ],
                    };
                }),
        ];
    }

    /// <summary>The sum of attenuation times volume, for solids that all lie in the first one's box.</summary>
    public static double Mass(Solid[] solids)
    {
        const int Lines = 100;
        double sum = 0;
        for (int n = 0; n < Lines * Lines && solids.Length > 0; n++)
        {
            Vector3D size = solids[0].High - solids[0].Low,
                origin = solids[0].Low + size.Times(new(0, ((n % Lines) + 0.5) / Lines, ((n / Lines) + 0.5) / Lines));
            sum +=
                size.Y
                * size.Z
                * solids.Sum(solid =>
                    solid.Chord(origin, Vector3D.Along(0)) is (double enter, double leave) && enter < leave
                        ? solid.PerMm * (leave - enter)
                        : 0
                );
        }

        return sum / (Lines * Lines);
    }

    public Solid Cut(Vector3D outward, Vector3D point) => this with { Cuts = [.. Cuts, new(outward, point)] };

    /// <summary>The part of this solid that lies inside another.</summary>
    public Solid Within(Solid other) =>
        new(
            PerMm,
            [.. Quadrics, .. other.Quadrics],
            [.. Cuts, .. other.Cuts],
            new(Math.Max(Low.X, other.Low.X), Math.Max(Low.Y, other.Low.Y), Math.Max(Low.Z, other.Low.Z)),
            new(Math.Min(High.X, other.High.X), Math.Min(High.Y, other.High.Y), Math.Min(High.Z, other.High.Z))
        );

    /// <summary>This solid without what it shares with others, which must not overlap each other.</summary>
    public IEnumerable<Solid> Except(params IEnumerable<Solid> others) =>
        others.Select(other => Within(other) with { PerMm = -PerMm }).Where(shared => shared.HasRoom).Prepend(this);

    /// <summary>Some solids that may overlap, with this one in place of whatever they add within it.</summary>
    public List<Solid> PaintedOver(IEnumerable<Solid> below) =>
        [.. below.SelectMany(solid => solid.Except(this)), this];

    /// <summary>The solid after a linear map about the origin.</summary>
    public Solid Moved(Matrix3 motion)
    {
        static Vector3D Abs(Vector3D v) => new(Math.Abs(v.X), Math.Abs(v.Y), Math.Abs(v.Z));
        Matrix3 back = motion.Inverse;
        Vector3D middle = motion * ((Low + High) * 0.5);
        Vector3D reach = new Matrix3(Abs(motion.A), Abs(motion.B), Abs(motion.C)) * ((High - Low) * 0.5);
        return new(
            PerMm,
            [.. Quadrics.Select(q => new Quadric(q.Map * back, motion * q.Centre))],
            [.. Cuts.Select(cut => new HalfSpace(back.Transposed * cut.Normal, motion * cut.Point))],
            middle - reach,
            middle + reach
        );
    }

    /// <summary>The parameters at which origin + t · direction enters and leaves; none when the first is not the smaller.</summary>
    public (double Enter, double Leave) Chord(Vector3D origin, Vector3D direction)
    {
        double enter = double.NegativeInfinity,
            leave = double.PositiveInfinity;
        foreach (Quadric quadric in Quadrics)
        {
            Vector3D o = quadric.Map * (origin - quadric.Centre),
                d = quadric.Map * direction,
                miss = o.Cross(d);
            double speed = d.Dot(d);
            if (speed < 1e-24 && o.Dot(o) <= 1)
            {
                continue;
            }

            if (speed <= miss.Dot(miss))
            {
                return default;
            }

            double half = Math.Sqrt(speed - miss.Dot(miss));
            (enter, leave) = (Math.Max(enter, (-o.Dot(d) - half) / speed), Math.Min(leave, (-o.Dot(d) + half) / speed));
        }

        foreach (HalfSpace cut in Cuts)
        {
            double speed = cut.Normal.Dot(direction),
                gap = cut.Normal.Dot(cut.Point - origin);
            (enter, leave) =
                speed > 0 ? (enter, Math.Min(leave, gap / speed))
                : speed < 0 ? (Math.Max(enter, gap / speed), leave)
                : gap < 0 ? default
                : (enter, leave);
        }

        return (enter, leave);
    }

    /// <summary>Adds attenuation times chord, in units of the direction, for the rays first + n · step from a source.</summary>
    /// <remarks>The row must have room for a whole vector after <paramref name="count"/> elements.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddChords(Vector3D source, Vector3D first, Vector3D step, Span<float> row, int count)
    {
        // Everything is linear in n. The large terms cancel here, in double precision.
        Span<(float At, float Slope)> lines = stackalloc (float, float)[(7 * Quadrics.Length) + (2 * Cuts.Length)];
        int used = 0;
        foreach (Quadric quadric in Quadrics)
        {
            Vector3D o = quadric.Map * (source - quadric.Centre),
                d = quadric.Map * first,
                dd = quadric.Map * step,
                miss = o.Cross(d),
                dmiss = o.Cross(dd);
            for (int axis = 0; axis < 3; axis++)
            {
                lines[used++] = ((float)d[axis], (float)dd[axis]);
                lines[used++] = ((float)miss[axis], (float)dmiss[axis]);
            }

            lines[used++] = ((float)-o.Dot(d), (float)-o.Dot(dd));
        }

        foreach (HalfSpace cut in Cuts)
        {
            lines[used++] = ((float)cut.Normal.Dot(first), (float)cut.Normal.Dot(step));
            lines[used++] = ((float)cut.Normal.Dot(cut.Point - source), 0);
        }

        for (int start = 0; start < count; start += Vector<float>.Count)
        {
            Vector<float> n = Vector<float>.Indices + new Vector<float>(start);
            Vector<float> enter = Vector<float>.Zero,
                leave = new(float.MaxValue);
            int next = 0;
            for (int q = 0; q < Quadrics.Length; q++)
            {
                Vector<float> speed = new(1e-30f),
                    miss = Vector<float>.Zero;
                for (int axis = 0; axis < 3; axis++)
                {
                    Vector<float> d = At(lines[next++], n),
                        m = At(lines[next++], n);
                    (speed, miss) = (speed + (d * d), miss + (m * m));
                }

                Vector<float> middle = At(lines[next++], n),
                    inverse = Vector<float>.One / speed;
                Vector<float> half = Vector.SquareRoot(Vector.MaxNative(speed - miss, Vector<float>.Zero));
                (enter, leave) = (
                    Vector.MaxNative(enter, (middle - half) * inverse),
                    Vector.MinNative(leave, (middle + half) * inverse)
                );
            }

            for (; next < used; next += 2)
            {
                Vector<float> speed = At(lines[next], n) + new Vector<float>(1e-30f);
                Vector<float> at = new Vector<float>(lines[next + 1].At) / speed;
                Vector<int> leaving = Vector.GreaterThan(speed, Vector<float>.Zero);
                leave = Vector.ConditionalSelect(leaving, Vector.MinNative(leave, at), leave);
                enter = Vector.ConditionalSelect(leaving, enter, Vector.MaxNative(enter, at));
            }

            (
                new Vector<float>(row[start..]) + (Vector.MaxNative(leave - enter, Vector<float>.Zero) * (float)PerMm)
            ).CopyTo(row[start..]);
        }
    }

    private static Vector<float> At((float At, float Slope) line, Vector<float> n) =>
        new Vector<float>(line.At) + (n * line.Slope);
}
