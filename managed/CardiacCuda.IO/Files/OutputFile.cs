using System.Text;
using Microsoft.Win32.SafeHandles;

namespace CardiacCuda.IO;

/// <summary>A file that appears whole or not at all. Until <see cref="Commit"/>, an earlier file of that name is untouched.</summary>
internal sealed class OutputFile : IDisposable
{
    private const UnixFileMode Usual = (UnixFileMode)0b110_110_110;

    private readonly string path;
    private readonly string target;
    private readonly string temporary;
    private readonly SafeFileHandle? nameless;

    public OutputFile(string path)
    {
        if (path.Length == 0 || path.Contains('\0'))
        {
            throw new InvalidInputException("An output needs a name.");
        }

        Replacement.RequireAllowed(path);
        this.path = path;
        target = Replacement.Target(path);
        InputGuard.Claim(path, target);
        string folder = Path.GetDirectoryName(target) ?? "";
        if (!Directory.Exists(folder))
        {
            throw InvalidInputException.In(path, "its folder does not exist.");
        }

        PartialFiles.RemoveAbandoned(folder);
        temporary = PartialFiles.NewPath(folder);

        // What replaces a file is private until it gets that file's permissions.
        UnixFileMode mode = File.Exists(target) ? Replacement.OwnerOnly : Usual;
        try
        {
            nameless = Posix.CreateNameless(folder, mode);
            Stream = nameless is null ? Create(temporary, mode) : new(nameless, FileAccess.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw InvalidInputException.In(path, $"its folder cannot be written to ({Cause(error)}).", error);
        }
    }

    public Stream Stream { get; }

    /// <summary>Refuses a path that cannot be written, before any long work. A detached header counts with its data file.</summary>
    public static void Check(string path)
    {
        new OutputFile(path).Dispose();
        if (DataPath(path) is string data)
        {
            Replacement.RequireAllowed(data);
        }
    }

    /// <summary>Refuses an output that is a certain file, though that may never be opened.</summary>
    public static void RequireOther(string path, string? input)
    {
        if (input is not null && FileIdentity.Of(input) is FileIdentity identity && identity == FileIdentity.Of(path))
        {
            throw InputGuard.Refusal(path, input);
        }
    }

    /// <summary>The file that takes the samples of a detached header; null for any other format.</summary>
    /// <exception cref="InvalidInputException">The header could not hold that file's name.</exception>
    public static string? DataPath(string path)
    {
        if (!InputFile.HasExtension(path, ".mhd", ".nhdr"))
        {
            return null;
        }

        return Path.GetFileName(path).Any(letter => char.IsControl(letter) || letter is '\\' or '\u2028' or '\u2029')
            ? throw InvalidInputException.In(
                path,
                "a header cannot name a data file with a line break, another control character or a backslash in its name."
            )
            : Path.ChangeExtension(path, ".raw");
    }

    /// <summary>A data file as its header names it. Readers drop leading blanks, and take LIST for a keyword.</summary>
    public static string NameInHeader(string dataPath)
    {
        string name = Path.GetFileName(dataPath);
        return char.IsWhiteSpace(name[0]) || name.StartsWith("LIST", StringComparison.Ordinal) ? "./" + name : name;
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
        data?.Commit(sibling: path);
        main.Commit();
    }

    public static void WriteLines(string path, IEnumerable<string> lines) =>
        Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(string.Concat(lines.Select(line => line + "\n")))));

    /// <summary>The system's reason for a failure, without the path that .NET adds to it.</summary>
    public static string Cause(Exception error) =>
        error switch
        {
            UnauthorizedAccessException => "permission denied",
            ArgumentOutOfRangeException => "the file is too large",
            _ => error.Message.Split(" : ")[0],
        };

    public void Fill(Action<Stream> write)
    {
        try
        {
            write(Stream);
        }
        catch (Exception error) when (error is IOException or ArgumentOutOfRangeException { ParamName: "value" })
        {
            // .NET reports a file beyond the system's size limit as an argument out of range.
            throw Failure(error);
        }
    }

    public void Commit(string? sibling = null)
    {
        try
        {
            if (nameless is not null && !Posix.TryName(nameless, temporary))
            {
                using FileStream copy = Create(
                    temporary,
                    OperatingSystem.IsWindows() ? Usual : File.GetUnixFileMode(nameless)
                );
                Stream.Position = 0;
                Stream.CopyTo(copy);
            }

            Stream.Dispose();
            Replacement.Move(temporary, target, sibling);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Failure(error);
        }
    }

    public void Dispose()
    {
        Stream.Dispose();
        File.Delete(temporary);
    }

    private static FileStream Create(string name, UnixFileMode mode)
    {
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.ReadWrite,
            Share = FileShare.None,
            BufferSize = 0,
        };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = mode;
        }

        return new(name, options);
    }

    private IOException Failure(Exception error) => new($"{path}: it could not be written ({Cause(error)}).", error);
}
