using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using ManagedCuda;
using ManagedCuda.BasicTypes;

namespace CardiacCuda.Cuda;

/// <summary>NVIDIA's driver: finding it, starting it, and its errors as exceptions.</summary>
/// <remarks>
/// Calls go through ManagedCuda's bindings of the driver API and not its classes, which keep launch sizes in mutable
/// fields and leave contexts bound to threads.
/// </remarks>
internal static class Driver
{
    private static readonly Lazy<nint> Library = new(() =>
    {
        nint library = Load(OperatingSystem.IsWindows() ? ["nvcuda.dll"] : ["libcuda.so.1", "libcuda.so"]);
        if (library != 0)
        {
            Redirect(typeof(DriverAPINativeMethods).Assembly, library);
        }

        return library;
    });

    /// <summary>Such as 12.6.</summary>
    public static string Version
    {
        get
        {
            int version = 0;
            Check(DriverAPINativeMethods.cuDriverGetVersion(ref version));
            return $"{version / 1000}.{version % 1000 / 10}";
        }
    }

    public static bool IsInstalled => Library.Value != 0;

    public static string Absence =>
        $"no NVIDIA driver is installed ({(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1")} was not found).";

    /// <summary>Starts the driver and returns how many GPUs it has.</summary>
    /// <exception cref="DeviceException">There is no driver, or it does not start.</exception>
    public static int Start()
    {
        if (!IsInstalled)
        {
            throw new DeviceException(Absence);
        }

        try
        {
            // Before cuInit a current driver may answer anything, so it is not left to ManagedCuda to call.
            int count = 0;
            Check(DriverAPINativeMethods.cuInit(CUInitializationFlags.None));
            Check(DriverAPINativeMethods.DeviceManagement.cuDeviceGetCount(ref count));
            return count;
        }
        catch (EntryPointNotFoundException error)
        {
            throw new DeviceException("the library that was found is not a complete NVIDIA driver.", error);
        }
    }

    /// <summary>The first of these libraries that loads, or 0.</summary>
    public static nint Load(string[] names) =>
        names
            .Select(name => NativeLibrary.TryLoad(name, out nint handle) ? handle : 0)
            .FirstOrDefault(handle => handle != 0);

    /// <summary>Sends a wrapper's imports, which name the Windows libraries of CUDA 8, to a library that is loaded.</summary>
    public static void Redirect(Assembly wrapper, nint library)
    {
        try
        {
            NativeLibrary.SetDllImportResolver(wrapper, (_, _, _) => library);
        }
        catch (InvalidOperationException)
        {
            // The host program uses ManagedCuda too, and has told it where the library is.
        }
    }

    public static void Check(
        CUResult result,
        string? detail = null,
        [CallerArgumentExpression(nameof(result))] string call = ""
    )
    {
        if (result != CUResult.Success)
        {
            // The driver names its own errors: ManagedCuda's list ends with CUDA 8.
            nint name = 0,
                text = 0;
            DriverAPINativeMethods.ErrorHandling.cuGetErrorName(result, ref name);
            DriverAPINativeMethods.ErrorHandling.cuGetErrorString(result, ref text);
            throw new DeviceException(
                $"{call.Split('(')[0].Split('.')[^1]} failed with {Marshal.PtrToStringAnsi(name) ?? $"error {(int)result}"} "
                    + $"({Marshal.PtrToStringAnsi(text) ?? "unknown"}){(detail is null ? "." : $" {detail}")}"
            );
        }
    }
}
