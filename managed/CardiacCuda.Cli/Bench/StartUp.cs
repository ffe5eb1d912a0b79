using System.Text.Json.Nodes;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary><c>cardiac info</c> on a clinical sweep, beside an empty .NET program, which the SDK builds.</summary>
internal static class StartUp
{
    private const int Runs = 20;

    public static JsonObject Run(Workbench bench)
    {
        string[] scan = bench.WriteScan(Protocol.Presets["single-sweep"].Binned(bench.Shrink).Geometry());
        double ours = bench
            .Cardiac(
                Runs,
                ["info", .. scan, "--phases", bench.PathOf("phases.txt"), "--times", bench.PathOf("times.txt")]
            )
            .Seconds;
        double? peer = BuildEmpty(bench) is string empty
            ? Enumerable.Range(0, Runs).Min(_ => bench.Time(empty).Seconds)
            : null;
        bench.Session.Print("Start-up");
        bench.Session.Print(
            $"  cardiac info          {ours * 1000, 7:0} ms{(peer is null ? "" : $"  {ours / peer:0.0} times the empty program")}"
        );
        bench.Session.Print($"  an empty .NET program {(peer is null ? " absent" : $"{peer * 1000, 7:0} ms")}");
        return new()
        {
            ["seconds"] = ours,
            ["emptySeconds"] = peer,
            ["timesEmpty"] = ours / peer,
        };
    }

    private static string? BuildEmpty(Workbench bench)
    {
        if (
            Workbench.Find("dotnet") is not string dotnet
            || bench.Time(dotnet, "--list-sdks").Output.Trim().Length == 0
        )
        {
            return null;
        }

        string folder = Directory.CreateDirectory(bench.PathOf("empty")).FullName;
        File.WriteAllText(Path.Combine(folder, "Program.cs"), "return;");
        File.WriteAllText(
            Path.Combine(folder, "empty.csproj"),
            $"<Project Sdk='Microsoft.NET.Sdk'><PropertyGroup><OutputType>Exe</OutputType><TargetFramework>net{Environment.Version.ToString(2)}</TargetFramework></PropertyGroup></Project>"
        );
        bench.Time(
            dotnet,
            "build",
            folder,
            "--disable-build-servers",
            "-c",
            "Release",
            "-o",
            Path.Combine(folder, "out")
        );
        return Path.Combine(folder, "out", Workbench.FileOf("empty"));
    }
}
