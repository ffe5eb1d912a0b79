namespace CardiacCuda.IO;

/// <summary>The one way in which a finished file takes an output's name.</summary>
internal static class Replacement
{
    public const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private const UnixFileMode AnyWrite = UnixFileMode.UserWrite | UnixFileMode.GroupWrite | UnixFileMode.OtherWrite;
    private const UnixFileMode Group = UnixFileMode.GroupRead | UnixFileMode.GroupWrite | UnixFileMode.GroupExecute;

    /// <summary>Refuses a name whose present file must stay.</summary>
    /// <exception cref="InvalidInputException">It is an input, a folder, a device or a pipe, or is write-protected.</exception>
    public static void RequireAllowed(string path)
    {
        if (Directory.Exists(path))
        {
            throw InvalidInputException.In(path, "this is a folder, and the output needs a file's name.");
        }

        if (Posix.StatusOf(path) is { IsRegularFile: false })
        {
            throw InvalidInputException.In(path, "this is a device or a pipe, and the output needs a file's name.");
        }

        InputGuard.Replacing(path);
        var earlier = new FileInfo(Target(path));
        if (
            earlier.Exists
            && (earlier.IsReadOnly || (!OperatingSystem.IsWindows() && (earlier.UnixFileMode & AnyWrite) == 0))
        )
        {
            throw InvalidInputException.In(path, "this file is write-protected, so it is not replaced.");
        }
    }

    /// <summary>The full path of the file that a name stands for: a link is written through.</summary>
    public static string Target(string path)
    {
        var file = new FileInfo(path);
        if (file.LinkTarget is null)
        {
            return file.FullName;
        }

        return Posix.RealPath(path) ?? Path.GetFullPath(file.LinkTarget, file.DirectoryName!);
    }

    /// <summary>Moves a finished file into place, with the permissions of the one that it replaces.</summary>
    /// <param name="finished">Its present name.</param>
    /// <param name="target">Its final one.</param>
    /// <param name="sibling">Another part of the same output, whose permissions it gets when it replaces nothing.</param>
    public static void Move(string finished, string target, string? sibling = null)
    {
        string? model = File.Exists(target) ? target : sibling;
        if (!OperatingSystem.IsWindows() && File.Exists(model))
        {
            UnixFileMode mode = File.GetUnixFileMode(model);
            bool hasOtherGroup = Posix.StatusOf(model) is Posix.Status earlier && !Posix.TryOwnLike(finished, earlier);
            if (File.GetUnixFileMode(finished) != mode || hasOtherGroup)
            {
                File.SetUnixFileMode(finished, hasOtherGroup ? mode & ~Group : mode);
            }
        }

        if (OperatingSystem.IsWindows() && File.Exists(target))
        {
            // This keeps the access list.
            File.Replace(finished, target, null, ignoreMetadataErrors: true);
        }
        else
        {
            File.Move(finished, target, overwrite: true);
        }

        InputGuard.Wrote(target);
    }
}
