using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.IO.Dicom;

namespace CardiacCuda.Cli;

/// <summary>Where a volume goes: a file by its extension, or a folder of DICOM slices.</summary>
internal sealed class VolumeOutput
{
    private readonly bool dicom;

    /// <summary>Refuses a place that cannot be written to, before any long work.</summary>
    public VolumeOutput(string path, string? format)
    {
        (Path, dicom) = (path, format == "dicom" || System.IO.Path.EndsInDirectorySeparator(path));
        if (dicom)
        {
            DicomSeriesWriter.Check(path);
        }
        else
        {
            VolumeFiles.CheckOutput(path);
        }
    }

    public string Path { get; }

    public bool IsFile => !dicom;

    public void Write(Session session, Volume volume, IReadOnlyDictionary<int, string>? study, double? phase) =>
        session.Timed("write", () =>
        {
            if (dicom)
            {
                DicomSeriesWriter.Write(volume, Path, study, phase, session.Cancellation);
            }
            else
            {
                VolumeFiles.Write(Path, volume, session.Threads, session.Cancellation);
            }
        });
}
