namespace CardiacCuda.IO;

/// <summary>Several files that appear together once all are written. Other files in the folder stay.</summary>
internal static class OutputFolder
{
    /// <summary>Refuses a folder that cannot be written to, before any long work.</summary>
    /// <param name="folder">It need not exist.</param>
    /// <param name="isReplaced">By its name, whether a file will be replaced or removed.</param>
    public static void Check(string folder, Func<string, bool>? isReplaced = null)
    {
        Write(folder, _ => { });
        if (Directory.Exists(folder))
        {
            Array.ForEach(Matching(folder, isReplaced), Replacement.RequireAllowed);
        }
    }

    /// <param name="folder">Made where it is absent.</param>
    /// <param name="write">Fills a folder that stands in for it.</param>
    /// <param name="isStale">By its name, whether a file is of an earlier set that this one replaces.</param>
    public static void Write(string folder, Action<string> write, Func<string, bool>? isStale = null)
    {
        bool existed = Directory.Exists(folder);
        string staging = CreateStaging(folder);
        try
        {
            write(staging);
            MoveIn(staging, folder, isStale);
        }
        catch (IOException error) when (error.Message.Contains(staging, StringComparison.Ordinal))
        {
            string named = Path.TrimEndingDirectorySeparator(folder);
            throw new IOException(error.Message.Replace(staging, named, StringComparison.Ordinal), error);
        }
        finally
        {
            Directory.Delete(staging, recursive: true);
            if (!existed && !Directory.EnumerateFileSystemEntries(folder).Any())
            {
                Directory.Delete(folder);
            }
        }
    }

    private static string CreateStaging(string folder)
    {
        try
        {
            Directory.CreateDirectory(folder);
            PartialFiles.RemoveAbandoned(folder);
            string staging = PartialFiles.NewPath(folder);
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(staging)
                : Directory.CreateDirectory(staging, Replacement.OwnerOnly | UnixFileMode.UserExecute);
            return staging;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string cause = File.Exists(folder)
                ? "this is a file, and a folder is needed."
                : $"this folder cannot be made or written to ({OutputFile.Cause(error)}).";
            throw InvalidInputException.In(folder, cause, error);
        }
    }

    // Nothing is touched until every file is known to be free to go.
    private static void MoveIn(string staging, string folder, Func<string, bool>? isStale)
    {
        string[] files = Directory.GetFiles(staging, "*", SearchOption.AllDirectories);
        string[] targets = Array.ConvertAll(files, file => Path.Combine(folder, Path.GetRelativePath(staging, file)));
        string[] stale = [.. Matching(folder, isStale).Except(targets)];
        Array.ForEach([.. targets, .. stale], Replacement.RequireAllowed);

        // A series that has grown stays as private as it was.
        string[] earlier = [.. targets.Concat(stale).Where(File.Exists).DistinctBy(Path.GetExtension)];
        foreach ((string file, string target) in files.Zip(targets))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            string? sibling = Array.Find(earlier, other => Path.GetExtension(other) == Path.GetExtension(target));
            Replacement.Move(file, Replacement.Target(target), sibling);
        }

        Array.ForEach(stale, File.Delete);
    }

    private static string[] Matching(string folder, Func<string, bool>? matches) =>
        matches is null ? [] : Array.FindAll(Directory.GetFiles(folder), file => matches(Path.GetFileName(file)));
}
