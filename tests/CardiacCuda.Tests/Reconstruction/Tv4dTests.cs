using CardiacCuda.Function;

namespace CardiacCuda.Tests.Reconstruction;

/// <summary>Twelve beats in a sweep, a body wider than the detector, a grid round the heart alone, and every second heart in a pose of its own.</summary>
public sealed class Tv4dTests(ITestOutputHelper log)
{
    private static readonly CpuDevice Device = new();
    private static readonly Grid Heart = Grid.Cube(84, 2);
    private static readonly double[] Phases = [.. Enumerable.Range(0, 8).Select(bin => bin / 8.0)];

    // CARDIAC_TEST_COHORT draws other patients.
    [SkippableTheory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    public void ALifelikeHeartIsSharpAndItsVentricleIsMeasured(int patient)
    {
        Places.RequireFull(patient > 0);
        int seed = patient + (100 * int.Parse(Environment.GetEnvironmentVariable("CARDIAC_TEST_COHORT") ?? "8"));
        Matrix3 turn = patient % 2 == 1 ? Anatomy.AnyTurn(seed) : Matrix3.Identity;
        var person = new Patient
        {
            Seed = seed,
            Bpm = 144,
            Contrast = Contrast.Ventricles,
            Photons = 800000,
            Anatomy = new() { Detail = Detail.Lifelike, Turn = turn },
        };
        using SimulatedScan simulated = Protocol.Presets["ventricle"].Binned(4).Simulate(person);
        using Scan scan = simulated.InMemory();
        using Volume truth = simulated.Truth(Heart, Phases, 2);
        using Volume ungated = new Fdk(Device).Reconstruct(scan, Heart);
        using Volume beating = new Tv4d(Device).Reconstruct(
            scan,
            Gate.Bins(scan.Phases, 8),
            out FrameMotion? motion,
            Heart
        );
        VentricleFunction found = LeftVentricle.Measure(beating);

        double[] trueMl = [.. Phases.Select(phase => simulated.VentriclesMl(phase).Left)];
        double ratio = simulated.ErrorAtHeart(beating, truth).Rms / simulated.ErrorAtHeart(ungated, truth).Rms;
        double edvError = 100 * ((found.EdvMl / trueMl.Max()) - 1);
        double ejectionError = found.EjectionFractionPercent - (100 * (1 - (trueMl.Min() / trueMl.Max())));
        log.WriteLine(
            $"FIGURE lifelike patient {patient}: RMSE {ratio:0.00} of ungated; EDV {edvError:0.0}%, ejection fraction {ejectionError:0.0} points"
        );
        Assert.InRange(ratio, 0, 0.5);
        Assert.InRange(edvError, -5, 5);
        Assert.InRange(ejectionError, -3, 3);
        Assert.All(motion!.BreathMm, depth => Assert.Equal(0, depth));
        Assert.Empty(motion.PoorFrames);
    }

    // Nothing of the simulated thorax: a pulsing ball in a plain, long body that is turned about y, at other scales of contrast and dose.
    [SkippableTheory]
    [InlineData(Preset.Default, 0.005, 20000)]
    [InlineData(Preset.Default, 0.04, 1e6)]
    [InlineData(Preset.Paper, 0.02, 1e6)]
    public void AnotherHeartBeatsInWaterThatStaysWater(Preset preset, double contrast, double photons)
    {
        Places.RequireFull(contrast > 0.03);
        Matrix3 turn = Matrix3.Rotation(new(1, 0, 0), Math.PI / 2);
        Protocol protocol = Phantom.Protocol with { Frames = 100, Columns = 64, Rows = 32, PixelMm = 6 };
        ScanGeometry geometry = new(protocol.Geometry().Views.Select(view => view.Moved(turn)), 64, 32);
        double[] phases = [.. Enumerable.Range(0, 100).Select(n => n * 0.113 % 1)];
        Solid[] Solids(double phase) =>
            [
                Solid.Cylinder(0.02, default, new(150, 0, 0), new(0, 0, 110), new(0, 400, 0)),
                Solid.Ball(contrast, new(10, 0, -5), 27 + (5 * Math.Cos(Math.Tau * phase))),
            ];
        float[] frames =
        [
            .. phases.SelectMany((phase, n) => new Phantom(Solids(phase), []).Frames(new([geometry.Views[n]], 64, 32))),
        ];
        RandomDraws.CountPhotons(frames, 50 * photons, 1000 / photons, new(1));
        using var scan = new Scan(FrameSource.FromMemory(frames, 64, 32), geometry) { Air = Air.Of(50000) };
        var grid = new Grid(24, 20, 24, new(4, 4, 4));
        using Volume volume = new Tv4d(
                Device,
                new() { Preset = preset, Iterations = preset == Preset.Paper ? 200 : 20 }
            ).Reconstruct(scan, Gate.Bins(phases, 2), grid),
            ungated = new Fdk(Device).Reconstruct(scan, grid);
        using var truth = new Volume(grid, 2);
        Array.ForEach([0, 1], bin =>
            Renderer.Voxelise(Solids(bin / 2.0), truth, bin, ValueScale.Of(Units.Hounsfield, 0.02), 1)
        );
        double ratio = volume.Rms(truth) / Measures.Rms([.. ungated.ToArray(), .. ungated.ToArray()], truth.ToArray());
        log.WriteLine(
            $"FIGURE {preset}, {contrast * 50000} HU: {ratio:0.00} of ungated FDK's error; end slices {volume.Mean(new(-30, 38, 30), 8):0} and {volume.Mean(new(30, -38, -30), 8):0} HU"
        );
        Assert.InRange(ratio, 0, preset == Preset.Paper ? 0.5 : 0.35);
        Assert.All([38, -38], y => Assert.InRange(volume.Mean(new(-30, y, 30), 8), -30, 30));
    }

    [Fact]
    public void WhatCannotBeSolvedIsRefused()
    {
        using Scan scan = Phantom.Body(100, 80).Scan(Phantom.Views(Phantom.Steps(0, 200, 24)));
        var gate = Gate.Bins([.. Enumerable.Range(0, 24).Select(n => n * 0.3 % 1)], 8);
        Measures.AssertRefused(
            () => new Tv4d(new CpuDevice(new() { MemoryBytes = 30 << 20 })).Reconstruct(scan, gate, Grid.Cube(40, 2)),
            "--memory"
        );
        Measures.AssertRefused(() => new Tv4d(Device, new() { SpatialWeight = -1 }).Reconstruct(scan, gate), "weights");
        Measures.AssertRefused(
            () => new Tv4d(Device).Reconstruct(scan, Gate.Bins([0.1, 0.2], 8)),
            "2 phases",
            "24 frames"
        );
        Measures.AssertRefused(
            () => new Tv4d(Device).Reconstruct(scan, gate, Grid.Cube(8, 1, new(900, 0, 0))),
            "field of view"
        );
    }
}
