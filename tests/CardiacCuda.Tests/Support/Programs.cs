using System.Diagnostics;
using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.Support;

internal sealed record Outcome(int Status, string Output, string Errors)
{
    public JsonNode Json => JsonNode.Parse(Succeeded().Output)!;

    public Outcome Succeeded() =>
        Status == 0 ? this : throw new Xunit.Sdk.XunitException($"status {Status}: {Output}{Errors}");

    /// <summary>Status 2, nothing on standard output, and one last line with all these words.</summary>
    public void AssertRefused(params string[] words)
    {
        Assert.True(Status == 2, $"status {Status}: {Errors}");
        Assert.Empty(Output);
        string line = Assert.Single(Errors.Split('\n'), line => line.StartsWith("cardiac: ", StringComparison.Ordinal));
        Assert.EndsWith(line + "\n", Errors);
        Assert.All(words, word => Assert.Contains(word, line));
    }
}

internal static class Programs
{
    public static string Published => Places.Artifact("cli/cardiac");

    public static (string, string)[] WineSettings =>
        [("WINEPREFIX", Places.Artifact("wine")), ("WINEDEBUG", "-all"), ("WINEDLLOVERRIDES", "mshtml=")];

    /// <summary>Open MPI refuses root and crowded machines unless told, and needs no network on one.</summary>
    public static (string, string)[] MpiSettings =>
        [
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_plm", "isolated"),
        ];

    /// <summary>A program on the PATH. The test is skipped where it is absent.</summary>
    public static string Installed(string program)
    {
        string? path = CardiacCuda.Cli.Bench.Workbench.Find(program);
        Skip.If(path is null, $"{program} is not installed");
        return path;
    }

    /// <summary>Runs a script in a folder, with the built program on the PATH. It stops at the first command that fails.</summary>
    public static Outcome Shell(string folder, string script, params (string Name, string Value)[] environment) =>
        Run(
            "bash",
            ["-euo", "pipefail", "-c", $"cd \"$0\"\n{script}", folder],
            [
                ("PATH", $"{Places.Artifact("cli")}:{Environment.GetEnvironmentVariable("PATH")}"),
                .. MpiSettings,
                .. environment,
            ]
        );

    /// <summary>The built program, on the CPU unless a device is named.</summary>
    public static Outcome Cardiac(params string[] arguments) =>
        Run(
            Published,
            arguments.Length == 0 || arguments.Contains("--device") ? arguments : [.. arguments, "--device", "cpu"]
        );

    public static Process Start(
        string program,
        IEnumerable<string> arguments,
        params (string Name, string Value)[] environment
    )
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        Array.ForEach(environment, variable => start.Environment[variable.Name] = variable.Value);
        return Process.Start(start)!;
    }

    public static Outcome Run(
        string program,
        IEnumerable<string> arguments,
        params (string Name, string Value)[] environment
    )
    {
        using Process process = Start(program, arguments, environment);
        return Finish(process);
    }

    public static Outcome Finish(Process process)
    {
        Task<string> errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return new(process.ExitCode, output, errors.Result);
    }
}
