using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>The frames of a beating thorax, rendered when they are read, and the truth behind them.</summary>
internal sealed class SimulatedScan : FrameSource
{
    private const double PauseSeconds = 1.2;
    private const double BrightestCount = 50000;

    private readonly Patient patient;
    private readonly ProjectionMatrix[] views;
    private readonly Thorax thorax;
    private readonly double breathSeconds;
    private readonly double breathStart;

    // From the patient's frame to the world's: the head points along the axis of rotation.
    private readonly Matrix3 pose;

    public SimulatedScan(ScanGeometry geometry, double sweepSeconds, Patient patient)
        : base(geometry.Views.Count, geometry.Columns, geometry.Rows)
    {
        (Geometry, this.patient) = (geometry, patient);
        Orbit orbit = geometry.Orbit;
        int sweeps = orbit.Sweeps.Length;
        if (patient.DelaysSeconds?.Count is int count && count != sweeps)
        {
            throw new InvalidInputException($"The plan has {count} delays, but the scan has {sweeps} sweeps.");
        }

        Detector =
            patient.Flaws == new Flaws() ? null
            : IsInteger || !patient.Flaws.NeedsCounts ? new(geometry, patient.Flaws, patient.Seed)
            : throw new InvalidInputException(
                "An uncalibrated or defective detector reports counts, so it needs photons (--photons)."
            );
        views = [.. orbit.Views.Select(view => Detector?.Misaligned(view) ?? view)];
        pose = orbit.Circle.Axis.MainAxis switch
        {
            0 => new(Vector3D.Along(2), Vector3D.Along(0), Vector3D.Along(1)),
            1 => new(Vector3D.Along(0), Vector3D.Along(2), Vector3D.Along(1) * -1),
            _ => Matrix3.Identity,
        };
        thorax = new Thorax(patient.Seed, patient.Contrast, patient.Anatomy);
        Random random = RandomDraws.Stream(patient.Seed, 2);
        (breathSeconds, breathStart) = (random.Between(3.2, 5), random.NextDouble());
        double bpm = patient.Bpm > 0 ? patient.Bpm : 60;
        IReadOnlyList<double> delays = patient.DelaysSeconds
            ?? new TriggerPlan(sweeps, bpm, patient.PlannedPhase, sweepSeconds).DelaysSeconds;
        Rhythm = new Rhythm(
            bpm,
            patient.Variability,
            patient.DriftBpmPerSecond,
            (sweeps * (sweepSeconds + PauseSeconds + 5)) + delays.Sum(),
            random
        );
        Times =
            sweeps > 1
                ? TriggerPlan.Times(
                    Rhythm.Peaks,
                    delays,
                    [.. orbit.Sweeps.Select(sweep => sweep.Count)],
                    sweepSeconds,
                    PauseSeconds
                )
                : [.. Enumerable.Range(0, Count).Select(n => sweepSeconds * n / (Count - 1))];
        Phases = [.. Times.Select(Rhythm.PhaseAt)];
    }

    public ScanGeometry Geometry { get; }

    public Rhythm Rhythm { get; }

    /// <summary>Null for an ideal one.</summary>
    public FlawedDetector? Detector { get; }

    public Flaws Flaws => patient.Flaws;

    public double[] Times { get; }

    public double[] Phases { get; }

    public override bool IsInteger => patient.Photons > 0;

    /// <summary>From the left ventricle's base to its apex, and from it to the right ventricle.</summary>
    public (Vector3D Axis, Vector3D Septum) HeartPose => (pose * thorax.Heart.Axis, pose * thorax.Heart.Septum);

    /// <summary>The unattenuated value of integer frames.</summary>
    public double AirLevel => Math.Min(patient.Photons, BrightestCount);

    public double RestPhase => Rhythm.RestPhase(Times[0], Times[^1]);

    /// <summary>The mean rate while the scan ran.</summary>
    public double MeanBpm =>
        60
        * (Rhythm.Peaks.Count(peak => peak > Times[0] && peak <= Times[^1]) + Phases[^1] - Phases[0])
        / (Times[^1] - Times[0]);

    public override void Read(int frame, Span<float> pixels)
    {
        Solid[] solids = thorax.Solids(ContractionIn(frame), BreathIn(frame));
        Renderer.Project(solids, views[frame].Moved(pose.Transposed), Columns, pixels[..Pixels]);
        Detector?.Attenuate(pixels[..Pixels]);
        if (IsInteger)
        {
            RandomDraws.CountPhotons(
                pixels[..Pixels],
                patient.Photons,
                AirLevel / patient.Photons,
                RandomDraws.Stream(patient.Seed, 1000 + frame)
            );
            Detector?.Report(pixels[..Pixels]);
        }
    }

    /// <summary>The anatomy in HU at each phase, for the scan's mean beat, breathed out.</summary>
    public Volume Truth(Grid grid, IReadOnlyList<double> phases, int threads, CancellationToken cancellation = default)
    {
        var volume = new Volume(grid, phases.Count);
        try
        {
            for (int bin = 0; bin < phases.Count; bin++)
            {
                Solid[] solids = [.. thorax.Solids(Contraction(phases[bin]), 0).Select(solid => solid.Moved(pose))];
                Renderer.Voxelise(
                    solids,
                    volume,
                    bin,
                    ValueScale.Of(Units.Hounsfield, ValueScale.DefaultWaterPerMm),
                    threads,
                    cancellation
                );
            }

            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    /// <summary>The RMS and the mean of a volume's error within 60 mm of the heart's centre, over the truth's phases. A 3-D volume stands for each of them.</summary>
    public (double Rms, double Mean) ErrorAtHeart(Volume volume, Volume truth)
    {
        (Grid grid, Vector3D centre) = (truth.Grid, pose * thorax.Heart.Centre);
        (double squares, double sum, long count) = (0, 0, 0);
        for (int z = 0; z < grid.SizeZ; z++)
        {
            for (int n = 0; n < grid.SizeX * grid.SizeY; n++)
            {
                for (
                    int bin = (grid.Position(n % grid.SizeX, n / grid.SizeX, z) - centre).Length <= 60 ? 0 : truth.Bins;
                    bin < truth.Bins;
                    bin++
                )
                {
                    double error = volume.Slice(z, bin % volume.Bins)[n] - truth.Slice(z, bin)[n];
                    (squares, sum, count) = (squares + (error * error), sum + error, count + 1);
                }
            }
        }

        return (Math.Sqrt(squares / count), sum / count);
    }

    public double[] Ecg(double from, double rateHz, int samples) =>
        Rhythm.Ecg(from, rateHz, samples, RandomDraws.Stream(patient.Seed, 3));

    public (double Left, double Right) VentriclesMl(double phase) => thorax.Heart.VolumesMl(Contraction(phase));

    /// <summary>The arteries at a phase of the mean beat, breathed out.</summary>
    public Centreline[] Centrelines(double phase) => Centrelines(Contraction(phase), 0);

    /// <summary>The arteries as one frame saw them.</summary>
    public Centreline[] CentrelinesIn(int frame) => Centrelines(ContractionIn(frame), BreathIn(frame));

    private Centreline[] Centrelines(double contraction, double breathMm) =>
        [
            .. thorax
                .Heart.Centrelines(contraction, Thorax.Shift(breathMm))
                .Select(line => line with { Points = [.. line.Points.Select(point => pose * point)] }),
        ];

    private double ContractionIn(int frame) => patient.Bpm > 0 ? Rhythm.ContractionAt(Times[frame]) : 0;

    private double BreathIn(int frame) =>
        patient.BreathingMm * Math.Pow(Math.Sin(Math.PI * ((Times[frame] / breathSeconds) + breathStart)), 4);

    private double Contraction(double phase) =>
        patient.Bpm > 0 ? Rhythm.MeanContraction(phase, Times[0], Times[^1]) : 0;
}
