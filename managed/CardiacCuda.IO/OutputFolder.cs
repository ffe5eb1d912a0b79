namespace CardiacCuda.IO;

/// <summary>Several files that appear together once all are written. Other files in the folder stay.</summary>
internal static class OutputFolder
{
    /// <summary>Refuses a folder that cannot be written to, before any long work.</summary>
    public static void Check(string folder) => Write(folder, _ => { });

    /// <param name="folder">Made where it is absent.</param>
    /// <param name="write">Fills a folder that stands in for it.</param>
    /// <param name="isStale">By its name, whether a file is of an earlier set that this one replaces.</param>
    public static void Write(string folder, Action<string> write, Func<string, bool>? isStale = null)
    {
        bool existed = Directory.Exists(folder);
        string staging = Path.Combine(folder, $".{Path.GetRandomFileName()}.partial");
        try
        {
            Directory.CreateDirectory(staging);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw InvalidInputException.In(
                folder,
                File.Exists(folder)
                    ? "this is a file, and a folder is needed."
                    : "this folder cannot be made or written to.",
                error
            );
        }

        try
        {
            write(staging);
            string[] stale =
            [
                .. Directory
                    .GetFiles(folder)
                    .Where(file =>
                        isStale?.Invoke(Path.GetFileName(file)) == true
                        && !File.Exists(Path.Combine(staging, Path.GetFileName(file)))
                    ),
            ];
            foreach (string file in Directory.GetFiles(staging, "*", SearchOption.AllDirectories))
            {
                string target = Path.Combine(folder, Path.GetRelativePath(staging, file));
                Directory.CreateDirectory(Path.GetDirectoryName(target)!);
                File.Move(file, target, overwrite: true);
            }

            Array.ForEach(stale, File.Delete);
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
}
