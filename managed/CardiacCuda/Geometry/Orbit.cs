namespace CardiacCuda.Geometry;

/// <summary>What a scan's matrices say about its motion: axis, angles, sweeps and field of view.</summary>
internal sealed class Orbit
{
    private const double Degree = Math.PI / 180;

    private readonly List<string> warnings = [];
    private readonly string? source;

    public Orbit(ScanGeometry geometry)
    {
        source = geometry.Source;
        Circle circle = Circle.Fit([.. geometry.Views.Select(view => view.Source)])
            ?? throw InvalidInputException.In(
                source,
                "the source does not turn round an axis, so no volume can be reconstructed from these views."
            );
        Views = [.. geometry.Views.Select(view => view.Facing(circle.Centre))];
        Fan = Fan.Measure(Views, circle, geometry.Columns, geometry.Rows);

        double[] angles = [.. Views.Select(view => circle.AngleOf(view.Source - circle.Centre))];
        (double start, Arc) = ArcOf(angles);
        Circle = circle with { Zero = circle.Outward(start) };
        Angles = [.. angles.Select(angle => Numbers.Wrap(angle - start, Math.Tau))];
        double gap = Math.Tau - Arc;
        double[] sorted = [.. Angles];
        Array.Sort(sorted);
        double step = Station.TypicalStep(sorted);

        // Short-scan weights are exact for a centred detector, so only an offset one needs a gap bridged.
        IsClosed = gap < 90 * Degree && gap <= Math.Max(2.5 * step, (Fan.IsOffset ? 20 : 3) * Degree);
        Sweeps = Sweep.Find(Angles);
        Stations = Station.Group(Angles, Sweeps.MaxBy(sweep => sweep.Count), IsClosed);
        FramesPerAngle = (int)Stations.Select(station => (double)station.Frames.Length).Median();
        Check(step);
    }

    /// <summary>The views, signed so that what they see has a positive depth.</summary>
    public ProjectionMatrix[] Views { get; }

    public Circle Circle { get; }

    public Fan Fan { get; }

    /// <summary>Radians from the start of the arc, one a frame.</summary>
    public double[] Angles { get; }

    /// <summary>Radians from the first angle to the last.</summary>
    public double Arc { get; }

    public bool IsClosed { get; }

    public Sweep[] Sweeps { get; }

    public Station[] Stations { get; }

    /// <summary>How many frames a typical angle has. With two or more, gating can choose at each angle.</summary>
    public int FramesPerAngle { get; }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Whether the two halves of a full circle each see one side of the object.</summary>
    public bool IsHalfFan => IsClosed && Fan.IsOffset;

    public double FieldRadiusMm => Circle.Radius * Math.Sin(Math.Atan(IsHalfFan ? Fan.Wide : Fan.Narrow));

    public Vector3D FieldCentre => Circle.Centre + (Circle.Axis * ((Fan.Bottom + Fan.Top) / 2));

    /// <summary>The size of the box round the field of view.</summary>
    public Vector3D FieldExtentMm
    {
        get
        {
            double Extent(double along) =>
                (2 * FieldRadiusMm * Math.Sqrt(Math.Max(1 - (along * along), 0)))
                + ((Fan.Top - Fan.Bottom) * Math.Abs(along));
            return new(Extent(Circle.Axis.X), Extent(Circle.Axis.Y), Extent(Circle.Axis.Z));
        }
    }

    /// <summary>The unit that the distances seem to be in, when they are too small for a medical scanner in millimetres.</summary>
    public string? LikelyUnit =>
        Circle.Radius < 3 ? "metres"
        : Circle.Radius is > 30 and < 160 ? "centimetres"
        : null;

    /// <summary>The arc starts after the widest gap between angles, whatever their order.</summary>
    public static (double Start, double Length) ArcOf(double[] angles)
    {
        double[] sorted = [.. angles];
        Array.Sort(sorted);
        (double start, double gap) = (sorted[0], sorted[0] + Math.Tau - sorted[^1]);
        for (int n = 1; n < sorted.Length; n++)
        {
            (start, gap) = sorted[n] - sorted[n - 1] > gap ? (sorted[n], sorted[n] - sorted[n - 1]) : (start, gap);
        }

        return (start, Math.Tau - gap);
    }

    /// <summary>To a frame's pixels, from millimetres across and along the axis on the plane through the field's centre that faces its source.</summary>
    public Matrix3 FacingPlane(int frame) =>
        Views[frame].Linear
        * Matrix3.FromColumns(
            Circle.Outward(Angles[frame] + (Math.PI / 2)),
            Circle.Axis,
            FieldCentre - Views[frame].Source
        );

    /// <summary>Evenly spread frames, at most one an angle, in order of angle.</summary>
    public int[] Sample(int most)
    {
        int count = Math.Min(most, Stations.Length);
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(n => Stations[(int)Math.Round(n * (Stations.Length - 1.0) / Math.Max(count - 1, 1))].Frames[0]),
        ];
    }

    private void Check(double step)
    {
        if (Arc < 14 * Degree)
        {
            throw InvalidInputException.In(
                source,
                $"the views span only {Arc / Degree:0.##}°; the angles are probably in radians, and must be in degrees."
            );
        }

        if (Fan.Wide > 1)
        {
            throw InvalidInputException.In(
                source,
                $"the fan is {(Math.Atan(Fan.Behind) + Math.Atan(Fan.Ahead)) / Degree:0}° wide with the source {Circle.Radius:G4} mm from the axis; "
                    + (
                        LikelyUnit is null
                            ? "the detector's pixel size does not fit these distances."
                            : $"the distances are probably in {LikelyUnit}, and must be in millimetres."
                    )
            );
        }

        if (Fan.Narrow <= 0 || Fan.Top <= Fan.Bottom)
        {
            throw InvalidInputException.In(
                source,
                "the axis of rotation is not on the detector in every view; check that the geometry and the frames have the same pixel size and origin."
            );
        }

        if (LikelyUnit is not null)
        {
            Warn(
                $"the source is {Circle.Radius:G4} mm from the axis; unless the scanner is that small, the distances are in {LikelyUnit} and must be in millimetres."
            );
        }

        double needed = Math.PI + (2 * Math.Atan(Fan.Narrow));
        if (!IsClosed && Arc + step < needed - (2 * Degree))
        {
            Warn(
                $"the views span {Arc / Degree:0.#}° and a complete scan needs {needed / Degree:0.#}° (180° and the fan); expect shading and streaks."
            );
        }

        double widest = Stations.Zip(Stations.Skip(1), (a, b) => b.Angle - a.Angle).DefaultIfEmpty().Max();
        if (widest > Math.Max(10 * Degree, 5 * step))
        {
            Warn($"there is a gap of {widest / Degree:0.#}° between neighbouring views; expect streaks.");
        }
    }

    private void Warn(string cause) => warnings.Add(InvalidInputException.About(source, cause));
}
