using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.Gating;
using CardiacCuda.IO;

namespace CardiacCuda.Cli.Verbs;

internal sealed class PlanTriggers : Verb
{
    private const int Phases = 20;

    private readonly Option<int?> sweeps = Whole(
        "--sweeps",
        "K",
        "Sweeps, alternately forward and backward. [default: 4]",
        1,
        64
    );
    private readonly Option<double?> bpm = Number("--bpm", "B", "The expected heart rate.", 20, 250);
    private readonly Option<string?> phase = Text("--phase", "P", "The phase to be reconstructed. [default: 0.75]");
    private readonly Option<double?> sweepSeconds = Number(
        "--sweep-seconds",
        "S",
        "A sweep's duration. [default: 4]",
        0.1,
        600
    );
    private readonly Option<int?> frames = Whole("--frames", "N", "Frames a sweep. [default: 191]", 8, 10000);
    private readonly Option<double?> pause = Number(
        "--pause",
        "S",
        "The least time between sweeps. [default: 1.2]",
        0,
        60
    );
    private readonly Option<double?> drift = Number(
        "--drift",
        "BPM",
        "The change of the rate in each second, which the plan does not know of. [default: 0]",
        -5,
        5
    );
    private readonly Option<string?> output = Output(
        "FILE.json",
        "Write the plan for 'cardiac simulate --plan'.",
        required: false
    );

    public PlanTriggers()
        : base("plan", "Plan the trigger delays of several sweeps, and give their temporal spread.")
    {
        bpm.Required = true;
        Declare(sweeps, bpm, phase, sweepSeconds, frames, pause, drift, output);
    }

    public override void Run(Session session)
    {
        var plan = new TriggerPlan(
            session.Get(sweeps) ?? 4,
            session.Get(bpm)!.Value,
            Values.Phase(session.Get(phase)) ?? GateSearch.UsualPhase,
            session.Get(sweepSeconds) ?? 4
        );
        int count = session.Get(frames) ?? 191;
        double[][] errors = plan.PhaseErrors(
            [plan.Phase, .. Enumerable.Range(0, Phases).Select(n => (double)n / Phases)],
            count,
            session.Get(pause) ?? 1.2,
            session.Get(drift) ?? 0
        );
        double[] spreads = [.. errors.Select(row => Math.Sqrt(row.Average(Numbers.Square)))];
        if (session.Get(output) is string path)
        {
            PlanFile.Write(path, new(plan.DelaysSeconds, plan.SweepSeconds, count, plan.Bpm));
        }

        session.Result(
            "delaysSeconds",
            Session.Array(plan.DelaysSeconds),
            string.Join(
                Environment.NewLine,
                plan.DelaysSeconds.Select(
                    (delay, n) =>
                        $"Sweep {n}, {(n % 2 == 0 ? "forward: " : "backward:")} start {delay:0.000} s after an R peak"
                )
            )
        );
        session.Result(
            "phaseSpread",
            Math.Round(spreads[0], 6),
            $"At phase {plan.Phase:0.###} the nearest frames are {spreads[0]:0.000} of a cycle RMS from it, and {errors[0].Max(Math.Abs):0.000} at worst."
        );
        session.Result("worstPhaseError", Math.Round(errors[0].Max(Math.Abs), 6));
        session.Result("phaseErrorByAngle", Session.Array(errors[0]));
        session.Result(
            "spreadByPhase",
            Session.Array(spreads.Skip(1)),
            $"Spread at the phases 0, 0.05, …: {string.Join(' ', spreads.Skip(1).Select(spread => $"{spread:0.000}"))}"
        );
        session.Result("phaseErrorByPhaseAndAngle", new JsonArray([.. errors.Skip(1).Select(Session.Array)]));
        session.Result("sweepSeconds", plan.SweepSeconds);
        session.Result("frames", count);
        session.Result("bpm", plan.Bpm);
    }
}
