using System.CommandLine;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Simulate : Verb
{
    private const int TruthSize = 128;

    private readonly Option<string?> output = Output("FOLDER", "Where scan.json, its parts and truth/ go.");
    private readonly Option<string?> protocol = Choice(
        "--protocol",
        "One of the papers' acquisitions. [default: single-sweep]",
        [.. Protocol.Presets.Keys]
    );
    private readonly DetectorOptions detector = new();
    private readonly Option<int?> binning = Whole(
        "--binning",
        "N",
        "The protocol's detector with pixels N times as large.",
        1,
        16
    );
    private readonly Option<int?> frames = Whole(
        "--frames",
        "N",
        "Frames a sweep, in place of the protocol's.",
        8,
        100000
    );
    private readonly Option<int?> sweeps = Whole("--sweeps", "K", "Sweeps, in place of the protocol's.", 1, 64);
    private readonly Option<double?> sweepSeconds = Number(
        "--sweep-seconds",
        "S",
        "A sweep's duration, in place of the protocol's.",
        0.1,
        600
    );
    private readonly Option<int?> seed = Whole(
        "--seed",
        "N",
        "Chooses anatomy, pose, beats and noise. [default: 1]",
        0,
        int.MaxValue
    );
    private readonly Option<double?> bpm = Number(
        "--bpm",
        "B",
        "The heart rate; 0 stops the heart. [default: 70]",
        0,
        250
    );
    private readonly Option<double?> variability = Number(
        "--variability",
        "V",
        "The relative spread of the beats' lengths and strengths. [default: 0.03]",
        0,
        0.3
    );
    private readonly Option<double?> drift = Number(
        "--drift",
        "BPM",
        "The change of the rate in each second. [default: 0]",
        -5,
        5
    );
    private readonly Option<double?> breathing = Number(
        "--breathing",
        "MM",
        "How far breathing moves the heart. [default: 0]",
        0,
        20
    );
    private readonly Option<string?> contrast = Choice(
        "--contrast",
        "Where the contrast agent is. [default: both]",
        "ventricles",
        "coronaries",
        "both",
        "none"
    );
    private readonly Option<string?> anatomy = Choice(
        "--anatomy",
        "full adds a left atrium, an aorta and papillary muscles; lifelike also touching chambers, uneven contrast, texture, a catheter and a lead. [default: basic]",
        "basic",
        "full",
        "lifelike"
    );
    private readonly Option<bool> anyPose = new("--any-pose")
    {
        Description = "Turn the heart into any orientation, by the seed.",
    };
    private readonly Option<double?> stenosis = Number(
        "--stenosis",
        "PERCENT",
        "How much of its diameter the middle of the LAD loses. [default: 0]",
        0,
        95
    );
    private readonly Option<int?> akinetic = Whole(
        "--akinetic",
        "SEGMENT",
        "The AHA segment whose wall does not move.",
        1,
        16
    );
    private readonly Option<double?> photons = Number(
        "--photons",
        "N",
        "Unattenuated photons a pixel; 0 gives noise-free line integrals. [default: 50000]",
        0,
        1e9
    );
    private readonly Option<string?> phase = Text(
        "--phase",
        "P",
        "The phase that the sweeps' triggers are planned for. [default: 0.75]"
    );
    private readonly Option<string?> plan = Text(
        "--plan",
        "FILE",
        "Follow the sweeps and trigger delays that 'cardiac plan -o' wrote."
    );
    private readonly Option<int?> bins = Whole("--bins", "N", "Phases of the true volumes. [default: 8]", 1, 1000);
    private readonly FlawOptions flaws = new();
    private readonly GridOptions gridOptions = new();

    public Simulate()
        : base("simulate", "Simulate a scan of a beating thorax, with its truth.") =>
        Declare([
            output,
            protocol,
            .. detector.Symbols,
            binning,
            frames,
            sweeps,
            sweepSeconds,
            seed,
            bpm,
            variability,
            drift,
            breathing,
            contrast,
            anatomy,
            anyPose,
            akinetic,
            stenosis,
            photons,
            .. flaws.Options,
            phase,
            plan,
            bins,
            .. gridOptions.Symbols,
        ]);

    public override void Run(Session session)
    {
        Protocol preset = Protocol.Presets[session.Get(protocol) ?? "single-sweep"].Binned(session.Get(binning) ?? 1);
        StoredPlan? planned = session.Get(plan) is string file ? PlanFile.Read(file) : null;
        (int columns, int rows) = detector.Size(session) ?? (preset.Columns, preset.Rows);
        preset = preset with
        {
            Columns = columns,
            Rows = rows,
            PixelMm = detector.PixelMm(session) ?? (preset.PixelMm * preset.Columns / columns),
            Frames = session.Get(frames) ?? planned?.Frames ?? preset.Frames,
            Sweeps = session.Get(sweeps) ?? planned?.DelaysSeconds.Length ?? preset.Sweeps,
            SweepSeconds = session.Get(sweepSeconds) ?? planned?.SweepSeconds ?? preset.SweepSeconds,
        };
        (ScanGeometry Geometry, double PixelMm)? own = detector.Resolve(session);
        if (own is not null && new Option[] { binning, frames, sweeps }.FirstOrDefault(session.Has) is Option unused)
        {
            throw new InvalidInputException(
                $"{unused.Name} changes a protocol, and --geometry replaces it; give one of them."
            );
        }

        (ScanGeometry geometry, double pixelMm) = own ?? (preset.Geometry(), preset.PixelMm);
        var usual = new Patient();
        using var scan = new SimulatedScan(
            geometry,
            preset.SweepSeconds,
            new()
            {
                Seed = session.Get(seed) ?? usual.Seed,
                Bpm = session.Get(bpm) is > 0 and < 20
                    ? throw new InvalidInputException("--bpm takes 0 or a rate from 20 to 250.")
                    : session.Get(bpm) ?? planned?.Bpm ?? usual.Bpm,
                Variability = session.Get(variability) ?? usual.Variability,
                DriftBpmPerSecond = session.Get(drift) ?? 0,
                BreathingMm = session.Get(breathing) ?? 0,
                Contrast = Enum.Parse<Contrast>(session.Get(contrast) ?? "both", ignoreCase: true),
                Anatomy = new()
                {
                    Detail = Enum.Parse<Detail>(session.Get(anatomy) ?? "basic", ignoreCase: true),
                    AkineticSegment = session.Get(akinetic),
                    Stenosis = (session.Get(stenosis) ?? 0) / 100,
                    Turn = session.Get(anyPose) ? Anatomy.AnyTurn(session.Get(seed) ?? usual.Seed) : Matrix3.Identity,
                },
                Flaws = flaws.Resolve(session),
                Photons = session.Get(photons) ?? usual.Photons,
                PlannedPhase = Values.Phase(session.Get(phase)) ?? usual.PlannedPhase,
                DelaysSeconds = planned?.DelaysSeconds,
            }
        );
        session.Warn(geometry.Orbit.Warnings);
        Grid grid = gridOptions.Resolve(session, geometry.Orbit, TruthSize);
        string folder = session.Get(output)!;
        session.WithProgress("Simulating", progress =>
            SimulationFiles.Write(
                scan,
                folder,
                pixelMm,
                grid,
                session.Get(bins) ?? 8,
                session.Threads,
                progress,
                session.Cancellation
            )
        );
        session.Result("frames", scan.Count);
        session.Result("heartRateBpm", Math.Round(scan.MeanBpm, 3));
        session.Result("restPhase", scan.RestPhase);
        string path = Path.Combine(folder, ScanJson.FileName);
        session.Result(
            "output",
            path,
            $"Wrote {path}: {scan.Count} frames of {scan.Columns}×{scan.Rows}, in {session.Elapsed.TotalSeconds:0.0} s."
        );
    }
}
