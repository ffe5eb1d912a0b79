using CardiacCuda.Function;
using CardiacCuda.Motion;

namespace CardiacCuda.Tests.Reconstruction;

/// <summary>Patients from 55 to 113 beats a minute with noise, a whole thorax, and beats that differ by 8% in length and strength.</summary>
public sealed class CompensationTests(ITestOutputHelper log)
{
    private static readonly CpuDevice Device = new();

    // CARDIAC_TEST_COHORT draws other patients.
    private static readonly Patient[] Patients =
    [
        .. Enumerable
            .Range(0, 10)
            .Where(n => Places.FullCohorts || n == 3)
            .Select(n => new Patient
            {
                Seed = (100 * int.Parse(Environment.GetEnvironmentVariable("CARDIAC_TEST_COHORT") ?? "7")) + n,
                Bpm = 55 + (n * 7 % 10 * 6.5),
                Variability = 0.08,
                Contrast = n % 2 == 0 ? Contrast.Coronaries : Contrast.Both,
                Photons = 200000,
            }),
    ];

    [SkippableTheory]
    [InlineData(0, 0.85)]
    [InlineData(8, 0.70)]
    public void TheTreeIsSharperAndCleanerThanWithGatingAlone(double breathingMm, double leastDice)
    {
        Places.RequireFull();
        Quality[][] all =
        [
            .. Patients.Select(patient =>
            {
                using var study = new Study(patient with { BreathingMm = breathingMm });
                var gate = Gate.Around(study.Scan.Phases, study.Simulated.RestPhase);
                Quality[] own =
                [
                    study.Judge(new Fdk(Device).Reconstruct(study.Scan, gate, study.Grid)),
                    study.Judge(
                        new MotionCompensatedFdk(Device, new() { Preset = Preset.Paper }).Reconstruct(
                            study.Scan,
                            gate,
                            study.Grid
                        )
                    ),
                    study.Judge(
                        new MotionCompensatedFdk(Device).Reconstruct(
                            study.Scan,
                            gate,
                            out IReadOnlyList<FrameMotion> motion,
                            study.Grid
                        )
                    ),
                ];
                log.WriteLine(
                    $"FIGURE {patient.Bpm, 3:0} bpm, {breathingMm} mm: Dice {string.Join(", ", own.Select(quality => $"{quality.Dice:0.000}"))}; {motion[0].Weights.Sum():0} frames' weight, {motion[0].FailedFrames.Count} failed"
                );
                Assert.InRange(motion[0].Weights.Count(weight => weight > 0), 100, 133);
                return own;
            }),
        ];
        foreach ((int n, string name) in ((string[])["gated", "paper", "default"]).Index())
        {
            log.WriteLine(
                $"FIGURE {name}, {breathingMm} mm: Dice {all.Average(own => own[n].Dice):0.000}, least {all.Min(own => own[n].Dice):0.000}; sharpness {all.Average(own => own[n].Sharpness):0.000} /mm; "
                    + $"diameter {all.Average(own => own[n].Diameter):0.00} of the true one; noise {all.Average(own => own[n].Noise):0.0} HU, {all.Average(own => 1 - (own[n].Noise / own[0].Noise)):0%} less"
            );
        }

        Assert.InRange(all.Average(own => own[2].Dice), leastDice, 1);
        Assert.All(all, own => Assert.True(own[2].Dice >= own[0].Dice));
        Assert.True(all.Average(own => own[2].Sharpness) > all.Average(own => own[0].Sharpness));
        Assert.InRange(all.Average(own => own[2].Noise / own[0].Noise), 0, 0.7);
        Assert.InRange(all.Average(own => own[1].Dice / own[0].Dice), 0.8, 3);
    }

    [Fact]
    public void AMotionlessHeartStaysWhereItIsAndAsSharpAsWithPlainFdk()
    {
        foreach (Patient patient in Patients)
        {
            using var study = new Study(patient with { Bpm = 0 });
            Volume volume = new MotionCompensatedFdk(Device).Reconstruct(
                study.Scan,
                Gate.Around(study.Scan.Phases, 0.75),
                out IReadOnlyList<FrameMotion> motion,
                study.Grid
            );
            Quality compensated = study.Judge(volume);
            Quality plain = study.Judge(new Fdk(Device).Reconstruct(study.Scan, study.Grid));
            DisplacementFields fields = motion[0].Fields!;
            Vector3D[] points = [.. study.Simulated.Centrelines(0).SelectMany(line => line.Points)];
            double movedMm = Enumerable
                .Range(0, fields.Frames)
                .Average(frame => points.Average(point => fields.At(frame, point).Length));
            log.WriteLine($"FIGURE motionless: moved by {movedMm:0.000} mm; {compensated}; plain FDK {plain}");
            Assert.Equal(0, movedMm);
            Assert.InRange(compensated.Dice - plain.Dice, -0.005, 0.005);
            Assert.InRange(compensated.Sharpness / plain.Sharpness, 0.98, 1.02);
        }
    }

    [SkippableFact]
    public void BinsFollowTheTreeThroughTheCycleAndSpoiltFramesAreLeftOut()
    {
        Places.RequireFull();
        using var study = new Study(Patients[0], spoilt: [20, 71, 72]);
        using Volume volume = new MotionCompensatedFdk(Device).Reconstruct(
            study.Scan,
            Gate.Bins(study.Scan.Phases, 3),
            out IReadOnlyList<FrameMotion> motion,
            study.Grid
        );
        for (int bin = 0; bin < 3; bin++)
        {
            TreeOverlap overlap = VesselMeasures.Dice(
                volume,
                Enumerable.Range(0, 3).Select(state => study.Simulated.Centrelines(state / 3.0)),
                bin
            );
            log.WriteLine($"FIGURE bin {bin} of 3: Dice {overlap.Dice:0.000}");
            Assert.Equal(bin, overlap.State);
            Assert.InRange(overlap.Dice, 0.92, 1);
            Assert.Superset(new HashSet<int> { 20, 71, 72 }, motion[bin].FailedFrames.ToHashSet());
            Assert.Null(motion[bin].Warps[20]);
        }

        Assert.Contains(volume.Report.Warnings, warning =>
            warning.Contains("did not register") && warning.Contains($": {motion.Min(bin => bin.FailedFrames[0])}, ")
        );
    }

    [Fact]
    public void FollowsTheBreathAndSaysWhereThePhasesAreWrong()
    {
        using var study = new Study(Patients[0] with { BreathingMm = 8 });
        int[] wrong = [58, 59, 60];
        double[] phases =
        [
            .. study.Scan.Phases!.Select((phase, frame) => wrong.Contains(frame) ? (phase + 0.4) % 1 : phase),
        ];
        using Volume volume = new MotionCompensatedFdk(Device).Reconstruct(
            study.Scan,
            Gate.Around(phases, study.Simulated.RestPhase),
            out IReadOnlyList<FrameMotion> motion,
            study.Grid
        );
        double[] breath = [.. motion[0].BreathMm.Where(double.IsFinite)];
        int[] named = [.. motion[0].FailedFrames.Concat(motion[0].PoorFrames).Order()];
        string warnings = string.Join(' ', volume.Report.Warnings);
        double dice = study.Judge(volume).Dice;
        log.WriteLine($"FIGURE breath of {breath.Max() - breath.Min():0.00} mm, Dice {dice:0.000}; {warnings}");
        Assert.InRange(breath.Max() - breath.Min(), 7.5, 8.5);
        Assert.InRange(dice, 0.93, 1);
        Assert.Subset(wrong.ToHashSet(), named.ToHashSet());
        Assert.InRange(named.Length, 2, 3);
        Assert.All(named, frame => Assert.Matches($@"[:,] {frame}[,.]", warnings));
    }

    [Fact]
    public void WhatCannotBeCompensatedIsRefused()
    {
        using SimulatedScan simulated = Protocol
            .Presets["single-sweep"]
            .Binned(5)
            .Simulate(new() { Contrast = Contrast.None, Photons = 1e6 });
        using Scan scan = simulated.InMemory();
        var method = new MotionCompensatedFdk(Device);
        Measures.AssertRefused(
            () => method.Reconstruct(scan, Gate.Around(scan.Phases, 0.75), Grid.Cube(32, 4)),
            "No contrasted arteries"
        );
        Measures.AssertRefused(
            () => method.Reconstruct(scan, Gate.FromWeights(scan.Phases!), Grid.Cube(32, 4)),
            "phases"
        );
        Measures.AssertRefused(
            () =>
                method.Reconstruct(
                    scan,
                    Gate.Around([.. simulated.Times.Select(time => time / 3 % 1)], 0.5),
                    Grid.Cube(32, 4)
                ),
            "three times"
        );
    }

    private sealed record Quality(double Dice, double Sharpness, double Diameter, double Noise);

    private sealed class Study : IDisposable
    {
        private readonly Vector3D low;
        private readonly Vector3D high;
        private readonly Centreline[][] states;

        public Study(Patient patient, int[]? spoilt = null)
        {
            Protocol protocol = Protocol.Presets["single-sweep"].Binned(2);
            Simulated = protocol.Simulate(patient);
            using SimulatedScan empty = protocol.Simulate(patient with { Contrast = Contrast.None });
            Scan = Simulated.InMemory(frame => spoilt?.Contains(frame) == true ? empty : Simulated);
            Vector3D[] points =
            [
                .. Simulated.Centrelines(0).Concat(Simulated.Centrelines(0.4)).SelectMany(line => line.Points),
            ];
            (low, high) = (
                new(points.Min(p => p.X), points.Min(p => p.Y), points.Min(p => p.Z) - patient.BreathingMm),
                new(points.Max(p => p.X), points.Max(p => p.Y), points.Max(p => p.Z))
            );
            Vector3D size = (high - low + new Vector3D(12, 12, 12)) * (1 / 0.6);
            Grid = new((int)size.X, (int)size.Y, (int)size.Z, new(0.6, 0.6, 0.6), (low + high) * 0.5);
            states = [.. Enumerable.Range(0, patient.Bpm > 0 ? Simulated.Count : 1).Select(Simulated.CentrelinesIn)];
        }

        public SimulatedScan Simulated { get; }

        public Scan Scan { get; }

        public Grid Grid { get; }

        // Sharpness and diameter along the three main arteries, in the state that the volume shows best.
        public Quality Judge(Volume made)
        {
            using Volume volume = made;
            TreeOverlap overlap = VesselMeasures.Dice(volume, states);
            (Centreline Line, IReadOnlyList<VesselSite> Sites)[] main =
            [
                .. states[overlap.State]
                    .Where(line => line.Name is "LAD" or "LCX" or "RCA")
                    .Select(line => (line, VesselMeasures.Along(volume, line))),
            ];
            return new(
                overlap.Dice,
                main.SelectMany(vessel => vessel.Sites).Average(site => site.SharpnessPerMm),
                main.Average(vessel =>
                    vessel.Sites.Average(site => site.DiameterMm) / (2 * vessel.Line.RadiiMm.Average())
                ),
                VesselMeasures.BackgroundNoise(volume, low, high)
            );
        }

        public void Dispose() => Scan.Dispose();
    }
}
