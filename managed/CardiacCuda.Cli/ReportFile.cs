using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli;

/// <summary>The page that a verb writes on request.</summary>
internal static class ReportFile
{
    /// <summary>Refuses a path that no page can be written to, before any long work.</summary>
    public static void Check(string path) =>
        OutputFile.Check(
            InputFile.HasExtension(path, ".html", ".htm")
                ? path
                : throw InvalidInputException.In(path, "reports are written as .html.")
        );

    public static void Write(Session session, string path, ReportPage page)
    {
        OutputFile.Write(path, stream => page.Write(stream, Path.GetFileNameWithoutExtension(path), Program.Version));
        session.Result("report", path, $"Wrote {path}.");
    }
}
