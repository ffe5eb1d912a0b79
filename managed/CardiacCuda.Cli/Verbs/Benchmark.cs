using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.Cli.Bench;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Benchmark : Verb
{
    private readonly Option<string?> only = Choice(
        "--only",
        "Run one part. tv4d-paper and beats take many minutes, and run only when named.",
        "fdk",
        "backproject",
        "gating",
        "registration",
        "moco",
        "tv4d",
        "live",
        "threads",
        "startup",
        "operators",
        "memory",
        "voxels",
        "tv4d-paper",
        "beats"
    );
    private readonly Option<string?> angiogram = Text(
        "--angiogram",
        "FILE",
        "Frames with dark vessels, for the registration. [default: simulated ones]"
    );
    private readonly Option<string?> rabbit = Text(
        "--rabbit",
        "PROGRAM",
        "RabbitCT's runner, built with OpenMP. [default: rabbitRunner-GCC on the PATH]"
    );
    private readonly DetectorOptions detector = new();
    private readonly Option<bool> quick = new("--quick")
    {
        Description = "A quarter of every size, to see that it works. The figures then mean little.",
    };

    public Benchmark()
        : base("bench", "Time this machine, beside plastimatch, fastRabbit and elastix where they are installed.") =>
        Declare([only, rabbit, angiogram, .. detector.Symbols, quick]);

    public override void Run(Session session)
    {
        using var bench = new Workbench(session, session.Get(quick) ? 4 : 1);
        var calibrated = detector.Resolve(session)?.Geometry;
        string? runner = session.Get(rabbit) is string path
            ? (
                File.Exists(path)
                    ? Path.GetFullPath(path)
                    : throw InvalidInputException.In(path, "there is no such file.")
            )
            : Workbench.Find("rabbitRunner-GCC");
        (string Name, Func<JsonNode> Run)[] parts =
        [
            ("fdk", () => FileToFile.Run(bench)),
            ("backproject", () => Backprojection.Run(bench, runner, calibrated)),
            ("gating", () => GatingCost.Run(bench)),
            ("registration", () => RegistrationSpeed.Run(bench, session.Get(angiogram))),
            ("moco", () => Compensation.Run(bench)),
            ("tv4d", () => Iteration.Speed(bench, "default")),
            ("live", () => LiveDelay.Run(bench)),
            ("threads", () => ThreadScaling.Run(bench)),
            ("startup", () => StartUp.Run(bench)),
            ("operators", () => OperatorShares.Run(bench)),
            ("memory", () => PeakMemory.Run(bench)),
            ("voxels", () => LargeVolumes.Run(bench)),
            ("tv4d-paper", () => Iteration.Speed(bench, "default", "paper")),
            ("beats", () => Iteration.Experiment(bench)),
        ];
        foreach (
            (string name, Func<JsonNode> run) in parts.Where(part =>
                session.Get(only) is string named ? named == part.Name : part.Name is not ("tv4d-paper" or "beats")
            )
        )
        {
            session.Result(name, run());
        }
    }
}
