using CardiacCuda.Compute;

namespace CardiacCuda.Cuda;

/// <summary>Finds devices.</summary>
public static class Devices
{
    /// <summary>
    /// The first GPU that gives the right answer to a small reconstruction; otherwise the CPU, with the cause in
    /// <see cref="Device.FallbackReason"/>.
    /// </summary>
    public static Device Best(DeviceOptions? options = null) => BestFrom(0, options);

    /// <summary>The GPUs with these numbers, which share each volume. It never falls back to the CPU.</summary>
    /// <param name="gpus">As CUDA counts them, from 0; by default the first.</param>
    /// <param name="options">The memory limit holds for each GPU.</param>
    /// <exception cref="DeviceException">There is no driver, or no such GPU.</exception>
    public static Device Cuda(IReadOnlyList<int>? gpus = null, DeviceOptions? options = null)
    {
        if (gpus is not null && (gpus.Count == 0 || gpus.Distinct().Count() < gpus.Count))
        {
            throw new InvalidInputException("Name at least one GPU, and each only once.");
        }

        try
        {
            return new CudaDevice(gpus ?? [0], options);
        }
        catch (DeviceException error)
        {
            throw new DeviceException($"CUDA cannot be used: {error.Message}", error);
        }
    }

    /// <summary>By a name of the form auto, cpu or cuda[:N[,N…]]. Processes that share a machine take one of those GPUs each, by their turn.</summary>
    internal static Device Open(string name, DeviceOptions options, int? turn = null) =>
        name.Split(':') switch
        {
            ["auto"] => BestFrom(turn ?? 0, options),
            ["cpu"] => new CpuDevice(options),
            ["cuda"] => Cuda([turn > 0 && Driver.IsInstalled ? turn.Value % Math.Max(Driver.Start(), 1) : 0], options),
            ["cuda", string list]
                when list.Split(',') is var gpus && gpus.All(number => ushort.TryParse(number, out _)) => Cuda(
                [.. (turn is int own ? [gpus[own % gpus.Length]] : gpus).Select(int.Parse)],
                options
            ),
            _ => throw new InvalidInputException($"A device is auto, cpu, cuda or cuda:N[,N…], not '{name}'."),
        };

    private static Device BestFrom(int first, DeviceOptions? options)
    {
        // Without a driver nothing of CUDA is touched, which keeps the start short.
        (Device? gpu, string reason) = Driver.IsInstalled ? FirstWorkingGpu(first, options) : (null, Driver.Absence);
        return gpu ?? new CpuDevice(options) { FallbackReason = reason };
    }

    private static (Device?, string) FirstWorkingGpu(int first, DeviceOptions? options)
    {
        var reasons = new List<string>();
        try
        {
            for (int tried = 0, count = Driver.Start(); tried < count; tried++)
            {
                int ordinal = (first + tried) % count;
                try
                {
                    // The check has no memory limit, and shares the context and the driver's cache of compiled code with the device.
                    using var probe = new CudaDevice([ordinal], null);
                    if (
                        DeviceCheck.Run(probe, thorough: false).FirstOrDefault(result => !result.Passed)
                        is not CheckResult wrong
                    )
                    {
                        return (new CudaDevice([ordinal], options), "");
                    }

                    reasons.Add($"{probe.Name} failed the check '{wrong.Name}': {wrong.Verdict}");
                }
                catch (DeviceException error)
                {
                    reasons.Add($"GPU {ordinal} does not start: {error.Message}");
                }
            }
        }
        catch (DeviceException error)
        {
            reasons.Add($"the NVIDIA driver does not start: {error.Message}");
        }

        return (null, reasons.Count > 0 ? string.Join(' ', reasons) : "the NVIDIA driver has no GPU.");
    }
}
