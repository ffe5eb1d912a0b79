using System.Text.RegularExpressions;

namespace CardiacCuda.IO;

/// <summary>Opens what users name, and turns the system's refusals into sentences.</summary>
internal static partial class InputFile
{
    /// <summary>Told of each file that is opened and each folder that is listed, by the thread that sets it and the work that it starts.</summary>
    public static AsyncLocal<Action<string>?> Watcher { get; } = new();

    public static FileStream Open(string path)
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
            return
            [
                .. Directory
                    .EnumerateFiles(folder)
                    .Where(file => !Path.GetFileName(file).StartsWith('.'))
                    .OrderBy(
                        file => Digits().Replace(Path.GetFileName(file), Padded),
                        StringComparer.OrdinalIgnoreCase
                    ),
            ];
        }
        catch (UnauthorizedAccessException error)
        {
            throw InvalidInputException.In(folder, "there is no permission to read it.", error);
        }
    }

    // Angles such as 1.5 and 1.25 in names sort by their value.
    private static string Padded(Match number) =>
        number.Groups[1].Value.PadLeft(24, '0') + number.Groups[2].Value.PadRight(12, '0');

    [GeneratedRegex(@"(\d+)(?:(?<!\.\d+)\.(\d+)(?!\.?\d))?")]
    private static partial Regex Digits();
}
