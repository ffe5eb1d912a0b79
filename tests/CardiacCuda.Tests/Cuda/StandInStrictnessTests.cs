using System.Runtime.InteropServices;
using CardiacCuda.Cuda;
using ManagedCuda;
using ManagedCuda.BasicTypes;

namespace CardiacCuda.Tests.Cuda;

/// <summary>Deliberate faults, each of which hardware would punish.</summary>
[Collection(StandIn.Collection)]
public sealed unsafe class StandInStrictnessTests
{
    [SkippableFact]
    public void TheRightUsePasses() =>
        With(
            (gpu, _, values) =>
            {
                Launch(gpu, "reverse_through_shared", new Arguments(values, 0, 1), 256);
                Assert.Equal(Enumerable.Range(0, 64).Select(n => 63f - n), Read(gpu, values));
            }
        );

    [SkippableFact]
    public void AWrongParameterSizeIsRefused() =>
        With(
            (gpu, _, values) =>
                AssertFails("LAUNCH_OUT_OF_RESOURCES", () => Launch(gpu, "write_at_offset", (ulong)values))
        );

    [SkippableFact]
    public void ABlockBeyondTheLaunchBoundsIsRefused() =>
        With(
            (gpu, _, values) =>
                AssertFails("launch bounds", () =>
                    gpu.Kernels.Launch(
                        "faults",
                        "write_at_offset",
                        (1, 1, 1),
                        (128, 1),
                        gpu.Compute,
                        new Arguments(values, 0, 0)
                    )
                )
        );

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(-1)]
    public void AWriteOutOfBoundsFaultsAtTheNextSynchronisationAndForGood(int offset) =>
        With(
            (gpu, resources, values) =>
            {
                Launch(gpu, "write_at_offset", new Arguments(values, offset, 0));
                AssertFails("ILLEGAL_ADDRESS", () => Read(gpu, values));
                AssertFails("ILLEGAL_ADDRESS", () => resources.Memory(4));
            }
        );

    [SkippableFact]
    public void SoDoesOneBeyondSharedMemoryOrToTheHost()
    {
        With(
            (gpu, _, values) =>
            {
                Launch(gpu, "reverse_through_shared", new Arguments(values, 0, 1), 252);
                AssertFails("ILLEGAL_ADDRESS", () => Read(gpu, values));
            }
        );
        With(
            (gpu, _, values) =>
            {
                using var host = new NativeBuffer(64);
                Launch(gpu, "write_at_offset", new Arguments(new() { Pointer = (ulong)host.Pointer }, 0, 0));
                AssertFails("ILLEGAL_ADDRESS", () => Read(gpu, values));
            }
        );
    }

    [SkippableFact]
    public void AMissingBarrierReadsGarbageAndAPartialOneFaults() =>
        With(
            (gpu, _, values) =>
            {
                Launch(gpu, "reverse_through_shared", new Arguments(values, 0, 0), 256);
                Assert.Contains(float.NaN, Read(gpu, values));
                Launch(gpu, "reverse_through_shared", new Arguments(values, 0, 2), 256);
                AssertFails("barrier", () => Read(gpu, values));
            }
        );

    [SkippableFact]
    public void AMissingSynchronisationReadsGarbage() =>
        With(
            (gpu, resources, values) =>
            {
                nint pinned = resources.Pinned(256);
                Launch(gpu, "write_at_offset", new Arguments(values, 0, 0));
                Driver.Check(
                    DriverAPINativeMethods.AsynchronousMemcpy_v2.cuMemcpyDtoHAsync_v2(pinned, values, 256L, gpu.Compute)
                );
                Assert.Equal(float.NaN, *(float*)pinned);

                float[] otherStream = new float[64];
                Transfers.Download(otherStream, values, resources.Stream());
                Assert.Equal(float.NaN, otherStream[0]);

                Driver.Check(DriverAPINativeMethods.Streams.cuStreamSynchronize(gpu.Compute));
                Assert.Equal(1, *(float*)pinned);
            }
        );

    [SkippableFact]
    public void AWrongContextOrNoneIsRefused() =>
        With(
            (gpu, resources, values) =>
            {
                using (var other = new Gpu(1))
                using (other.Enter())
                {
                    AssertFails("another context", () => Launch(gpu, "write_at_offset", new Arguments(values, 0, 0)));
                    AssertFails("INVALID_VALUE", () => Transfers.Upload<float>(values, [1], other.Compute));
                }

                Exception? failure = null;
                var thread = new Thread(() => failure = Record.Exception(() => resources.Memory(4)));
                thread.Start();
                thread.Join();
                Assert.Contains("INVALID_CONTEXT", failure?.Message);
            }
        );

    [SkippableFact]
    public void ALeakFailsTheTest()
    {
        var driver = new StandIn();
        Driver.Start();
        using var gpu = new Gpu(0);
        long before = driver.Leaked;
        using (var resources = new Resources(gpu))
        using (gpu.Enter())
        {
            resources.Memory(4);
            resources.Texture(2, 2, 2, layered: true);
            Assert.Equal(before + 3, driver.Leaked);
        }

        Assert.ThrowsAny<Xunit.Sdk.XunitException>(driver.Dispose);
    }

    [SkippableFact]
    public void TheHostCannotTouchDeviceMemory() =>
        With(
            (_, _, values) =>
            {
                // The kernel refuses to read it on the host's behalf, where a plain load would end the process.
                using var folder = new TempFolder();
                using var file = File.OpenHandle(folder["copy"], FileMode.Create, FileAccess.Write);
                Assert.Throws<IOException>(() =>
                    RandomAccess.Write(file, new ReadOnlySpan<byte>(values.Floats(), 4), 0)
                );
            }
        );

    [Fact]
    public void ManagedCudasStructuresHaveTheLayoutOfCuda12()
    {
        Assert.Equal(
            [200, 40, 144, 104],
            [
                Marshal.SizeOf<CUDAMemCpy3D>(),
                Marshal.SizeOf<CUDAArray3DDescriptor>(),
                Marshal.SizeOf<CudaResourceDesc>(),
                Marshal.SizeOf<CudaTextureDescriptor>(),
            ]
        );
        Assert.Equal(
            [88, 176, 136, 12],
            [
                Marshal.OffsetOf<CUDAMemCpy3D>("dstXInBytes"),
                Marshal.OffsetOf<CUDAMemCpy3D>("WidthInBytes"),
                Marshal.OffsetOf<CudaResourceDesc>("flags"),
                Marshal.OffsetOf<CudaTextureDescriptor>("filterMode"),
            ]
        );
        Assert.Equal(5L << 30, (long)(ulong)default(CUdeviceptr).Plus(5L << 30));
        Assert.Equal(24L << 30, (long)new SizeT(24L << 30));
    }

    private static void With(Action<Gpu, Resources, CUdeviceptr> test)
    {
        using var driver = new StandIn();
        Driver.Start();
        using var gpu = new Gpu(0);
        using var resources = new Resources(gpu);
        using Gpu.Scope scope = gpu.Enter();
        gpu.Kernels.Load("faults", File.ReadAllBytes(Places.Artifact("native/stand-in/faults.ptx")));
        test(gpu, resources, resources.Memory(256));
    }

    private static void Launch<T>(Gpu gpu, string kernel, T arguments, int sharedBytes = 0)
        where T : unmanaged =>
        gpu.Kernels.Launch("faults", kernel, (1, 1, 1), (64, 1), gpu.Compute, arguments, sharedBytes);

    private static float[] Read(Gpu gpu, CUdeviceptr values)
    {
        float[] copy = new float[64];
        Transfers.Download(copy, values, gpu.Compute);
        return copy;
    }

    private static void AssertFails(string cause, Action action) =>
        Assert.Contains(cause, Assert.Throws<DeviceException>(action).Message);

    private readonly record struct Arguments(CUdeviceptr Values, int Offset, int WithBarrier);
}
