namespace CardiacCuda.Tests.Gating;

public sealed class GatedReconstructionTests(ITestOutputHelper log)
{
    private static readonly Protocol Sweeps = Protocol.Presets["six-sweeps"].Binned(4) with { Frames = 100 };
    private static readonly Grid Heart = Grid.Cube(64, 2.2);
    private static readonly CpuDevice Device = new();

    [Theory]
    [InlineData(GateWindow.Nearest)]
    [InlineData(GateWindow.Gaussian)]
    public void SeveralSweepsGiveASharperHeart(GateWindow window)
    {
        using SimulatedScan simulated = Sweeps.Simulate(
            new()
            {
                Bpm = 65,
                Photons = 0,
                PlannedPhase = 0.35,
            }
        );
        using Scan scan = simulated.InMemory();
        using Volume truth = simulated.Truth(Heart, [0.35], 2),
            ungated = new Fdk(Device).Reconstruct(scan, Heart);
        using Volume gated = new Fdk(Device).Reconstruct(
            scan,
            Gate.Around(scan.Phases, 0.35, new() { Window = window }),
            Heart
        );
        log.WriteLine($"FIGURE {window}: {gated.Rms(truth, 60):0.0} HU, ungated {ungated.Rms(truth, 60):0.0} HU");
        Assert.InRange(gated.Rms(truth, 60), 0, 0.5 * ungated.Rms(truth, 60));
    }

    [SkippableFact]
    public void StreakReductionLowersTheErrorOfOneSweep()
    {
        Places.RequireFull();
        using SimulatedScan simulated = Protocol
            .Presets["single-sweep"]
            .Binned(4)
            .Simulate(
                new()
                {
                    Bpm = 100,
                    Photons = 0,
                    Contrast = Contrast.Coronaries,
                }
            );
        using Scan scan = simulated.InMemory();
        using Volume truth = simulated.Truth(Grid.Cube(96, 1.4), [simulated.RestPhase], 2),
            ungated = new Fdk(Device).Reconstruct(scan, truth.Grid);
        (double Error, double Arteries) Measure(Volume volume) =>
            (
                volume.Rms(truth, 60),
                volume.ToArray().Zip(truth.ToArray()).Where(pair => pair.Second > 3000).Average(pair => pair.First)
            );
        (double Error, double Arteries)[] gated =
        [
            .. Enumerable
                .Range(0, 5)
                .Select(dropped =>
                {
                    using Volume volume = new Fdk(Device, new() { DroppedViews = dropped }).Reconstruct(
                        scan,
                        Gate.Around(scan.Phases, simulated.RestPhase),
                        truth.Grid
                    );
                    log.WriteLine($"FIGURE dropping {dropped}: {Measure(volume)}; ungated {Measure(ungated)}");
                    return Measure(volume);
                }),
        ];
        Assert.InRange(gated[3].Error, 0, 0.9 * gated[0].Error);
        Assert.InRange(gated[3].Arteries, 2 * Measure(ungated).Arteries, 4000);
    }

    [Theory]
    [InlineData(GateWindow.Nearest, 4, 0.5)]
    [InlineData(GateWindow.Gaussian, 4, 0.5)]
    [InlineData(GateWindow.Cosine, 1, 25)]
    public void SomethingMotionlessKeepsItsValues(GateWindow window, int sweeps, double tolerance)
    {
        using Scan scan = Phantom.Narrow.Scan(
            (Phantom.Protocol with { Sweeps = sweeps, Frames = 400 / sweeps }).Geometry()
        );
        double[] phases = [.. Enumerable.Range(0, 400).Select(n => n * 0.0613 % 1)];
        using Volume gated = new Fdk(Device, new() { DroppedViews = 0 }).Reconstruct(
                scan,
                Gate.Around(phases, 0.5, new() { Window = window }),
                Phantom.Grid
            ),
            all = new Fdk(Device).Reconstruct(scan, Phantom.Grid);
        Assert.All(Phantom.Narrow.Regions, region =>
            Assert.Equal(all.Mean(region.Centre, 12), gated.Mean(region.Centre, 12), tolerance)
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void BinsInOnePassEqualSinglePhases(int sweeps)
    {
        using SimulatedScan simulated = (Sweeps with { Sweeps = sweeps }).Simulate(new() { Bpm = 120 });
        using Scan scan = simulated.InMemory();
        using Volume bins = new Fdk(Device).Reconstruct(scan, Gate.Bins(scan.Phases, 4), Heart);
        for (int bin = 0; bin < 4; bin++)
        {
            using Volume single = new Fdk(Device).Reconstruct(scan, Gate.Around(scan.Phases, bin / 4.0), Heart);
            Assert.InRange(Measures.Rms(single.ToArray(), bins.ToArray(bin)), 0, 0.05);
        }

        Assert.True(bins.Rms(bins, 60, 0, 2) > 50);
    }

    [Fact]
    public void WindowsHaveThePapersShapesAndWrap()
    {
        Orbit one = Phantom.Views(Phantom.Steps(0, 200, 5)).Orbit,
            three = (Phantom.Protocol with { Frames = 10, Sweeps = 3 }).Geometry().Orbit;
        double[] cosine = Gate.Around([0.02, 0.92, 0.12, 0.23, double.NaN], 0.02).Weigh(one)[0].Frames;
        Assert.Equal([1, 0.25, 0.25, 0, 0], cosine.Select(weight => Math.Round(weight, 9)));

        double[] phases =
        [
            .. Enumerable
                .Range(0, 30)
                .Select(n =>
                    (n / 10) switch
                    {
                        0 => 0.9,
                        1 => 0.0,
                        _ => 0.5,
                    }
                ),
        ];
        Assert.Equal(phases.Select(phase => phase == 0 ? 1.0 : 0), Gate.Around(phases, 0.98).Weigh(three)[0].Frames);
        float[] gaussian = ViewWeights.Normalise(three, Gate.Around(phases, 0, new() { Width = 0.2 }).Weigh(three)[0]);
        Assert.Equal([1, 2, 0], ((int[])[0, 10, 20]).Select(frame => Math.Round(gaussian[frame], 5)));
    }

    [Fact]
    public void AnEmptyWindowSaysHowToWidenIt()
    {
        Orbit orbit = Phantom.Views(Phantom.Steps(0, 200, 5)).Orbit;
        Measures.AssertRefused(
            () => Gate.Around([0, 0.1, 0.2, 0.3, 0.4], 0.7, new() { Width = 0.1 }).Weigh(orbit),
            "phase 0.7",
            "--width 0.9"
        );
        Measures.AssertRefused(() => Gate.Around([0, 0.1], 0.7).Weigh(orbit), "2 frames", "has 5");
    }

    [Fact]
    public void SweepsInStepWithTheHeartAreReportedAndStillHaveABestPhase()
    {
        using SimulatedScan simulated = new(
            Phantom.Views([.. Enumerable.Repeat(Phantom.Steps(0, 200, 100), 3).SelectMany(sweep => sweep)]),
            4,
            new()
            {
                Bpm = 60,
                Variability = 0,
                DelaysSeconds = [0, 0, 0],
            }
        );
        using Scan scan = simulated.InMemory();
        using Volume volume = new Fdk(Device).Reconstruct(scan, Gate.Bins(scan.Phases, 2), Grid.Cube(8, 10));
        Assert.Contains("do not interleave", Assert.Single(volume.Report.Warnings));
        Assert.Equal(
            simulated.RestPhase,
            ImageGating.Analyse(scan, Device).FindBestPhase(simulated.Phases)!.Value,
            0.05
        );
    }

    [Fact]
    public void AFewFramesBeyondTwoTurnsDoNotHideTheHeartbeat()
    {
        using SimulatedScan simulated = new(Phantom.Views(Phantom.Steps(0, 720, 201)), 4, new());
        using Scan scan = simulated.InMemory();
        Assert.NotNull(ImageGating.Analyse(scan, Device).FindPhases());
    }

    [Fact]
    public void OwnWeightsSelectFrames()
    {
        ScanGeometry geometry = (Phantom.Protocol with { Sweeps = 2 }).Geometry();
        float[] frames = Phantom.Narrow.Frames(geometry);
        frames.AsSpan(frames.Length / 2).Fill(3);
        using Scan scan = new(FrameSource.FromMemory(frames, geometry.Columns, geometry.Rows), geometry);
        using Volume volume = new Fdk(Device).Reconstruct(
            scan,
            Gate.FromWeights([.. Enumerable.Range(0, 266).Select(n => n < 133 ? 1.0 + n : 0)]),
            Phantom.Grid
        );
        Assert.InRange(Phantom.Narrow.WorstHu(volume), 0, 5);
    }
}
