namespace CardiacCuda.IO;

/// <summary>Opens what users name, and turns the system's refusals into sentences.</summary>
internal static class InputFile
{
    /// <summary>Told of each file that is opened and each folder that is listed, by the thread that sets it and the work that it starts.</summary>
    public static AsyncLocal<Action<string>?> Watcher { get; } = new();

    /// <summary>Told of doubts about a volume's file, in the same way.</summary>
    public static AsyncLocal<Action<string>?> Warner { get; } = new();

    public static FileStream Open(string path)
    {
        InputGuard.Reading(path);
        return Peek(path);
    }

    /// <summary>Opens a file only to see what it is, which does not make it an input.</summary>
    public static FileStream Peek(string path)
    {
        Watcher.Value?.Invoke(path);
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw InvalidInputException.In(
                path,
                Directory.Exists(path) ? "this is a folder, and a file is needed."
                    : error is FileNotFoundException or DirectoryNotFoundException or ArgumentException
                        ? "there is no such file."
                    : error is UnauthorizedAccessException ? "there is no permission to read it."
                    : $"it cannot be read ({error.Message})",
                error
            );
        }
    }

    public static bool HasExtension(string path, params ReadOnlySpan<string> extensions)
    {
        foreach (string extension in extensions)
        {
            if (path.EndsWith(extension, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>A name in a file, taken from that file's folder. Either kind of slash separates folders.</summary>
    public static string Beside(string file, string name) =>
        Path.Combine(
            Path.GetDirectoryName(file) ?? "",
            Path.DirectorySeparatorChar == '/' ? name.Replace('\\', '/') : name
        );

    /// <summary>A folder's files but the hidden ones, with p2 before p10.</summary>
    public static string[] InNaturalOrder(string folder)
    {
        Watcher.Value?.Invoke(folder);
        try
        {
            return NaturalOrder.Sort([
                .. Directory.EnumerateFiles(folder).Where(file => !Path.GetFileName(file).StartsWith('.')),
            ]);
        }
        catch (UnauthorizedAccessException error)
        {
            throw InvalidInputException.In(folder, "there is no permission to read it.", error);
        }
    }

    /// <summary>Text from a file, cut to a length that suits a message.</summary>
    public static string Excerpt(string text) => text.Length > 30 ? text[..30] + "…" : text;
}
