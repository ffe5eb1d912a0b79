using CardiacCuda.IO;

namespace CardiacCuda.Cli;

/// <summary>A picture that a verb draws on request.</summary>
internal static class PictureFile
{
    /// <summary>Refuses a path that no picture can be written to, before any long work.</summary>
    public static void Check(string? path)
    {
        if (path is not null)
        {
            OutputFile.Check(
                InputFile.HasExtension(path, ".png")
                    ? path
                    : throw InvalidInputException.In(path, "pictures are written as .png.")
            );
        }
    }

    public static void Write(Session session, string path, byte[] png)
    {
        OutputFile.Write(path, stream => stream.Write(png));
        session.Result("picture", path, $"Drew {path}.");
    }
}
