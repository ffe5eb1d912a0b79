using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace CardiacCuda.IO;

/// <summary>What makes a file the same under all its names: through links, mounts and any letter case.</summary>
/// <param name="Device">The file system.</param>
/// <param name="Number">The file's number in it.</param>
/// <param name="FullPath">Stands in for both where the system gives no number.</param>
internal readonly partial record struct FileIdentity(ulong Device, ulong Number, string? FullPath)
{
    /// <summary>Null where there is no such file.</summary>
    public static FileIdentity? Of(string path)
    {
        if (!File.Exists(path))
        {
            return null;
        }

        if (Posix.StatusOf(path) is Posix.Status status)
        {
            return new(status.Device, status.Inode, null);
        }

        FileIdentity? numbered = OperatingSystem.IsWindows() ? OnWindows(path) : null;
        return numbered ?? new(0, 0, Path.GetFullPath(path));
    }

    private static FileIdentity? OnWindows(string path)
    {
        try
        {
            using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            bool isNumbered = GetFileInformationByHandle(file, out Information facts) != 0 && facts.Index != 0;
            return isNumbered ? new(facts.Volume, facts.Index, null) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    [LibraryImport("kernel32")]
    private static partial int GetFileInformationByHandle(SafeFileHandle file, out Information information);

    // BY_HANDLE_FILE_INFORMATION.
    [StructLayout(LayoutKind.Explicit, Size = 56)]
    private struct Information
    {
        [FieldOffset(28)]
        public uint Volume;

        [FieldOffset(44)]
        public ulong Index;
    }
}
