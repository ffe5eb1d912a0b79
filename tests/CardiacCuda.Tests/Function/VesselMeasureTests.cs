using CardiacCuda.Function;

namespace CardiacCuda.Tests.Function;

public sealed class VesselMeasureTests
{
    private static readonly Centreline Straight = new("straight", [new(0.3, 0, -8), new(0.3, 0, 8)], [1.5, 1.5]);

    [Fact]
    public void AGaussianTubeHasItsKnownWidthAndSharpness()
    {
        using Volume volume = Fill(point => 100 + (900 * Math.Exp(-0.5 * ((point.X * point.X) + (point.Y * point.Y)))));
        IReadOnlyList<VesselSite> sites = VesselMeasures.Along(volume, Straight);
        Assert.Equal(40, sites.Count);
        Assert.Equal(2.355, sites.Average(site => site.DiameterMm), 0.05);
        Assert.Equal(
            1 / (Math.Sqrt(-2 * Math.Log(0.2)) - Math.Sqrt(-2 * Math.Log(0.8))),
            sites.Average(site => site.SharpnessPerMm),
            0.02
        );
    }

    [Fact]
    public void NoiseIsMeasuredBesideEdgesAndSlopes()
    {
        var random = new Random(1);
        using Volume volume = Fill(point => (20 * random.Normal()) + (30 * point.X) + (point.Length < 3 ? 2000 : 0));
        Assert.Equal(20, VesselMeasures.BackgroundNoise(volume, new(-8, -8, -8), new(8, 8, 8)), 0.5);
        Measures.AssertRefused(
            () => VesselMeasures.BackgroundNoise(volume, new(50, 50, 50), new(60, 60, 60)),
            "outside"
        );
    }

    [Fact]
    public void DiceFindsTheThresholdAndTheState()
    {
        using Volume volume = Fill(point =>
            Math.Abs(point.Z) > 8 ? 0 : Math.Max(4 - double.Hypot(point.X - 0.3, point.Y), 0)
        );
        Centreline beside = Straight with { Points = [new(1.8, 0, -8), new(1.8, 0, 8)] };
        TreeOverlap best = VesselMeasures.Dice(
            volume,
            [
                [beside],
                [Straight],
            ]
        );
        Assert.Equal((1, 1.0), (best.State, best.Dice));
        Assert.Equal(2.5, best.Threshold, 0.05);
        Assert.InRange(
            VesselMeasures
                .Dice(
                    volume,
                    [
                        [beside],
                    ]
                )
                .Dice,
            0.39,
            0.5
        );
    }

    private static Volume Fill(Func<Vector3D, double> value)
    {
        var volume = new Volume(Grid.Cube(72, 0.25));
        for (int n = 0; n < volume.Grid.Count; n++)
        {
            volume[n % 72, n / 72 % 72, n / 72 / 72] = (float)value(
                volume.Grid.Position(n % 72, n / 72 % 72, n / 72 / 72)
            );
        }

        return volume;
    }
}
