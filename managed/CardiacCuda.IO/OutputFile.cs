using System.Text;

namespace CardiacCuda.IO;

/// <summary>A file that appears whole or not at all. Until <see cref="Commit"/>, an earlier file of that name is untouched.</summary>
internal sealed class OutputFile : IDisposable
{
    private readonly string path;
    private readonly string temporary;

    public OutputFile(string path)
    {
        this.path = path;
        string folder = Path.GetDirectoryName(Path.GetFullPath(path)) ?? "";
        if (Directory.Exists(path) || !Directory.Exists(folder))
        {
            throw InvalidInputException.In(
                path,
                Directory.Exists(path)
                    ? "this is a folder, and the output needs a file's name."
                    : "its folder does not exist."
            );
        }

        temporary = Path.Combine(folder, $".{Path.GetRandomFileName()}.partial");
        try
        {
            Stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw InvalidInputException.In(path, "its folder cannot be written to.", error);
        }
    }

    public Stream Stream { get; }

    /// <summary>Refuses a path that cannot be written, before any long work.</summary>
    public static void Check(string path) => new OutputFile(path).Dispose();

    /// <summary>Refuses an output that would replace what it is made from. A detached header counts with its data file.</summary>
    public static void RequireOther(string path, string? input)
    {
        static bool IsDetached(string name) => InputFile.HasExtension(name, ".mhd", ".nhdr");
        static string Full(string name) => Path.TrimEndingDirectorySeparator(Path.GetFullPath(name));
        using var image =
            File.Exists(input) && IsDetached(input) ? (Images.DenseImage)Images.SliceImage.Open(input) : null;
        string[] written =
        [
            Full(path),
            .. IsDetached(path) ? [Full(Path.ChangeExtension(path, ".raw"))] : Array.Empty<string>(),
        ];
        if (
            new[] { input, image?.DataPath }.FirstOrDefault(read => read is [_, ..] && written.Contains(Full(read)))
            is string replaced
        )
        {
            throw InvalidInputException.In(
                path,
                $"the output would replace the input{(Full(replaced) == written[0] ? "" : " " + Path.GetFileName(replaced))}."
            );
        }
    }

    public static void Write(string path, Action<Stream> write)
    {
        using var file = new OutputFile(path);
        file.Fill(write);
        file.Commit();
    }

    /// <summary>A header, with the samples after it or in a file of their own.</summary>
    public static void WriteHeaded(string path, string? dataPath, byte[] header, Action<Stream> writeSamples)
    {
        using var main = new OutputFile(path);
        using OutputFile? data = dataPath is null ? null : new(dataPath);
        main.Fill(stream => stream.Write(header));
        (data ?? main).Fill(writeSamples);
        data?.Commit();
        main.Commit();
    }

    public static void WriteLines(string path, IEnumerable<string> lines) =>
        Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(string.Concat(lines.Select(line => line + "\n")))));

    public void Fill(Action<Stream> write)
    {
        try
        {
            write(Stream);
        }
        catch (Exception error)
            when (error is IOException || error is ArgumentOutOfRangeException { ParamName: "value" })
        {
            // .NET reports a file beyond the system's size limit as an argument out of range.
            throw new IOException(
                $"{path}: it could not be written ({(error is IOException ? error.Message.Split(" : ")[0] : "the file is too large")}).",
                error
            );
        }
    }

    public void Commit()
    {
        Stream.Dispose();
        File.Move(temporary, path, overwrite: true);
    }

    public void Dispose()
    {
        Stream.Dispose();
        File.Delete(temporary);
    }
}
