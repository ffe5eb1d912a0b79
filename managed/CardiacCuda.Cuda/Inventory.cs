using ManagedCuda.BasicTypes;

namespace CardiacCuda.Cuda;

/// <summary>One GPU, as its driver describes it.</summary>
internal sealed record GpuFacts(
    int Ordinal,
    string Name,
    string ComputeCapability,
    int Multiprocessors,
    long FreeBytes,
    long TotalBytes,
    bool HasWatchdog
);

/// <summary>What this machine has of CUDA.</summary>
/// <param name="DriverVersion">The CUDA version that the driver supports; null without a working driver.</param>
/// <param name="Gpus">Those that start.</param>
/// <param name="Problems">Why the driver or a GPU cannot be used.</param>
/// <param name="HasBlas">Whether cuBLAS loads.</param>
/// <param name="HasNvtx">Whether NVTX loads.</param>
internal sealed record Inventory(
    string? DriverVersion,
    IReadOnlyList<GpuFacts> Gpus,
    IReadOnlyList<string> Problems,
    bool HasBlas,
    bool HasNvtx
)
{
    public static Inventory Take()
    {
        var gpus = new List<GpuFacts>();
        var problems = new List<string>();
        string? version = null;
        int count = 0;
        void Try(string prefix, Action action)
        {
            try
            {
                action();
            }
            catch (DeviceException error)
            {
                problems.Add(prefix + error.Message);
            }
        }

        Try("", () => (count, version) = (Driver.Start(), Driver.Version));
        for (int ordinal = 0; ordinal < count; ordinal++)
        {
            Try($"GPU {ordinal}: ", () =>
            {
                using var gpu = new Gpu(ordinal);
                gpus.Add(
                    new(
                        ordinal,
                        gpu.Name,
                        $"{gpu[CUDeviceAttribute.ComputeCapabilityMajor]}.{gpu[CUDeviceAttribute.ComputeCapabilityMinor]}",
                        gpu[CUDeviceAttribute.MultiProcessorCount],
                        gpu.Memory.Free,
                        gpu.Memory.Total,
                        gpu[CUDeviceAttribute.KernelExecTimeout] != 0
                    )
                );
            });
        }

        return new(version, gpus, problems, version is not null && CudaGram.HasBlas, Nvtx.IsLoaded);
    }
}
