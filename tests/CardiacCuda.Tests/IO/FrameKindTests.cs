using System.Text.Json.Nodes;
using CardiacCuda.Corrections;

namespace CardiacCuda.Tests.IO;

/// <summary>Frames that are not plain: shaded by a collimator, filtered already, or in another scale.</summary>
public sealed class FrameKindTests : IDisposable
{
    private const int Columns = 128;
    private const int Rows = 112;

    private static readonly Grid Voxels = Grid.Cube(32, 3);
    private static readonly Phantom Ball = new(
        [Solid.Ball(0.02, new(4, 2, 0), 45), Solid.Ball(0.02, new(22, 8, 10), 10)],
        []
    );

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("round", 0.001, 0, 0)]
    [InlineData("round", 0, 0, 90)]
    [InlineData("round", 0.05, 3, 0)]
    [InlineData("top", 0.02, 0, 0)]
    [InlineData("corner", 0.02, 2, 0)]
    [InlineData("diamond", 0.1, 0, 0)]
    public void ShadowsOfAnyShapeAreLeftOut(string shape, double transmission, double penumbra, double turnDegrees)
    {
        double Inside(double x, double y) =>
            shape switch
            {
                "round" => 52 - double.Hypot(x - 2, y + 1),
                "top" => y + 47,
                "corner" => (75 - x - y) / Math.Sqrt(2),
                _ => (72 - Math.Abs(x) - Math.Abs(y)) / Math.Sqrt(2),
            };
        double Passed(int n) =>
            double.Lerp(
                transmission,
                1,
                Math.Clamp(0.5 + (Inside((n % Columns) - 63.5, (n / Columns % Rows) - 55.5) / (penumbra + 1e-9)), 0, 1)
            );

        ScanGeometry geometry = Circle(200, turnDegrees);
        float[] counts = Counts.Of(Ball.Frames(geometry), Columns * Rows, _ => 40000);
        using var plain = new Scan(new Counts(counts, Columns, Rows), geometry);
        using var shaded = new Scan(
            new Counts([.. counts.Select((count, n) => (float)Math.Round(count * Passed(n)))], Columns, Rows),
            geometry
        );
        using Volume expected = Phantom.Reconstruct(plain, Voxels);
        using Volume volume = Phantom.Reconstruct(shaded, Voxels);

        Assert.InRange(volume.Rms(expected, 42), 0, 2);
        Assert.Contains("collimator", Assert.Single(volume.Report.Warnings));
    }

    [Fact]
    public void ARoundFieldIsFoundInLineIntegralsToo()
    {
        ScanGeometry geometry = Circle(200, 0);
        float[] frames =
        [
            .. Ball.Frames(geometry)
                .Select((value, n) => double.Hypot((n % Columns) - 63.5, (n / Columns % Rows) - 55.5) < 52 ? value : 7),
        ];
        using var shaded = new Scan(FrameSource.FromMemory(frames, Columns, Rows), geometry);
        using Volume volume = Phantom.Reconstruct(shaded, Voxels);

        Assert.InRange(volume.Mean(new(-10, -10, 0), 15), -3, 3);
    }

    [Fact]
    public void RecordedExposuresCarryTheLevelOfAirToFramesThatShowNone()
    {
        Thumbnail Frame(Func<int, float> value) =>
            new([.. Enumerable.Range(0, 64 * 64).Select(n => value(n % 64))], 64, 64);
        var withAir = Frame(x => x < 20 ? 1000 : 100);
        var covered = Frame(x => 30 * MathF.Pow(1.05f, x));

        Assert.Equal(3000, new AirLevels([(0, withAir), (1, covered)], [1, 3]).Of(1, covered), 1e-3);
    }

    [Theory]
    [InlineData(0.02, 30, true)]
    [InlineData(0.15, 30, true)]
    [InlineData(0.06, 150, false)]
    public void TheEdgeOfAStillCylinderIsNoShadow(double perMm, double radius, bool inverted)
    {
        ScanGeometry circle = Circle(360, 0);
        var geometry = new ScanGeometry(circle.Views.Select(Phantom.Shifted(inverted ? 0 : -150)), Columns, Rows);
        var rod = new Phantom(
            [Solid.Cylinder(perMm, default, new(radius, 0, 0), new(0, radius, 0), new(0, 0, 300))],
            []
        );
        float[] counts = Counts.Of(rod.Frames(geometry), Columns * Rows, _ => 4095);
        using var scan = new Scan(
            new Counts(inverted ? [.. counts.Select(count => 4095 - count)] : counts, Columns, Rows),
            null
        );

        Assert.Null(ShadowSearch.Find(scan, [0, 20, 40, 60], 1, default));
    }

    [Theory]
    [InlineData(360, 1)]
    [InlineData(-200, 1)]
    [InlineData(200, 2)]
    public void FilteredFramesAreNoticedAndThenOnlyBackprojected(double arc, double hu)
    {
        static double Ramp(int offset) => offset == 0 ? 0.25 : -(offset & 1) / Numbers.Square(Math.PI * offset);

        ScanGeometry geometry = Circle(arc, 0);
        float[] taps = [.. Enumerable.Range(-Columns, 2 * Columns).Select(offset => (float)Ramp(offset))];
        float[] rows =
        [
            .. Ball.Frames(geometry)
                .Chunk(Columns)
                .SelectMany(row =>
                    Enumerable.Range(0, Columns).Select(x => (float)Signals.Dot(row, taps.AsSpan(Columns - x, Columns)))
                ),
        ];
        using var filtered = new Scan(FrameSource.FromMemory(rows, Columns, Rows), geometry);
        ScanWriter.Write(filtered, folder["scan.json"], 1, null, default);
        using Scan plain = Ball.Scan(geometry);
        using Volume expected = Phantom.Reconstruct(plain, Voxels, new() { Filter = RampFilter.Ramp });

        Assert.Contains("--filtered", Reconstruct()["warnings"]![0]!.ToString());
        Assert.Empty(Reconstruct("--filtered")["warnings"]!.AsArray());
        using Volume volume = VolumeFiles.Load(folder["v.mha"]);
        Assert.InRange(volume.Rms(expected, 42), 0, hu);
    }

    [Theory]
    [InlineData(0.1f, 1)]
    [InlineData(1, 0)]
    [InlineData(10, 1)]
    public void AnotherScaleForWaterIsPointedOut(float scale, int warnings)
    {
        ScanGeometry geometry = Circle(200, 0);
        using var scan = new Scan(
            FrameSource.FromMemory(Array.ConvertAll(Ball.Frames(geometry), value => scale * value), Columns, Rows),
            geometry
        );
        ScanWriter.Write(scan, folder["scan.json"], 1, null, default);

        Assert.Equal(
            warnings,
            Reconstruct()["warnings"]!.AsArray().Count(warning => warning!.ToString().Contains("--water"))
        );
    }

    public void Dispose() => folder.Dispose();

    private static ScanGeometry Circle(double arc, double turnDegrees) =>
        new CircularOrbit(750, 1200, arc) { DetectorTurnDegrees = turnDegrees }.On(80, Columns, Rows, 1.8);

    private JsonNode Reconstruct(params string[] more) =>
        Programs
            .Cardiac([
                "reconstruct",
                folder["scan.json"],
                "--size",
                "32",
                "--spacing",
                "3",
                "-o",
                folder["v.mha"],
                "--json",
                .. more,
            ])
            .Json;
}
