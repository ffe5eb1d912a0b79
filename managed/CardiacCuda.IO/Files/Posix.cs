using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace CardiacCuda.IO;

/// <summary>The calls of Linux on files that .NET does not offer.</summary>
internal static partial class Posix
{
    private const int CurrentFolder = -100;
    private const int FollowLink = 0x400;
    private const int ReadWrite = 2;
    private const int CloseOnExec = 0x80000;
    private const int BasicFields = 0x7FF;
    private const string OpenFiles = "/proc/self/fd";

    // O_TMPFILE holds O_DIRECTORY, whose value depends on the processor.
    private static int Nameless => RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x404000 : 0x410000;

    /// <summary>What a path leads to, through all links. Null where it leads nowhere, and on other systems.</summary>
    public static Status? StatusOf(string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            return null;
        }

        return Statx(CurrentFolder, path, 0, BasicFields, out Status status) == 0 ? status : null;
    }

    /// <summary>A path without links. Null where it leads nowhere, and on other systems.</summary>
    public static string? RealPath(string path) => OperatingSystem.IsLinux() ? Resolve(path, 0) : null;

    /// <summary>A file without a name, which vanishes with its process. Null where the file system has none.</summary>
    public static SafeFileHandle? CreateNameless(string folder, UnixFileMode mode)
    {
        if (!OperatingSystem.IsLinux() || !Directory.Exists(OpenFiles))
        {
            return null;
        }

        int descriptor = Open(folder, Nameless | ReadWrite | CloseOnExec, (int)mode);
        return descriptor < 0 ? null : new(descriptor, ownsHandle: true);
    }

    public static bool TryName(SafeFileHandle nameless, string path) =>
        LinkAt(CurrentFolder, $"{OpenFiles}/{nameless.DangerousGetHandle()}", CurrentFolder, path, FollowLink) == 0;

    /// <summary>Gives a file another's owner and group, as far as this user may. Returns whether it got the group.</summary>
    public static bool TryOwnLike(string path, Status other) =>
        ChangeOwner(path, other.Owner, other.Group) == 0 || ChangeOwner(path, uint.MaxValue, other.Group) == 0;

    [LibraryImport("libc", EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Statx(int folder, string path, int flags, int fields, out Status status);

    [LibraryImport("libc", EntryPoint = "realpath", StringMarshalling = StringMarshalling.Utf8)]
    private static partial string? Resolve(string path, nint buffer);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags, int mode);

    [LibraryImport("libc", EntryPoint = "linkat", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int LinkAt(int fromFolder, string from, int toFolder, string to, int flags);

    [LibraryImport("libc", EntryPoint = "chown", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int ChangeOwner(string path, uint owner, uint group);

    /// <summary>The kernel's <c>struct statx</c>, which is the same on every processor.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    internal struct Status
    {
        [FieldOffset(20)]
        public uint Owner;

        [FieldOffset(24)]
        public uint Group;

        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(136)]
        public ulong Device;

        public readonly bool IsRegularFile => (Mode & 0xF000) == 0x8000;
    }
}
