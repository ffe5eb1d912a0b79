using System.Text;
using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>The embedded PTX on one GPU. The driver compiles a module when one of its kernels is first used.</summary>
/// <remarks>The GPU's context must be current.</remarks>
internal sealed unsafe class Kernels(Resources resources)
{
    private readonly Dictionary<string, CUmodule> modules = [];
    private readonly Dictionary<string, CUfunction> functions = [];

    /// <summary>A block with a thread for each pixel or column of voxels.</summary>
    public static (int X, int Y) Tile => ((int)LaunchShape.BlockWidth, (int)LaunchShape.BlockHeight);

    public static byte[] Ptx(string module)
    {
        using Stream stream = typeof(Kernels).Assembly.GetManifestResourceStream(module + ".ptx")
            ?? throw new DeviceException($"this build has no PTX for {module}.");
        byte[] text = new byte[stream.Length];
        stream.ReadExactly(text);
        return text;
    }

    public static (int X, int Y, int Z) Tiles(int width, int height, int depth = 1) =>
        (Numbers.Blocks(width, Tile.X), Numbers.Blocks(height, Tile.Y), depth);

    /// <summary>Queues a kernel with its one structure of arguments. The driver checks the structure's size against the PTX.</summary>
    public void Launch<T>(
        string module,
        string kernel,
        (int X, int Y, int Z) grid,
        (int X, int Y) block,
        CUstream stream,
        in T arguments,
        int sharedBytes = 0
    )
        where T : unmanaged
    {
        const nint BufferPointer = 1,
            BufferSize = 2,
            End = 0;
        nuint size = (nuint)sizeof(T);
        CUfunction function = Function(module, kernel);
        fixed (T* buffer = &arguments)
        {
            Check(
                ManagedCuda.DriverAPINativeMethods.Launch.cuLaunchKernel(
                    function,
                    (uint)grid.X,
                    (uint)grid.Y,
                    (uint)grid.Z,
                    (uint)block.X,
                    (uint)block.Y,
                    1,
                    (uint)sharedBytes,
                    stream,
                    null,
                    [BufferPointer, (nint)buffer, BufferSize, (nint)(&size), End]
                ),
                $"in {kernel}."
            );
        }
    }

    /// <summary>The address of a variable in constant memory.</summary>
    public CUdeviceptr Constant<T>(string module, string name)
        where T : unmanaged
    {
        CUdeviceptr address = default;
        SizeT bytes = 0;
        Check(ModuleManagement.cuModuleGetGlobal_v2(ref address, ref bytes, Load(module), name));
        return (long)bytes == sizeof(T)
            ? address
            : throw new DeviceException($"{name} has {bytes} bytes in the PTX and {sizeof(T)} in this build.");
    }

    /// <summary>Compiles a module, from the embedded PTX unless other text is given.</summary>
    public CUmodule Load(string module, byte[]? ptx = null)
    {
        lock (modules)
        {
            if (!modules.TryGetValue(module, out CUmodule loaded))
            {
                byte[] log = new byte[16384];
                fixed (byte* buffer = log)
                {
                    // The driver reads the text up to a zero byte.
                    CUResult result = ModuleManagement.cuModuleLoadDataEx(
                        ref loaded,
                        [.. ptx ?? Ptx(module), 0],
                        3,
                        [CUJITOption.ErrorLogBuffer, CUJITOption.ErrorLogBufferSizeBytes, CUJITOption.GenerateLineInfo],
                        [(nint)buffer, log.Length - 1, 1]
                    );
                    const int UnsupportedPtxVersion = 222;
                    string advice =
                        (int)result == UnsupportedPtxVersion
                            ? ", which is newer than the driver (update the driver, or build with CARDIAC_NVCC=OFF)"
                            : "";
                    Check(
                        result,
                        $"for {module}.ptx{advice}; the JIT log says: {Encoding.ASCII.GetString(log, 0, Array.IndexOf(log, (byte)0)).Trim().ReplaceLineEndings("; ")}",
                        "cuModuleLoadDataEx"
                    );
                }

                resources.Own(() => ModuleManagement.cuModuleUnload(loaded));
                modules[module] = loaded;
            }

            return loaded;
        }
    }

    private CUfunction Function(string module, string kernel)
    {
        lock (modules)
        {
            if (!functions.TryGetValue(kernel, out CUfunction function))
            {
                Check(ModuleManagement.cuModuleGetFunction(ref function, Load(module), kernel), $"for {kernel}.");
                functions[kernel] = function;
            }

            return function;
        }
    }
}
