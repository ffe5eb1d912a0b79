using System.Runtime.InteropServices;

namespace CardiacCuda.Tests.Cuda;

/// <summary>The stand-in driver, reset for one test, which must leave nothing behind in it.</summary>
/// <remarks>Its state belongs to the process, so all tests that use it are in one collection.</remarks>
internal sealed unsafe class StandIn : IDisposable
{
    public const string Collection = "CUDA";

    // Once a library is loaded, the system answers a request for its bare name with it.
    private static readonly Lazy<nint> Library = new(() =>
        ((string[])["toolkit/libcublas.so.12", "toolkit/libnvToolsExt.so.1", "driver/libcuda.so.1"])
            .Select(name => NativeLibrary.Load(Places.Artifact($"native/stand-in/{name}")))
            .ToArray()[^1]
    );

    private readonly long liveBefore;

    public StandIn()
    {
        Skip.If(UsesRealGpu, "this run is for a real GPU");
        ((delegate* unmanaged<void>)Export("stand_in_reset"))();
        liveBefore = this["live"];
    }

    /// <summary>Whether this run tests hardware. ./build.sh test makes such a run where there is a GPU.</summary>
    public static bool UsesRealGpu => Environment.GetEnvironmentVariable("CARDIAC_TEST_GPU") == "1";

    /// <summary>Makes a child process find the stand-in as its driver, and no toolkit.</summary>
    public static (string, string) AsDriver => ("LD_LIBRARY_PATH", Places.Artifact("native/stand-in/driver"));

    public long Leaked => this["live"] - liveBefore;

    /// <summary>A setting or a count, such as that of the calls of an entry point.</summary>
    public long this[string name]
    {
        get
        {
            fixed (byte* text = System.Text.Encoding.ASCII.GetBytes(name + '\0'))
            {
                return ((delegate* unmanaged<byte*, long>)Export("stand_in_get"))(text);
            }
        }
        set
        {
            fixed (byte* text = System.Text.Encoding.ASCII.GetBytes(name + '\0'))
            {
                ((delegate* unmanaged<byte*, long, void>)Export("stand_in_set"))(text, value);
            }
        }
    }

    public void Dispose() => Assert.Equal((0, 0, 0), (Leaked, this["context_depth"], this["open_ranges"]));

    private static nint Export(string name) => NativeLibrary.GetExport(Library.Value, name);
}
