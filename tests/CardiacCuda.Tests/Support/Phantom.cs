namespace CardiacCuda.Tests.Support;

/// <summary>A resting water body with inserts, and no symmetry that could hide a mirrored or turned volume.</summary>
internal sealed record Phantom(Solid[] Solids, (Vector3D Centre, double Hu)[] Regions)
{
    /// <summary>The clinical short scan with pixels five times as large.</summary>
    public static Protocol Protocol { get; } = Protocol.Presets["single-sweep"].Binned(5);

    public static Grid Grid { get; } = Grid.Cube(64, 3);

    /// <summary>Fits on the clinical detector.</summary>
    public static Phantom Narrow { get; } = Body(95, 75);

    /// <summary>Wider than it from the front, and about as wide from the side.</summary>
    public static Phantom Wide { get; } = Body(175, 120);

    public static Phantom Body(double halfWidth, double halfDepth) =>
        new(
            [
                Solid.Cylinder(0.02, new(4, -3, 0), new(halfWidth, 0, 0), new(0, halfDepth, 0), new(0, 0, 250)),
                Solid.Ellipsoid(0.006, new(42, 12, 9), Matrix3.Diagonal(new(22, 20, 34))),
                Solid.Ellipsoid(-0.01, new(-36, 30, -12), Matrix3.Diagonal(new(20, 22, 34))),
            ],
            [
                (new(42, 12, 9), 300),
                (new(-36, 30, -12), -500),
                (new(0, 0, 0), 0),
                (new(-42, -24, 12), 0),
                (new(18, -45, -15), 0),
                (new(6, 51, 18), 0),
                (new(69, -24, 0), 0),
            ]
        );

    public static ScanGeometry Views(
        IEnumerable<double> degrees,
        Func<ProjectionMatrix, ProjectionMatrix>? change = null,
        Protocol? protocol = null
    ) =>
        new(
            degrees.Select((protocol ?? Protocol).View).Select(change ?? (view => view)),
            (protocol ?? Protocol).Columns,
            (protocol ?? Protocol).Rows
        );

    public static IEnumerable<double> Steps(double from, double to, int count) =>
        Enumerable.Range(0, count).Select(n => from + ((to - from) * n / (count - 1)));

    public static Func<ProjectionMatrix, ProjectionMatrix> Shifted(double columns) =>
        view => view.OnDetector(new(new(1, 0, columns), new(0, 1, 0), new(0, 0, 1)));

    public static Volume Reconstruct(Scan scan, Grid? grid = null, FdkOptions? options = null)
    {
        using var device = new CpuDevice();
        return new Fdk(device, options).Reconstruct(scan, grid ?? Grid);
    }

    public Phantom Moved(Matrix3 motion) =>
        new(
            [.. Solids.Select(solid => solid.Moved(motion))],
            [.. Regions.Select(region => (motion * region.Centre, region.Hu))]
        );

    public float[] Frames(ScanGeometry geometry, int rays = 1)
    {
        int pixels = geometry.Columns * geometry.Rows;
        float[] frames = new float[geometry.Views.Count * pixels];
        Parallel.For(0, geometry.Views.Count, n =>
            Renderer.Project(
                Solids,
                geometry.Views[n].Facing(default),
                geometry.Columns,
                frames.AsSpan(n * pixels, pixels),
                rays
            )
        );
        return frames;
    }

    public Scan Scan(ScanGeometry geometry) =>
        new(FrameSource.FromMemory(Frames(geometry), geometry.Columns, geometry.Rows), geometry);

    /// <summary>The largest error of a uniform region's mean.</summary>
    public double WorstHu(Volume volume) => Regions.Max(region => Math.Abs(volume.Mean(region.Centre, 12) - region.Hu));
}
