using System.Runtime.InteropServices;
using System.Text;

namespace CardiacCuda.Cuda;

/// <summary>Named ranges on Nsight's timeline, where the NVTX library is installed.</summary>
internal sealed unsafe class Nvtx : IDisposable
{
    // CUDA 12.9 replaced the first library by the second.
    private static readonly nint Library = Driver.Load(
        OperatingSystem.IsWindows()
            ? ["nvToolsExt64_1.dll", "nvtx3interop.dll"]
            : ["libnvToolsExt.so.1", "libnvtx3interop.so.1"]
    );
    private static readonly nint Push = Export("nvtxRangePushA");
    private static readonly nint Pop = Export("nvtxRangePop");

    public static bool IsLoaded => Push != 0 && Pop != 0;

    /// <summary>Starts a range, which must be disposed on the same thread.</summary>
    public static Nvtx? Range(string name)
    {
        if (!IsLoaded)
        {
            return null;
        }

        fixed (byte* text = Encoding.ASCII.GetBytes(name + '\0'))
        {
            _ = ((delegate* unmanaged<byte*, int>)Push)(text);
        }

        return new();
    }

    public void Dispose() => _ = ((delegate* unmanaged<int>)Pop)();

    private static nint Export(string name) =>
        Library != 0 && NativeLibrary.TryGetExport(Library, name, out nint address) ? address : 0;
}
