namespace CardiacCuda.Tests.Compute;

public abstract class SimdConformance : Conformance
{
    private protected abstract Target Target { get; }

    protected override Device Open()
    {
        if (Target == Target.Neon && !CpuDevice.Targets.Contains(Target))
        {
            return new EmulatedCore(
                Target,
                "qemu-aarch64",
                "-L",
                "/usr/aarch64-linux-gnu",
                Places.Built("native-arm64/core_runner", "./build.sh test")
            );
        }

        Skip.IfNot(CpuDevice.Targets.Contains(Target), $"this processor has no {Target}");
        return new CpuDevice(null, Target);
    }
}

public sealed class Avx512Conformance : SimdConformance
{
    private protected override Target Target => Target.Avx512;
}

public sealed class Avx2Conformance : SimdConformance
{
    private protected override Target Target => Target.Avx2;
}

public sealed class NeonConformance : SimdConformance
{
    private protected override Target Target => Target.Neon;
}

public sealed class WindowsConformance : Conformance
{
    protected override Device Open()
    {
        Places.RequireFull();
        return new EmulatedCore(
            CpuDevice.Targets[0],
            "wine",
            Places.Built("native-win64/core_runner.exe", "CARDIAC_TEST_FULL=1 ./build.sh test")
        );
    }
}

public sealed class PortableConformance : SimdConformance
{
    private protected override Target Target => Target.Portable;
}
