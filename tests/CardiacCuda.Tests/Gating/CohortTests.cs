namespace CardiacCuda.Tests.Gating;

/// <summary>Twenty patients from 50 to 130 beats a minute, with varying beats, noise and a body wider than the detector.</summary>
public sealed class CohortTests(ITestOutputHelper log)
{
    private static readonly CpuDevice Device = new();

    // CARDIAC_TEST_COHORT draws other patients.
    private static readonly Patient[] Patients =
    [
        .. Enumerable
            .Range(0, 20)
            .Where(n => Places.FullCohorts || n % 5 == 2)
            .Select(n => new Patient
            {
                Seed = (100 * int.Parse(Environment.GetEnvironmentVariable("CARDIAC_TEST_COHORT") ?? "1")) + n,
                Bpm = 50 + (80 * n / 19.0),
                Variability = 0.04,
                Contrast = (Contrast)(n % 3),
                Photons = 200000,
            }),
    ];

    [SkippableFact]
    public void SeveralSweepsAreGatedFromTheImagesAsWellAsByTheEcg()
    {
        Places.RequireFull();
        var rates = new List<double>();
        var rests = new List<double>();
        var ratios = new List<(double Own, double M5, double Fixed, bool Elsewhere)>();
        foreach (Patient patient in Patients)
        {
            using SimulatedScan simulated = Protocol.Presets["six-sweeps"].Binned(4).Simulate(patient);
            using Scan scan = simulated.InMemory();
            var images = ImageGating.Analyse(
                new(scan.Frames, scan.Geometry) { Air = scan.Air, TimesSeconds = scan.TimesSeconds },
                Device
            );
            CardiacPhases tracked = images.FindPhases()!;
            rates.Add(Math.Abs(tracked.HeartRateBpm!.Value - simulated.MeanBpm));
            rests.Add(
                Math.Abs(Numbers.WrapSigned(images.FindBestPhase(simulated.Phases)!.Value - simulated.RestPhase))
            );

            // Each volume against the truth at the mean true phase of its own frames.
            double Error(Gate gate)
            {
                double[] weights = gate.Weigh(simulated.Geometry.Orbit)[0].Frames;
                using Volume volume = new Fdk(Device).Reconstruct(scan, gate, Grid.Cube(64, 2));
                using Volume truth = simulated.Truth(
                    volume.Grid,
                    [Numbers.MeanPhase(simulated.Phases.Where((_, frame) => weights[frame] > 0))],
                    2
                );
                return volume.Rms(truth, 60);
            }

            (int[] path, bool optimal) = new ProjectionGraph(
                images.Sketches,
                Device,
                true,
                FrameDistance.Euclidean,
                default
            ).Path(tracked.FramesPerBeat, default);
            double atRest = Error(Gate.Around(simulated.Phases, simulated.RestPhase));
            ratios.Add(
                (
                    Error(Gate.Around(tracked.Phases, images.FindBestPhase(tracked.Phases)!.Value)) / atRest,
                    Error(Gate.FromWeights([.. simulated.Phases.Select((_, frame) => path.Contains(frame) ? 1.0 : 0)]))
                        / atRest,
                    Error(Gate.Around(simulated.Phases, 0.75)) / atRest,
                    Math.Abs(simulated.RestPhase - 0.75) > 0.1
                )
            );
            log.WriteLine(
                $"FIGURE {patient.Bpm, 3:0} bpm {patient.Contrast, -10} rate {rates[^1]:0.00}, rest {simulated.RestPhase:0.00} off {rests[^1]:0.00}, confidence {tracked.Confidence:0.00}, "
                    + $"RMSE {atRest:0} HU times {ratios[^1].Own:0.00}, M5 {ratios[^1].M5:0.00}{(optimal ? "" : " unproven")}, 75% {ratios[^1].Fixed:0.00}"
            );
        }

        log.WriteLine(
            $"FIGURE sweeps: rate {rates.Average():0.00} and at worst {rates.Max():0.00} bpm; rest {rests.Average():0.000}; RMSE times {ratios.Average(ratio => ratio.Own):0.00} "
                + $"and at worst {ratios.Max(ratio => ratio.Own):0.00}, M5 {ratios.Average(ratio => ratio.M5):0.00} and {ratios.Max(ratio => ratio.M5):0.00}; "
                + $"{ratios.Count(ratio => ratio.Elsewhere && ratio.Own < ratio.Fixed)} of {ratios.Count(ratio => ratio.Elsewhere)} beat 75%"
        );
        Assert.InRange(rates.Average(), 0, 0.5);
        Assert.InRange(rates.Max(), 0, 2);
        Assert.InRange(rests.Average(), 0, 0.05);
        Assert.InRange(ratios.Average(ratio => ratio.Own), 0, 1.1);
        Assert.InRange(ratios.Count(ratio => ratio.Elsewhere) / (double)ratios.Count, 0.25, 0.75);
        Assert.All(ratios.Where(ratio => ratio.Elsewhere && ratio.Fixed > 1.02), ratio =>
            Assert.True(ratio.Own < ratio.Fixed)
        );
    }

    [Fact]
    public void OneSweepGetsItsPhasesFromTheImages()
    {
        (double Rate, double Phases, double Quiet, double Confidence)[] errors =
        [
            .. Patients.Select(patient =>
            {
                using SimulatedScan simulated = Protocol
                    .Presets["single-sweep"]
                    .Binned(4)
                    .Simulate(patient with { BreathingMm = patient.Seed % 4 == 0 ? 8 : 0 });
                var images = ImageGating.Analyse(
                    new(simulated, simulated.Geometry) { TimesSeconds = simulated.Times },
                    Device
                );
                CardiacPhases tracked = images.FindPhases()!;
                return (
                    Math.Abs(tracked.HeartRateBpm!.Value - simulated.MeanBpm),
                    PhaseError(tracked.Phases, simulated.Phases),
                    Math.Abs(
                        Numbers.WrapSigned((images.FindBestPhase(simulated.Phases) ?? 0.75) - simulated.RestPhase)
                    ),
                    tracked.Confidence
                );
            }),
        ];
        log.WriteLine(
            $"FIGURE one sweep: phases {errors.Average(error => error.Phases):0.000} and at worst {errors.Max(error => error.Phases):0.000}; rate {errors.Average(error => error.Rate):0.00} "
                + $"and {errors.Max(error => error.Rate):0.00} bpm; rest {errors.Average(error => error.Quiet):0.000}; least confidence {errors.Min(error => error.Confidence):0.00}"
        );
        Assert.InRange(errors.Max(error => error.Phases), 0, 0.05);
        Assert.InRange(errors.Average(error => error.Rate), 0, 0.5);
        Assert.InRange(errors.Max(error => error.Rate), 0, 2);
        Assert.InRange(errors.Average(error => error.Quiet), 0, 0.05);
    }

    [Theory]
    [InlineData("single-sweep", 0)]
    [InlineData("single-sweep", 200000)]
    [InlineData("four-sweeps", 0)]
    [InlineData("four-sweeps", 200000)]
    public void NothingBeatsInAStillChestEvenIfItBreathes(string protocol, double photons) =>
        Assert.All(Patients.Take(protocol == "single-sweep" ? 12 : (Patients.Length / 7) + 1), patient =>
        {
            using SimulatedScan simulated = Protocol
                .Presets[protocol]
                .Binned(5)
                .Simulate(patient with { Bpm = 0, Photons = photons, BreathingMm = 8 * (patient.Seed % 2) });
            var images = ImageGating.Analyse(
                new(simulated, simulated.Geometry) { TimesSeconds = simulated.Times },
                Device
            );
            Assert.Null(images.FindPhases());
            Assert.True(protocol == "single-sweep" || images.FindBestPhase(simulated.Phases) is null);
        });

    // Nothing of the simulated thorax: a ball that swings and pulses as a sine, in a plain body, on a turned detector.
    [SkippableTheory]
    [InlineData(1, 55, 0, 6, 0)]
    [InlineData(1, 100, 0, 0, 0.1)]
    [InlineData(4, 80, 6, 0, 0)]
    [InlineData(4, 65, 4, 4, 0.05)]
    public void SoDoesAnotherKindOfHeart(int sweeps, double bpm, double acrossMm, double alongMm, double pulse)
    {
        Places.RequireFull();
        Protocol protocol = Phantom.Protocol with { Sweeps = sweeps };
        ScanGeometry geometry = new(
            protocol.Geometry().Views.Select(view => view.OnDetector(new(new(0, 1, 0), new(1, 0, 0), new(0, 0, 1)))),
            protocol.Rows,
            protocol.Columns
        );
        double[] times = [.. Enumerable.Range(0, geometry.Views.Count).Select(n => (n / 26.4) + (1.37 * (n / 133)))],
            phases = [.. times.Select(time => time * bpm / 60 % 1)];
        float[] frames =
        [
            .. phases
                .Select(phase => Math.Cos(Math.Tau * phase))
                .SelectMany(
                    (swing, n) =>
                        new Phantom(
                            [
                                .. Phantom.Wide.Solids,
                                Solid.Ball(
                                    0.01,
                                    new(10 + (acrossMm * swing), -15, alongMm * swing),
                                    30 * (1 + (pulse * swing))
                                ),
                            ],
                            []
                        ).Frames(new([geometry.Views[n]], geometry.Columns, geometry.Rows))
                ),
        ];
        RandomDraws.CountPhotons(frames, 50000, 1, new(1));
        var images = ImageGating.Analyse(
            new(new Counts(frames, geometry.Columns, geometry.Rows), geometry) { TimesSeconds = times },
            Device
        );
        Assert.InRange(Math.Abs(Numbers.WrapSigned(images.FindBestPhase(phases)!.Value, 0.5)), 0, 0.04);

        // Motion that is purely across the axis leaves the rows' sums alone: it is refused, not guessed at.
        CardiacPhases? tracked = images.FindPhases();
        Assert.Equal(alongMm + pulse == 0, tracked is null);
        if (tracked is not null)
        {
            Assert.Equal(bpm, tracked.HeartRateBpm!.Value, 1.0);
            Assert.InRange(PhaseError(tracked.Phases, phases), 0, 0.03);
        }
    }

    private static double PhaseError(IReadOnlyList<double> found, double[] truth)
    {
        double shift = Numbers.MeanPhase(found.Zip(truth, (a, b) => a - b));
        return Math.Sqrt(found.Zip(truth, (a, b) => Numbers.Square(Numbers.WrapSigned(a - b - shift))).Average());
    }
}
