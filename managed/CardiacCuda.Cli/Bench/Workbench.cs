using System.Diagnostics;
using System.Text.Json.Nodes;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.IO;
using CardiacCuda.IO.Text;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Bench;

/// <summary>What the benchmarks share: a temporary folder, simulated scans in it, and timed programs.</summary>
internal sealed class Workbench : IDisposable
{
    private readonly DirectoryInfo folder;

    public Workbench(Session session, int shrink)
    {
        (Session, Shrink) = (session, shrink);
        using (Device device = session.OpenDevice())
        {
            session.Print($"On {device.Name}:");
            IsOnCpu = device is CpuDevice;
        }

        folder = Directory.CreateTempSubdirectory("cardiac-bench-");
    }

    public Session Session { get; }

    public bool IsOnCpu { get; }

    /// <summary>By how much every size is reduced.</summary>
    public int Shrink { get; }

    /// <summary>The instruction set that <c>cardiac</c> is held to, if any.</summary>
    public string? Simd { get; set; }

    /// <summary>Where <see cref="Reconstruct"/> leaves its result.</summary>
    public string VolumePath => PathOf("volume.mha");

    public static string FileOf(string program) => OperatingSystem.IsWindows() ? program + ".exe" : program;

    public static string[] Cube(int size, double sideMm) => ["--size", $"{size}", "--spacing", $"{sideMm / size}"];

    public static string? Find(string program) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(place => Path.Combine(place, FileOf(program)))
            .FirstOrDefault(File.Exists);

    public string PathOf(string name) => Path.Combine(folder.FullName, name);

    /// <summary>Writes a thorax's frames and their geometry, and returns the arguments that name them.</summary>
    public string[] WriteScan(ScanGeometry geometry, double photons = 0)
    {
        using var scan = new SimulatedScan(geometry, 5, new() { Photons = photons });
        return WriteScan(scan);
    }

    public string[] WriteScan(SimulatedScan scan)
    {
        Session.WithProgress("Simulating", progress =>
            scan.Save(PathOf("frames.mha"), 1, Session.Threads, progress, Session.Cancellation)
        );
        MatrixText.Write(PathOf("geometry.txt"), scan.Geometry.Views);
        FrameLists.Write(PathOf("phases.txt"), scan.Phases);
        FrameLists.Write(PathOf("times.txt"), scan.Times);
        return [PathOf("frames.mha"), "--geometry", PathOf("geometry.txt")];
    }

    /// <summary>The fastest of some runs of <c>cardiac</c>, each a process of its own, from its start to its exit.</summary>
    public (double Seconds, JsonNode Json) Cardiac(int runs, params string[] arguments)
    {
        string program = Path.Combine(AppContext.BaseDirectory, FileOf("cardiac"));
        string[] threads = arguments.Contains("--threads") ? [] : ["--threads", $"{Session.Threads}"];
        (double seconds, string output) = Enumerable
            .Range(0, runs)
            .Select(_ =>
            {
                // A peer writes a new file too. Replacing one would time the file system's flush of it.
                if (arguments[^1] == VolumePath && arguments[^2] == "-o")
                {
                    File.Delete(VolumePath);
                }

                return Time(program, [.. arguments, "--json", "--device", Session.DeviceName, .. threads]);
            })
            .MinBy(run => run.Seconds);
        return (seconds, JsonNode.Parse(output)!);
    }

    public (double Seconds, JsonNode Json) Reconstruct(int runs, params string[] arguments) =>
        Cardiac(runs, ["reconstruct", .. arguments, "-o", VolumePath]);

    public (double Seconds, string Output) Time(string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder.FullName,
        };
        start.Environment["OMP_NUM_THREADS"] = $"{Session.Threads}";
        start.Environment["CARDIAC_SIMD"] = Simd ?? Environment.GetEnvironmentVariable("CARDIAC_SIMD");
        long began = Stopwatch.GetTimestamp();
        using Process process = Process.Start(start)!;
        using CancellationTokenRegistration stop = Session.Cancellation.Register(process.Kill);
        Task<string> errors = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        double seconds = Stopwatch.GetElapsedTime(began).TotalSeconds;
        Session.Cancellation.ThrowIfCancellationRequested();
        return process.ExitCode == 0
            ? (seconds, output)
            : throw new IOException(
                $"{program} ended with status {process.ExitCode}: {errors.Result.Trim().Split('\n')[^1]}"
            );
    }

    public void Dispose() => folder.Delete(recursive: true);
}
