namespace CardiacCuda.Geometry;

/// <summary>The views of a scan and the size of its detector. Everything else is derived from them.</summary>
public sealed class ScanGeometry
{
    private readonly Lazy<Orbit> orbit;

    /// <summary>Creates a geometry from one matrix a frame.</summary>
    public ScanGeometry(IEnumerable<ProjectionMatrix> views, int columns, int rows)
    {
        Views = [.. views];
        if (Views.Count == 0 || columns < 1 || rows < 1)
        {
            throw new InvalidInputException("A geometry needs at least one view and one pixel.");
        }

        Columns = columns;
        Rows = rows;
        orbit = new(() => new Orbit(this));
    }

    /// <summary>One matrix a frame.</summary>
    public IReadOnlyList<ProjectionMatrix> Views { get; }

    /// <summary>The detector's width in pixels.</summary>
    public int Columns { get; }

    /// <summary>The detector's height in pixels.</summary>
    public int Rows { get; }

    /// <summary>The file that messages name.</summary>
    internal string? Source { get; init; }

    /// <exception cref="InvalidInputException">The source does not go round anything.</exception>
    internal Orbit Orbit => orbit.Value;

    /// <summary>The geometry of frames in which each whole square of pixels has become one.</summary>
    internal ScanGeometry Binned(int bin)
    {
        double scale = 1.0 / bin,
            shift = (scale - 1) / 2;
        return new(
            Views.Select(view => view.OnDetector(new(new(scale, 0, shift), new(0, scale, shift), new(0, 0, 1)))),
            Columns / bin,
            Rows / bin
        )
        {
            Source = Source,
        };
    }

    /// <summary>Null for a run from a fixed angle.</summary>
    internal Orbit? OrbitIfTurning =>
        Views.Any(view => Math.Abs(view.Linear.C.Dot(Views[0].Linear.C)) < Math.Cos(0.01)) ? Orbit : null;
}
