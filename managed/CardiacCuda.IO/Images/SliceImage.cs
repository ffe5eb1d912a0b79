using CardiacCuda.IO.Dicom;

namespace CardiacCuda.IO.Images;

/// <summary>An open image of two to four dimensions, whose slices any thread can read.</summary>
internal abstract class SliceImage(string path, ImageHeader header) : IDisposable
{
    public const string Extensions = ".mha, .mhd, .nii, .nii.gz, .nrrd or .nhdr";

    public string Path => path;

    public ImageHeader Header { get; protected set; } = header.Checked(path);

    /// <summary>Whether a name is that of a single file's format.</summary>
    public static bool Handles(string path) =>
        InputFile.HasExtension(path, ".mha", ".mhd", ".nii", ".nii.gz", ".nrrd", ".nhdr");

    public static SliceImage Open(string path)
    {
        if (Directory.Exists(path) || DicomFolder.IsIndex(path) || (!Handles(path) && DicomFile.Handles(path)))
        {
            return DicomSeries.Read(path);
        }

        if (InputFile.HasExtension(path, ".mha", ".mhd"))
        {
            return MetaImage.Open(path);
        }

        if (InputFile.HasExtension(path, ".nrrd", ".nhdr"))
        {
            return Nrrd.Open(path);
        }

        return Handles(path)
            ? Nifti.Open(path)
            : throw InvalidInputException.In(
                path,
                $"its format is not known from its extension; a volume is a {Extensions} file, or DICOM slices."
            );
    }

    public static void Write(string path, ImageHeader header, int threads, Action<Stream> writeSamples)
    {
        Action<string, ImageHeader, Action<Stream>> write =
            InputFile.HasExtension(path, ".mha", ".mhd") ? MetaImage.Write
            : InputFile.HasExtension(path, ".nrrd", ".nhdr") ? Nrrd.Write
            : (_, _, _) => Nifti.Write(path, header, threads, writeSamples);
        write(path, header, writeSamples);
    }

    /// <summary>Promises that one thread will read every slice once, from the first to the last.</summary>
    public virtual void PromiseSlicesInOrder() { }

    public abstract void ReadSlice(long slice, Span<float> values);

    public virtual void Dispose() { }
}
