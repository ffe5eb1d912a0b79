using CardiacCuda.Cuda;

namespace CardiacCuda.Tests.Cuda;

[Collection(StandIn.Collection)]
public sealed class CudaReconstructionTests(ITestOutputHelper log)
{
    private static readonly Grid Heart = Grid.Cube(40, 3.5);
    private static readonly Scan Sweep = Protocol
        .Presets["single-sweep"]
        .Binned(12)
        .Simulate(new() { Bpm = 110 })
        .InMemory();
    private static readonly Scan Sweeps = (Protocol.Presets["four-sweeps"].Binned(6) with { Frames = 50 })
        .Simulate(new())
        .InMemory();
    private static readonly Scan Tiny = Phantom.Narrow.Scan(new Protocol(10, 16, 12, 24, 200, 5, 1).Geometry());
    private static readonly Grid TinyGrid = Grid.Cube(8, 15);

    [SkippableTheory]
    [InlineData("one sweep, streak reduction", "")]
    [InlineData("four sweeps, five phases", "")]
    [InlineData("four sweeps, five phases", "eager")]
    [InlineData("one sweep, streak reduction", "two GPUs")]
    [InlineData("four sweeps, five phases", "two GPUs")]
    [InlineData("four sweeps, five phases", "too small")]
    [InlineData("one sweep, streak reduction", "too small")]
    [InlineData("four sweeps, five phases", "few layers")]
    [InlineData("one sweep, streak reduction", "watchdog")]
    public void AGatedReconstructionIsWithinOneHuOfTheCpu(string job, string machine)
    {
        bool single = job.StartsWith("one", StringComparison.Ordinal);
        Places.RequireFull(!single);
        using var driver = new StandIn
        {
            ["eager"] = machine is "eager" or "few layers" ? 1 : 0,
            ["layers"] = machine == "few layers" ? 7 : 2048,
            ["watchdog"] = machine == "watchdog" ? 500_000 : long.MaxValue,
        };
        Volume Run(Device device) =>
            single
                ? new Fdk(device).Reconstruct(Sweep, Gate.Around(Sweep.Phases, 0.4), Heart)
                : new Fdk(device).Reconstruct(Sweeps, Gate.Bins(Sweeps.Phases, 5), Heart);
        driver["memory"] = machine == "too small" ? 1_200_000 : 1 << 30;
        using var cpu = new CpuDevice();
        using var gpu = new CudaDevice(machine == "two GPUs" ? [0, 1] : [0], null)
        {
            WorkPerLaunch = machine == "watchdog" ? 500_000 : 1 << 30,
        };
        using Volume expected = Run(cpu),
            actual = Run(gpu);
        log.WriteLine(
            $"FIGURE {job}; {machine}: {expected.Rms(actual):0.00} HU RMS in {driver["cuArray3DCreate_v2"]} arrays"
        );
        Assert.InRange(expected.Rms(actual), 0, 1);
        Assert.Equal(0, driver["errors"]);
        Assert.Equal(machine == "two GPUs", driver["launches on 1"] > 0);
        Assert.Equal(machine == "too small", driver["cuMemsetD32Async"] > gpu.Gpus.Count);
        Assert.True(driver["pinned_upload_bytes"] > 10 * driver["pageable_upload_bytes"]);
        Assert.True(driver["range backproject"] > 0 && driver["range read and filter"] > 0);
    }

    [SkippableFact]
    public void TheSameHoldsOnARealGpu()
    {
        Skip.IfNot(StandIn.UsesRealGpu, "there is no GPU in this run");
        using Device cpu = new CpuDevice(),
            gpu = Devices.Cuda();
        using Volume expected = new Fdk(cpu).Reconstruct(Sweep, Gate.Bins(Sweep.Phases, 4), Heart),
            actual = new Fdk(gpu).Reconstruct(Sweep, Gate.Bins(Sweep.Phases, 4), Heart);
        Assert.InRange(expected.Rms(actual), 0, 1);
    }

    [SkippableTheory]
    [InlineData(0)]
    [InlineData(1)]
    public void EveryWaitBetweenStreamsIsNeeded(int eager)
    {
        using var driver = new StandIn
        {
            ["ignore_waits"] = 1,
            ["eager"] = eager,
            ["layers"] = 3,
        };
        using Device cpu = new CpuDevice(),
            gpu = Devices.Cuda();
        using Volume expected = new Fdk(cpu).Reconstruct(Tiny, TinyGrid),
            actual = new Fdk(gpu).Reconstruct(Tiny, TinyGrid);
        Assert.False(expected.Rms(actual) < 50);
    }

    [SkippableFact]
    public void AHundredReconstructionsFromSeveralThreadsLeaveNothingBehind()
    {
        using var driver = new StandIn();
        using Device first = Devices.Cuda([0]),
            second = Devices.Cuda([1]);
        Gate Gated(int n) => Gate.FromWeights([.. Enumerable.Range(0, 10).Select(frame => 1.0 + (frame * (n % 4)))]);
        using var cpu = new CpuDevice();
        Volume[] expected = [.. Enumerable.Range(0, 4).Select(n => new Fdk(cpu).Reconstruct(Tiny, Gated(n), TinyGrid))];
        new Fdk(first).Reconstruct(Tiny, Gated(0), TinyGrid).Dispose();
        new Fdk(second).Reconstruct(Tiny, Gated(0), TinyGrid).Dispose();
        long warm = driver.Leaked;
        Parallel.For(0, 100, new() { MaxDegreeOfParallelism = 5 }, n =>
        {
            using Volume volume = new Fdk(n % 3 == 0 ? first : second).Reconstruct(Tiny, Gated(n), TinyGrid);
            Assert.InRange(volume.Rms(expected[n % 4]), 0, 2);
            Assert.Equal(0, driver["context_depth"]);
        });
        Assert.Equal((warm, 0), (driver.Leaked, driver["errors"]));
        Array.ForEach(expected, volume => volume.Dispose());
    }

    [SkippableTheory]
    [InlineData("cuDevicePrimaryCtxRetain")]
    [InlineData("cuStreamCreate")]
    [InlineData("cuMemGetInfo_v2")]
    [InlineData("cuMemAlloc_v2")]
    [InlineData("cuMemHostAlloc")]
    [InlineData("cuArray3DCreate_v2")]
    [InlineData("cuTexObjectCreate")]
    [InlineData("cuEventCreate")]
    [InlineData("cuModuleLoadDataEx")]
    [InlineData("cuModuleGetFunction")]
    [InlineData("cuMemsetD32Async")]
    [InlineData("cuMemcpyHtoDAsync_v2")]
    [InlineData("cuMemcpy3DAsync_v2")]
    [InlineData("cuMemcpyDtoHAsync_v2")]
    [InlineData("cuLaunchKernel")]
    [InlineData("cuEventRecord")]
    [InlineData("cuEventSynchronize")]
    [InlineData("cuStreamWaitEvent")]
    public void AnyFailingCallIsAnExceptionAndLeaksNothing(string call)
    {
        using var driver = new StandIn();
        void Run()
        {
            using Device gpu = Devices.Cuda([0, 1]);
            new Fdk(gpu).Reconstruct(Tiny, TinyGrid).Dispose();
        }

        Run();
        long calls = driver[call];
        foreach (long nth in ((long[])[1, 2, calls / 2, calls]).Distinct())
        {
            driver["fail_" + call] = nth;
            string message = Assert.Throws<DeviceException>(Run).Message;
            Assert.Contains($"{call} failed with CUDA_ERROR_LAUNCH_FAILED", message);
            Assert.Equal(0, driver.Leaked);
        }
    }

    [SkippableFact]
    public void ALaunchThatFailsLaterIsNoBlankVolume()
    {
        using var driver = new StandIn { ["watchdog"] = 10 };
        using Device gpu = Devices.Cuda();
        Assert.Contains(
            "CUDA_ERROR_LAUNCH_TIMEOUT",
            Assert.Throws<DeviceException>(() => new Fdk(gpu).Reconstruct(Tiny, TinyGrid)).Message
        );
    }

    [SkippableFact]
    public void RejectedPtxComesWithTheJitLog()
    {
        using var driver = new StandIn { ["ptx_version"] = 50 };
        using Device gpu = Devices.Cuda();
        Assert.Matches(
            "UNSUPPORTED_PTX_VERSION.*ptxas fatal: Unsupported .version",
            Assert.Throws<DeviceException>(() => new Fdk(gpu).Reconstruct(Tiny, TinyGrid)).Message
        );
    }

    [SkippableTheory]
    [InlineData("nothing", 0)]
    [InlineData("cublasSsyrk_v2", 1)]
    [InlineData("cublasCreate_v2", 4)]
    public void InnerProductsUseBlasWhereItWorksAndFitAnyMemory(string failing, int ownLaunches)
    {
        using var driver = new StandIn { ["fail_" + failing] = 1, ["memory"] = 30000 };
        using Device cpu = new CpuDevice(),
            gpu = Devices.Cuda();
        float[] vectors = Measures.Noise(20 * 1000, 1);
        Assert.InRange(
            Measures.RelativeError([.. cpu.Gram(vectors, 20).Select(value => (double)value)], gpu.Gram(vectors, 20)),
            0,
            1e-5
        );
        Assert.Equal(ownLaunches, driver["launch gram"]);
    }

    [SkippableFact]
    public void AVolumeDeeperThanATextureIsProjectedInSlabs()
    {
        using var driver = new StandIn { ["texture_side"] = 12 };
        using Device cpu = new CpuDevice(),
            gpu = Devices.Cuda();
        using var volume = new Volume(new(12, 12, 40, new(10, 10, 3)));
        Renderer.Voxelise([Solid.Ball(1, default, 50)], volume, 0, new(1, 0), 1);
        List<float> Project(Device device)
        {
            var frames = new List<float>();
            new Projector(device, volume, 0, false).Project(Tiny.Geometry!, (_, frame) => frames.AddRange(frame));
            return frames;
        }

        Assert.InRange(Measures.Rms(Project(cpu), Project(gpu)), 0, 0.1);
        Assert.Equal(4, driver["cuArray3DCreate_v2"]);
    }
}
