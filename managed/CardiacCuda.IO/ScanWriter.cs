using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;
using static System.FormattableString;

namespace CardiacCuda.IO;

/// <summary>Writes all that is known of a scan, but not its patient, as a scan.json with its parts beside it.</summary>
internal static class ScanWriter
{
    /// <param name="scan">The scan.</param>
    /// <param name="path">The JSON file. Its parts start with its name, unless that is scan.json.</param>
    /// <param name="threads">How many read frames.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static void Write(
        Scan scan,
        string path,
        int threads,
        IProgress<double>? progress,
        CancellationToken cancellation
    ) => OutputFolder.Write(Path.GetDirectoryName(Path.GetFullPath(path))!, staging =>
        {
            string? Part<T>(string name, T? value, Action<string, T> write)
            {
                if (value is null)
                {
                    return null;
                }

                write(Path.Combine(staging, PartName(path, name)), value);
                return PartName(path, name);
            }

            SampleType type = scan.Frames.Save(
                Path.Combine(staging, PartName(path, "frames.mha")),
                scan.PixelMm ?? (1, 1),
                threads,
                progress,
                cancellation
            );
            ScanJson.Write(
                Path.Combine(staging, Path.GetFileName(path)),
                PartName(path, "frames.mha"),
                new()
                {
                    GeometryFile = Part("geometry.txt", scan.Geometry, (file, geometry) =>
                        MatrixText.Write(file, geometry.Views)
                    ),
                    PhasesFile = Part("phases.txt", scan.Phases, FrameLists.Write),
                    TimesFile = Part("times.txt", scan.TimesSeconds, FrameLists.Write),
                    EcgFile = Part("ecg.csv", scan.Ecg, WriteEcg),
                    Air = scan.Air ?? (scan.Frames.IsInteger && !type.IsInteger() ? Air.Auto : null),
                    Inverted = scan.Inverted ?? scan.Frames.IsInverted,
                }
            );
        });

    /// <summary>The files that are written beside a JSON file.</summary>
    public static IEnumerable<string> Parts(string path) =>
        ((string[])["frames.mha", "geometry.txt", "phases.txt", "times.txt", "ecg.csv"]).Select(name =>
            InputFile.Beside(path, PartName(path, name))
        );

    private static string PartName(string path, string name) =>
        Path.GetFileName(path) == ScanJson.FileName ? name : $"{Path.GetFileNameWithoutExtension(path)}-{name}";

    private static void WriteEcg(string path, Ecg ecg)
    {
        if (ecg.ListedPeaksSeconds is double[] peaks)
        {
            OutputFile.WriteLines(path, ["R peak time (s)", .. peaks.Select(peak => Invariant($"{peak:F6}"))]);
        }
        else
        {
            WriteLeads(path, ecg);
        }
    }

    private static void WriteLeads(string path, Ecg ecg) =>
        OutputFile.WriteLines(
            path,
            Enumerable
                .Range(0, ecg.Leads[0].Length)
                .Select(n =>
                    Invariant($"{ecg.StartSeconds + (n / ecg.RateHz):F6},")
                    + string.Join(',', ecg.Leads.Select(lead => Invariant($"{lead[n]}")))
                )
                .Prepend("time (s)," + string.Join(',', ecg.Leads.Select((_, n) => $"lead {n + 1}")))
        );
}
