namespace CardiacCuda.Tests.Simulation;

public sealed class SimulationTests
{
    private static readonly Protocol Coarse = Protocol.Presets["single-sweep"].Binned(10);

    [Fact]
    public void ABallsChordsAreExact()
    {
        var centre = new Vector3D(30, -20, 10);
        ProjectionMatrix view = Coarse.View(37);
        float[] frame = new float[Coarse.Columns * Coarse.Rows];
        Renderer.Project([Solid.Ball(0.5, centre, 40)], view, Coarse.Columns, frame);
        double[] expected =
        [
            .. Enumerable
                .Range(0, frame.Length)
                .Select(n =>
                    Math.Sqrt(
                        Math.Max(
                            1600
                                - Numbers.Square(
                                    (centre - view.Source)
                                        .Cross(view.Ray(n % Coarse.Columns, n / Coarse.Columns).Unit)
                                        .Length
                                ),
                            0
                        )
                    )
                ),
        ];
        Assert.InRange(Measures.RelativeError(expected, frame), 0, 1e-4);
    }

    [Fact]
    public void FramesAndTruthShowTheSameBody()
    {
        using var simulated = new SimulatedScan(
            Coarse.Geometry(),
            5,
            new()
            {
                Bpm = 0,
                Photons = 0,
                Seed = 7,
            }
        );
        using Volume truth = simulated.Truth(new(220, 170, 130, new(2, 2, 2)), [0], 2);
        Assert.InRange(truth.ToArray().Min(), -1000.01, -999.99);
        for (int z = 0; z < truth.Grid.SizeZ; z++)
        {
            foreach (ref float value in truth.Slice(z))
            {
                value = (value + 1000) * 2e-5f;
            }
        }

        using var device = new CpuDevice();
        float[] exact = new float[simulated.Pixels];
        simulated.Read(40, exact);
        new Projector(device, truth, 0, false).Project(
            new([simulated.Geometry.Views[40]], Coarse.Columns, Coarse.Rows),
            (_, frame) => Assert.InRange(Measures.Rms(exact, frame.ToArray()), 0, 0.03)
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheTrueVolumesAndCentrelinesMatchTheTrueImage(int seed)
    {
        using SimulatedScan simulated = Coarse.Simulate(new() { Seed = seed });
        using Volume truth = simulated.Truth(Grid.Cube(200, 0.8), [0, 0.35], 2);
        for (int bin = 0; bin < 2; bin++)
        {
            double Millilitres(float hu) => truth.ToArray(bin).Count(value => Math.Abs(value - hu) < 1) * 0.512e-3;
            (double left, double right) = simulated.VentriclesMl(0.35 * bin);
            Assert.InRange(Millilitres(700) / left, 0.88, 1);
            Assert.InRange(Millilitres(400) / right, 0.75, 1.02);
            Assert.All(simulated.Centrelines(0.35 * bin).SelectMany(line => line.Points.Skip(1).SkipLast(1)), point =>
                Assert.True(truth.Ball(point, 0.9, bin).Max(voxel => voxel.Value) > 1500)
            );
        }

        Assert.InRange(simulated.VentriclesMl(0).Left, 80, 170);
        Assert.InRange(1 - (simulated.VentriclesMl(0.35).Left / simulated.VentriclesMl(0).Left), 0.4, 0.7);
    }

    [Fact]
    public void TheRestMovesToSystoleAsTheRateRises()
    {
        using SimulatedScan slow = Coarse.Simulate(new() { Bpm = 55 }),
            fast = Coarse.Simulate(new() { Bpm = 120 });
        Assert.InRange(slow.RestPhase, 0.6, 0.85);
        Assert.InRange(fast.RestPhase, 0.3, 0.55);
        Assert.Equal(55, slow.MeanBpm, 3.0);
    }

    [Fact]
    public void NoiseIsPoissonAndRepeatsWithTheSeed()
    {
        foreach (double photons in (double[])[5, 2000])
        {
            float[] counts = new float[200000];
            RandomDraws.CountPhotons(counts, photons, 1, new Random(1));
            Assert.Equal(1, counts.Average() / photons, 0.01);
            Assert.Equal(1, counts.Average(count => Numbers.Square(count - photons)) / photons, 0.02);
        }

        float[] Frame(Patient patient)
        {
            using SimulatedScan scan = Coarse.Simulate(patient);
            float[] pixels = new float[scan.Pixels];
            scan.Read(50, pixels);
            return pixels;
        }

        Assert.Equal(Frame(new()), Frame(new()));
        Assert.NotEqual(Frame(new() { Photons = 0 }), Frame(new() { Photons = 0, Seed = 2 }));
        Assert.NotEqual(Frame(new() { Photons = 0 }), Frame(new() { Photons = 0, BreathingMm = 8 }));
    }
}
