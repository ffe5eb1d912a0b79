using System.Text.Json.Nodes;
using CardiacCuda.Tests.Cli;

namespace CardiacCuda.Tests.Cuda;

/// <summary>The published program, on machines with and without a driver.</summary>
public sealed class DeviceChoiceTests(SmallScan scan) : IClassFixture<SmallScan>, IDisposable
{
    private readonly TempFolder folder = new();

    [SkippableFact]
    public void WithoutADriverAutoUsesTheCpuAndCudaRefuses()
    {
        Skip.If(
            Programs.Run(Programs.Published, ["devices", "--json"]).Json["cudaDriver"] is not null,
            "this machine has a driver"
        );
        Outcome auto = Reconstruct("auto");
        Assert.StartsWith("cpu", (string?)auto.Json["device"]);
        Assert.Contains("Using the CPU: no NVIDIA driver", auto.Errors);
        File.Delete(folder["v.mha"]);
        Outcome cuda = Reconstruct("cuda");
        Assert.Equal(1, cuda.Status);
        Assert.Contains("no NVIDIA driver", cuda.Errors);
        Assert.Empty(folder.Names);
    }

    [Theory]
    [InlineData("auto", "cuda:0 ")]
    [InlineData("cuda:1,0", "cuda:1,0 ")]
    public void ADriverAloneIsEnough(string device, string expected) =>
        Assert.StartsWith(expected, (string?)Reconstruct(device, StandIn.AsDriver).Json["device"]);

    [Theory]
    [InlineData("STAND_IN_skip_backproject", "1", "failed the check")]
    [InlineData("STAND_IN_clamp_textures", "1", "textures are zero outside")]
    [InlineData("STAND_IN_ptx_version", "50", "JIT log")]
    [InlineData("STAND_IN_devices", "0", "CUDA_ERROR_NO_DEVICE")]
    public void AutoSaysWhyItLeavesABrokenGpu(string name, string value, string cause)
    {
        Outcome outcome = Reconstruct("auto", StandIn.AsDriver, (name, value));
        Assert.StartsWith("cpu", (string?)outcome.Json["device"]);
        Assert.Contains(cause, outcome.Errors);
    }

    [Fact]
    public void AMissingGpuIsNamed() => Assert.Contains("no GPU 5", Reconstruct("cuda:5", StandIn.AsDriver).Errors);

    [SkippableFact]
    public void TheCheckReportsEveryDevice()
    {
        Places.RequireFull();
        JsonNode json = Programs
            .Run(Programs.Published, ["devices", "--check", "--json"], StandIn.AsDriver, ("STAND_IN_devices", "1"))
            .Json;
        Assert.Equal(["cpu", "cuda:0"], json["devices"]!.AsArray().Select(device => (string?)device!["id"]));
        Assert.All(json["devices"]!.AsArray(), device =>
            Assert.Equal(15, device!["checks"]!.AsArray().Count(check => (bool)check!["passed"]!))
        );
    }

    [SkippableFact]
    public void TheCheckFailsWithOneOperator()
    {
        Places.RequireFull();
        Outcome broken = Programs.Run(
            Programs.Published,
            ["devices", "--check"],
            StandIn.AsDriver,
            ("STAND_IN_devices", "1"),
            ("STAND_IN_skip_project", "1")
        );
        Assert.Equal(1, broken.Status);
        Assert.Contains("FAILED line integrals", broken.Output);
    }

    public void Dispose() => folder.Dispose();

    private Outcome Reconstruct(string device, params (string, string)[] environment) =>
        Programs.Run(
            Programs.Published,
            [
                "reconstruct",
                scan["scan.json"],
                "-o",
                folder["v.mha"],
                "--size",
                "16",
                "--spacing",
                "8",
                "--phase",
                "0.7",
                "--json",
                "--device",
                device,
            ],
            environment
        );
}
