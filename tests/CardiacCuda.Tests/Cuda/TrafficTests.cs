using CardiacCuda.Cuda;

namespace CardiacCuda.Tests.Cuda;

/// <summary>What each method sends over the bus, and how often the host waits for the GPU.</summary>
[Collection(StandIn.Collection)]
public sealed class TrafficTests(ITestOutputHelper log)
{
    private const int Frames = 133;

    private static readonly Lazy<Scan> Sweep = new(() =>
        Protocol.Presets["single-sweep"].Binned(12).Simulate(new() { Bpm = 110 }).InMemory()
    );

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(8)]
    public void FdkSendsEachFrameOnceAndFetchesTheVolumeOnce(int bins)
    {
        (Scan scan, Grid grid) = (Sweep.Value, Grid.Cube(16, 9));
        Traffic traffic = Count($"FDK, {bins} phases", gpu =>
            (
                bins > 1
                    ? new Fdk(gpu).Reconstruct(scan, Gate.Bins(scan.Phases, bins), grid)
                    : new Fdk(gpu).Reconstruct(scan, grid)
            ).Dispose()
        );
        Assert.InRange(traffic.Uploads, Frames, Frames + 6);
        Assert.Equal((1, bins * 16 * 16 * 16 * sizeof(float)), (traffic.Downloads, traffic.BytesDown));
        Assert.InRange(traffic.Waits, 1, Frames + 30);
    }

    [SkippableFact]
    public void AnIterationOfTheSolverMovesNothingAndWaitsForNothing()
    {
        using Scan scan = Phantom.Narrow.Scan(new Protocol(10, 16, 12, 24, 200, 5, 1).Geometry());
        Traffic Solve(int iterations) => Count($"{iterations} iterations", gpu =>
            {
                using var space = new VolumeSpace(gpu, scan.Geometry!, Grid.Cube(8, 15), 2);
                var solver = new PrimalDual(
                    space.Create(),
                    new ProjectionFit(space, scan, [.. Enumerable.Range(0, 10).Select(n => n * 0.3 % 1)]),
                    new TotalVariation(space, 1, 1)
                );
                for (int n = 0; n < iterations; n++)
                {
                    solver.Iterate();
                }

                Assert.InRange(solver.RelativeChange, 1e-9, 1);
            });
        Traffic few = Solve(2);
        Assert.Equal(few with { Launches = few.Launches + (5 * 10) }, Solve(12));
    }

    // The whole method is too slow on the stand-in.
    [SkippableFact]
    public void MoreIterationsOfTotalVariationFetchOnlySums()
    {
        Places.RequireFull();
        (long Uploads, long Downloads, long BytesDown, long Jobs) Solve(int iterations)
        {
            using var device = new CountingDevice();
            new Tv4d(device, new() { Iterations = iterations })
                .Reconstruct(Sweep.Value, Gate.Bins(Sweep.Value.Phases, 8), Grid.Cube(32, 4))
                .Dispose();
            log.WriteLine(
                $"FIGURE 4-D TV, {iterations} iterations: uploads, downloads, their bytes and jobs {device.Counts}"
            );
            return device.Counts;
        }

        var (few, many) = (Solve(10), Solve(30));
        Assert.Equal((few.Uploads, few.Downloads + 2, few.Jobs + (5 * 20)), (many.Uploads, many.Downloads, many.Jobs));
        Assert.InRange(many.BytesDown - few.BytesDown, 1, 20000);
    }

    // The whole method is too slow on the stand-in.
    [SkippableFact]
    public void MotionCompensationWaitsForTheDeviceUnderAThousandTimes()
    {
        Places.RequireFull();
        using Scan scan = Protocol
            .Presets["single-sweep"]
            .Binned(4)
            .Simulate(new() { Contrast = Contrast.Coronaries })
            .InMemory();
        using var device = new CountingDevice();
        new MotionCompensatedFdk(device)
            .Reconstruct(scan, Gate.Around(scan.Phases, 0.75), Grid.Cube(40, 3.5))
            .Dispose();
        long waits = device.Counts.Uploads + device.Counts.Downloads + device.FilteringWaits;
        log.WriteLine(
            $"FIGURE motion compensation: {waits} waits; uploads, downloads, their bytes and jobs {device.Counts}"
        );
        Assert.InRange(waits, Frames, 999);
    }

    [SkippableFact]
    public void ThePapersRegistrationFetchesLittleBesidesImages()
    {
        Places.RequireFull();
        using Scan scan = Protocol
            .Presets["single-sweep"]
            .Binned(12)
            .Simulate(new() { Bpm = 110, Contrast = Contrast.Coronaries })
            .InMemory();
        Traffic traffic = Count("motion compensation as published", gpu =>
            new MotionCompensatedFdk(gpu, new() { Preset = Preset.Paper })
                .Reconstruct(scan, Gate.Around(scan.Phases, 0.4), Grid.Cube(40, 3.5))
                .Dispose()
        );

        // Thousands of steps of the registration would raise the mean to a frame if they fetched images.
        Assert.InRange(traffic.BytesDown / traffic.Downloads, 1, scan.Frames.Pixels * sizeof(float) / 5);
    }

    private Traffic Count(string name, Action<Device> work)
    {
        using var driver = new StandIn();
        using (Device gpu = new CudaDevice([0], new() { Threads = 2 }))
        {
            work(gpu);
        }

        var traffic = new Traffic(
            driver["cuMemcpyHtoDAsync_v2"],
            driver["cuMemcpyDtoHAsync_v2"],
            driver["download_bytes"],
            driver["cuStreamSynchronize"] + driver["cuEventSynchronize"] + driver["cuCtxSynchronize"],
            driver["cuLaunchKernel"]
        );
        log.WriteLine($"FIGURE {name}: {traffic}");
        return traffic;
    }

    private sealed record Traffic(long Uploads, long Downloads, long BytesDown, long Waits, long Launches);
}
