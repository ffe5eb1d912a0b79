using ManagedCuda.BasicTypes;
using ManagedCuda.CudaBlas;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.CudaBlas.CudaBlasNativeMethods;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>Inner products of all pairs of vectors: by cuBLAS where it loads and starts, and by our kernel otherwise.</summary>
internal static unsafe class CudaGram
{
    private static readonly Lazy<bool> Blas = new(() =>
    {
        nint library = Load([
            .. ((int[])[13, 12, 11]).Select(major =>
                OperatingSystem.IsWindows() ? $"cublas64_{major}.dll" : $"libcublas.so.{major}"
            ),
        ]);
        if (library != 0)
        {
            Redirect(typeof(CudaBlasNativeMethods).Assembly, library);
        }

        return library != 0;
    });

    public static bool HasBlas => Blas.Value;

    public static void Lower(
        Gpu gpu,
        long availableBytes,
        long workPerLaunch,
        float[] vectors,
        int count,
        float[] products
    )
    {
        // Stretches of the vectors that fit go up one after another, and their products add up.
        int length = vectors.Length / count;
        int stretch = (int)Math.Min(length, ((availableBytes / sizeof(float)) - products.Length) / count);
        if (stretch < 1)
        {
            throw new InvalidInputException($"The memory of {gpu.Name} is too small to compare {count} frames.");
        }

        using Gpu.Scope scope = gpu.Enter();
        using var resources = new Resources(gpu);
        CUdeviceptr input = resources.Memory((long)count * stretch * sizeof(float)),
            output = resources.Memory((long)products.Length * sizeof(float));
        Check(MemsetAsync.cuMemsetD32Async(output, 0, (long)products.Length, gpu.Compute));
        CudaBlasHandle? blas = StartBlas(gpu, resources);
        int step = (int)Math.Clamp(2 * workPerLaunch / products.Length, 32, int.MaxValue);
        for (int start = 0; start < length; start += stretch)
        {
            int part = Math.Min(stretch, length - start);
            for (int vector = 0; vector < count; vector += part == length ? count : 1)
            {
                Transfers.Upload<float>(
                    input.Plus((long)vector * part * sizeof(float)),
                    part == length ? vectors : vectors.AsSpan((vector * length) + start, part),
                    gpu.Compute
                );
            }

            for (int first = 0; first < part; first += Math.Min(step, part - first))
            {
                var job = new GramArguments
                {
                    Vectors = input.Floats(),
                    Products = output.Floats(),
                    Count = count,
                    Length = part,
                    First = first,
                    End = first + Math.Min(step, part - first),
                };
                if (blas is not CudaBlasHandle handle || !AddByBlas(handle, job, input, output))
                {
                    int tiles = Numbers.Blocks(count, (int)LaunchShape.GramTile);
                    gpu.Kernels.Launch(
                        "gram",
                        "gram",
                        (tiles, Numbers.Blocks(tiles, (int)LaunchShape.GramWarps), 1),
                        (32, (int)LaunchShape.GramWarps),
                        gpu.Compute,
                        job
                    );
                }
            }
        }

        Transfers.Download(products, output, gpu.Compute);
    }

    private static CudaBlasHandle? StartBlas(Gpu gpu, Resources resources)
    {
        // A cuBLAS that is newer than the driver loads and then does not start.
        CudaBlasHandle handle = default;
        if (!HasBlas || cublasCreate_v2(ref handle) != CublasStatus.Success)
        {
            return null;
        }

        resources.Own(() =>
            cublasDestroy_v2(handle) == CublasStatus.Success ? CUResult.Success : CUResult.ErrorUnknown
        );
        return cublasSetStream_v2(handle, gpu.Compute) == CublasStatus.Success ? handle : null;
    }

    // False when this cuBLAS has no code for the GPU, and so has done nothing.
    private static bool AddByBlas(CudaBlasHandle handle, GramArguments job, CUdeviceptr input, CUdeviceptr output)
    {
        // In cuBLAS's column-major terms the vectors are columns, and our lower triangle is the upper one.
        float one = 1;
        CublasStatus status = cublasSsyrk_v2(
            handle,
            FillMode.Upper,
            Operation.Transpose,
            job.Count,
            job.End - job.First,
            ref one,
            input.Plus((long)job.First * sizeof(float)),
            job.Length,
            ref one,
            output,
            job.Count
        );
        return status is CublasStatus.Success or CublasStatus.ArchMismatch or CublasStatus.NotSupported
            ? status == CublasStatus.Success
            : throw new DeviceException($"cublasSsyrk failed with {status}.");
    }
}
