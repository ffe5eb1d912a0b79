using System.Runtime.InteropServices;
using System.Text.Json;

namespace CardiacCuda.Tests.IO;

/// <summary>One run with pixels that are not square and a cranial angle, as pydicom writes it in many forms, and as MetaImage with matrices.</summary>
public sealed class DicomRuns : IDisposable
{
    public const int Frames = 81,
        Columns = 90,
        Rows = 64;
    public const double StepSeconds = 0.05;

    /// <summary>To the patient's left, front and head.</summary>
    public static readonly Vector3D Marker = new(36, -24, 18);

    private const double Cranial = 8;

    private readonly TempFolder folder = new();

    public DicomRuns()
    {
        double[] angles = [.. Phantom.Steps(-100, 100, Frames)];
        var geometry = new ScanGeometry(angles.Select(View), Columns, Rows);
        float[] counts = Counts.Of(
            new Phantom([Solid.Ball(0.02, default, 75), Solid.Ball(0.02, Marker, 10)], []).Frames(geometry),
            Columns * Rows,
            _ => 4000
        );
        using var frames = new Counts(counts, Columns, Rows);
        frames.Save(folder["frames.mha"], 1, 1, null, default);
        CardiacCuda.IO.Text.MatrixText.Write(folder["geometry.txt"], geometry.Views);
        folder.Write("frames.raw", MemoryMarshal.AsBytes<ushort>([.. counts.Select(count => (ushort)count)]).ToArray());
        folder.Write(
            "run.json",
            JsonSerializer.Serialize(
                new
                {
                    rows = Rows,
                    columns = Columns,
                    angles,
                    stepMs = 1000 * StepSeconds,
                    secondary = Cranial,
                    spacing = (double[])[4.5, 3.5],
                }
            )
        );
        Assert.Equal(
            new(0, "", ""),
            Programs.Run("/usr/bin/python3", [Path.Combine(Places.Root, "tests", "peers", "write_xa.py"), folder.Path])
        );
        using Scan scan = ScanReader.Open(folder["frames.mha"], new() { GeometryFile = folder["geometry.txt"] });
        Expected = Phantom.Reconstruct(scan, Grid);
    }

    public static Grid Grid { get; } = Grid.Cube(32, 4);

    public Volume Expected { get; }

    public string this[string name] => folder[name];

    public void Dispose()
    {
        Expected.Dispose();
        folder.Dispose();
    }

    // From the front, rows run to the patient's left and columns to the feet. The C-arm leans to the head, then turns to the left.
    private static ProjectionMatrix View(double degrees)
    {
        var front = new ProjectionMatrix([
            1200 / 3.5,
            -(Columns - 1) / 2.0,
            0,
            400 * (Columns - 1),
            0,
            -(Rows - 1) / 2.0,
            -1200 / 4.5,
            400 * (Rows - 1),
            0,
            -1,
            0,
            800,
        ]);
        return front.Moved(
            Matrix3.Rotation(new(0, 0, 1), double.DegreesToRadians(degrees))
                * Matrix3.Rotation(new(-1, 0, 0), double.DegreesToRadians(Cranial))
        );
    }
}
