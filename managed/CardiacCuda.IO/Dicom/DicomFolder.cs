using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>Finds the DICOM files of a folder or a disc.</summary>
internal static class DicomFolder
{
    // A file ID on a disc has at most this many parts (PS3.10 8.5).
    private const int DeepestFolder = 8;

    /// <summary>Whether a file is a disc's DICOMDIR. Some systems show it in lower case, or with a version.</summary>
    public static bool IsIndex(string path) =>
        Path.GetFileName(path).Split(';')[0].TrimEnd('.').Equals("DICOMDIR", StringComparison.OrdinalIgnoreCase)
        && File.Exists(path);

    /// <summary>
    /// The file itself, or those of a folder in the order of their names. A disc, and a folder without any scan of its
    /// own, stands for all the files below it; they are read themselves, since an index may be out of date.
    /// </summary>
    public static string[] List(string path)
    {
        if (IsIndex(path))
        {
            return [.. Below(Path.GetDirectoryName(Path.GetFullPath(path))!, 0)];
        }

        if (!Directory.Exists(path))
        {
            return DicomFile.Handles(path) ? [path] : [];
        }

        string[] files = InputFile.InNaturalOrder(path);
        string[] own = Array.FindAll(files, DicomFile.Handles);
        bool holdsScan = own.Length > 0 || files.Any(IsOtherScan);
        return holdsScan && !files.Any(IsIndex) ? own : [.. Below(path, 0)];
    }

    private static bool IsOtherScan(string file) =>
        PictureFrames.Handles(file)
        || ImagePicture.Handles(file)
        || RawStack.Handles(file)
        || InputFile.HasExtension(file, ScanJson.FileName, ".pfm");

    private static IEnumerable<string> Below(string folder, int depth)
    {
        var visible = new EnumerationOptions { AttributesToSkip = FileAttributes.Hidden | FileAttributes.ReparsePoint };
        string[] inner = depth < DeepestFolder ? NaturalOrder.Sort(Directory.GetDirectories(folder, "*", visible)) : [];
        return InputFile
            .InNaturalOrder(folder)
            .Where(DicomFile.Handles)
            .Concat(inner.SelectMany(next => Below(next, depth + 1)));
    }
}
