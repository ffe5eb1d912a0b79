using CardiacCuda.Geometry;

namespace CardiacCuda.Simulation;

/// <summary>How a C-arm turns about z and takes its frames. Odd sweeps run backward.</summary>
internal sealed record Protocol(
    int Frames,
    int Columns,
    int Rows,
    double PixelMm,
    double ArcDegrees,
    double SweepSeconds,
    int Sweeps
)
{
    /// <summary>The papers' acquisitions, by name.</summary>
    public static IReadOnlyDictionary<string, Protocol> Presets { get; } =
        new OrderedDictionary<string, Protocol>
        {
            ["single-sweep"] = new(133, 1240, 960, 0.308, 200, 5, 1),
            ["ventricle"] = new(133, 960, 960, 0.31, 200, 5, 1),
            ["six-sweeps"] = new(191, 620, 480, 0.616, 200, 3.8, 6),
            ["four-sweeps"] = new(165, 620, 480, 0.616, 200, 6, 4),
        };

    public double SourceToAxisMm { get; init; } = 800;

    public double SourceToDetectorMm { get; init; } = 1200;

    /// <summary>The same detector with larger pixels.</summary>
    public Protocol Binned(int factor) =>
        this with
        {
            Columns = Columns / factor,
            Rows = Rows / factor,
            PixelMm = PixelMm * factor,
        };

    public ProjectionMatrix View(double degrees)
    {
        (double sin, double cos) = Math.SinCos(double.DegreesToRadians(degrees));
        Vector3D inward = new(-cos, -sin, 0);
        double focal = SourceToDetectorMm / PixelMm;
        var linear = new Matrix3(
            (new Vector3D(-sin, cos, 0) * focal) + (inward * ((Columns - 1) / 2.0)),
            new Vector3D(0, 0, -focal) + (inward * ((Rows - 1) / 2.0)),
            inward
        );
        return new(linear, linear * inward * SourceToAxisMm);
    }

    /// <summary>The source passes behind the patient, from one side to the other.</summary>
    public ScanGeometry Geometry() =>
        new(
            Enumerable
                .Range(0, Sweeps * Frames)
                .Select(n =>
                    View(90 + (ArcDegrees * (n / Frames % 2 == 0 ? 1 : -1) * ((n % Frames / (Frames - 1.0)) - 0.5)))
                ),
            Columns,
            Rows
        );
}
