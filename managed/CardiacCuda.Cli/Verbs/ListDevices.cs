using System.CommandLine;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using CardiacCuda.Compute;
using CardiacCuda.Cuda;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Reconstruction;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cli.Verbs;

internal sealed class ListDevices : Verb
{
    private readonly Option<bool> check = new("--check")
    {
        Description =
            "Run the conformance checks and a short benchmark on each device. The status is 1 when one fails.",
    };

    public ListDevices()
        : base("devices", "List the devices that were found, and check them.") => Declare(check);

    public override void Run(Session session)
    {
        string version = typeof(Scan)
            .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
            .InformationalVersion;
        session.Result("version", version, $"CardiacCuda {version}");
        session.Result(
            "system",
            $"{RuntimeInformation.OSDescription}, {RuntimeInformation.ProcessArchitecture}",
            $"{RuntimeInformation.OSDescription}, {RuntimeInformation.ProcessArchitecture}, {RuntimeInformation.FrameworkDescription}"
        );
        var found = Inventory.Take();
        session.Result(
            "cudaDriver",
            found.DriverVersion,
            found.DriverVersion is null
                ? null
                : $"NVIDIA driver for CUDA {found.DriverVersion}; cuBLAS {(found.HasBlas ? "found" : "absent")}; NVTX {(found.HasNvtx ? "found" : "absent")}"
        );
        session.Result("cublas", found.HasBlas);
        session.Result("nvtx", found.HasNvtx);
        session.Result(
            "problems",
            new JsonArray([.. found.Problems.Select(problem => JsonValue.Create(problem))]),
            found.Problems.Count > 0 ? $"CUDA: {string.Join(' ', found.Problems)}" : null
        );

        var devices = new JsonArray();
        using (var cpu = new CpuDevice(session.DeviceOptions))
        {
            devices.Add((JsonNode)Describe(session, "cpu", cpu.Name, []));
        }

        foreach (GpuFacts gpu in found.Gpus)
        {
            devices.Add(
                (JsonNode)Describe(
                    session,
                    $"cuda:{gpu.Ordinal}",
                    $"cuda:{gpu.Ordinal} ({gpu.Name}, compute capability {gpu.ComputeCapability}, {gpu.Multiprocessors} multiprocessors, "
                        + $"{Numbers.Size(gpu.FreeBytes)} of {Numbers.Size(gpu.TotalBytes)} free{(gpu.HasWatchdog ? ", drives a display" : "")})",
                    new()
                    {
                        ["computeCapability"] = gpu.ComputeCapability,
                        ["freeBytes"] = gpu.FreeBytes,
                        ["totalBytes"] = gpu.TotalBytes,
                    }
                )
            );
        }

        session.Result("devices", devices);
    }

    // The rate of a whole reconstruction from memory, on a problem that grows until it takes long enough to time.
    private static (int Size, double Gups) Benchmark(Device device, CancellationToken cancellation)
    {
        for (int size = 32; ; size *= 2)
        {
            ScanGeometry geometry = new Protocol(128, size, size, 380.0 / size, 200, 5, 1).Geometry();
            float[] frame = new float[size * size];
            Renderer.Project([Solid.Ball(0.02, default, 80)], geometry.Views[0], size, frame);
            using var scan = new Scan(
                FrameSource.FromMemory(
                    Enumerable.Repeat(frame, geometry.Views.Count).SelectMany(pixels => pixels).ToArray(),
                    size,
                    size
                ),
                geometry
            );
            using Volume volume = new Fdk(device).Reconstruct(scan, Grid.Cube(size, 160.0 / size), null, cancellation);
            double seconds = volume.Report.Seconds.Where(stage => stage.Key != "survey").Sum(stage => stage.Value);
            if (seconds > 0.25 || size == 512)
            {
                return (size, volume.Grid.Count * geometry.Views.Count / seconds / 1e9);
            }
        }
    }

    private JsonObject Describe(Session session, string id, string description, JsonObject facts)
    {
        session.Print(description);
        (facts["id"], facts["name"]) = (id, description);
        if (!session.Get(check))
        {
            return facts;
        }

        using Device device = Devices.Open(id, session.DeviceOptions);
        var checks = new JsonArray();
        facts["checks"] = checks;
        foreach (CheckResult result in DeviceCheck.Run(device, thorough: true))
        {
            session.Cancellation.ThrowIfCancellationRequested();
            session.Print($"  {(result.Passed ? "ok    " : "FAILED")} {result.Name}: {result.Verdict}");
            checks.Add(
                (JsonNode)
                    new JsonObject
                    {
                        ["name"] = result.Name,
                        ["passed"] = result.Passed,
                        ["verdict"] = result.Verdict,
                    }
            );
            session.HasFailed |= !result.Passed;
        }

        if (checks.All(result => (bool)result!["passed"]!))
        {
            (int size, double gups) = Benchmark(device, session.Cancellation);
            session.Print($"  {gups:0.0#} GUPS for 128 views to {size}³, with filtering and transfers");
            facts["gups"] = gups;
        }

        return facts;
    }
}
