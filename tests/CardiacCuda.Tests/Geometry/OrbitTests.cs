namespace CardiacCuda.Tests.Geometry;

public sealed class OrbitTests
{
    [Fact]
    public void AxisCentreRadiusAndArcComeFromTheMatrices()
    {
        Matrix3 turn = Matrix3.Rotation(new Vector3D(1, 2, 0.5).Unit, 0.9);
        Orbit orbit = Phantom.Views(Phantom.Steps(300, 95, 80), view => view.Moved(turn, new(10, -20, 30))).Orbit;
        Assert.InRange((orbit.Circle.Axis - (turn * new Vector3D(0, 0, 1))).Length, 0, 1e-9);
        Assert.True(Assert.Single(orbit.Sweeps).Turn < 0);
        Assert.InRange((orbit.Circle.Centre - new Vector3D(10, -20, 30)).Length, 0, 1e-6);
        Assert.Equal(800, orbit.Circle.Radius, 1e-6);
        Assert.Equal(205, double.RadiansToDegrees(orbit.Arc), 1e-6);
        Assert.Equal(800 * Math.Sin(Math.Atan(123.5 * 1.54 / 1200)), orbit.FieldRadiusMm, 1e-6);
    }

    [Theory]
    [InlineData("alternating", 4, 50)]
    [InlineData("alternating, jittered", 4, 50)]
    [InlineData("alternating, resting", 4, 56)]
    [InlineData("forward only", 4, 50)]
    [InlineData("turns", 4, 50)]
    public void SweepsAreFound(string kind, int sweeps, int frames)
    {
        var random = new Random(1);
        double[] once = kind == "turns" ? [.. Phantom.Steps(0, 352.8, 50)] : [.. Phantom.Steps(0, 200, 50)];
        once = kind.EndsWith("resting", StringComparison.Ordinal) ? [0, 0, 0, .. once, 200, 200, 200] : once;
        Orbit orbit = Phantom
            .Views(
                Enumerable
                    .Range(0, sweeps)
                    .SelectMany(n => n % 2 == 1 && kind.StartsWith('a') ? once.Reverse() : once)
                    .Select(angle =>
                        angle + (kind.EndsWith("jittered", StringComparison.Ordinal) ? 0.2 * random.Normal() : 0)
                    )
                    .ToArray()
            )
            .Orbit;
        Assert.Equal(Enumerable.Repeat(frames, sweeps), orbit.Sweeps.Select(sweep => sweep.Count));
        Assert.Equal(50, orbit.Stations.Length);
        Assert.Equal(sweeps, orbit.FramesPerAngle);
        Assert.Equal(
            kind.StartsWith('a') ? [1, -1, 1, -1] : [1, 1, 1, 1],
            orbit.Sweeps.Select(sweep => Math.Sign(sweep.Turn))
        );
    }

    [Theory]
    [InlineData(1.0 / 3, false)]
    [InlineData(99, true)]
    public void OnlyARealOffsetIsAHalfFan(double pixels, bool halfFan) =>
        Assert.Equal(halfFan, Phantom.Views(Phantom.Steps(0, 358, 180), Phantom.Shifted(pixels)).Orbit.IsHalfFan);

    [Fact]
    public void AnglesInRadiansAreNamed() =>
        Measures.AssertRefused(() => _ = Phantom.Views(Phantom.Steps(0, 3.49, 100)).Orbit, "radians");

    [Theory]
    [InlineData(0.001, "metres")]
    [InlineData(0.1, "centimetres")]
    public void DistancesInOtherUnitsAreNamed(double scale, string unit)
    {
        Assert.Contains(
            $"in {unit}",
            Assert.Single(
                Phantom.Views(Phantom.Steps(0, 200, 100), view => view.Moved(Matrix3.Identity * scale)).Orbit.Warnings
            )
        );
        Protocol mixed = Phantom.Protocol with { SourceToAxisMm = 800 * scale, SourceToDetectorMm = 1200 * scale };
        Measures.AssertRefused(
            () => _ = Phantom.Views(Phantom.Steps(0, 200, 100), protocol: mixed).Orbit,
            $"in {unit}"
        );
    }

    [Fact]
    public void ASourceThatStandsStillIsRefused() =>
        Measures.AssertRefused(() => _ = Phantom.Views(Enumerable.Repeat(30.0, 50)).Orbit, "does not turn");

    [Fact]
    public void AMissingWedgeIsReported() =>
        Assert.Contains(
            "gap of 30°",
            Assert.Single(Phantom.Views([.. Phantom.Steps(0, 80, 81), .. Phantom.Steps(110, 200, 91)]).Orbit.Warnings)
        );
}
