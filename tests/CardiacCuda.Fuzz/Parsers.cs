using CardiacCuda.Gating;
using CardiacCuda.IO;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Fuzz;

/// <summary>Each parser, as the name that its input is saved under and the call that reads it.</summary>
/// <remarks>The files that an input refers to, such as a WFDB record's samples, lie beside it; seeds.py writes them.</remarks>
internal static class Parsers
{
    private const long MostPixels = 1 << 22;

    public static Dictionary<string, (string File, Action<string> Read)> All { get; } =
        new()
        {
            ["table"] = ("input.csv", Table),
            ["wfdb"] = ("input.hea", path => EcgReader.Read(path)),
            ["edf"] = ("input.edf", path => EcgReader.Read(path)),
            ["geometry"] = ("input.txt", path => _ = new GeometryFile(path)),
            ["json"] = ("input.json", Settings),
            ["motion"] = ("input.json", Motion),
            ["metaimage"] = ("input.mha", Image),
            ["nifti"] = ("input.nii", Image),
            ["nrrd"] = ("input.nrrd", Image),
            ["tiff"] = ("input.tif", Frames),
            ["hdf5"] = ("input.h5", Frames),
            ["dicom"] = ("dicom/input.dcm", Dicom),

            // These have a few lines of header each, so they share a run.
            ["small"] = ("input", SmallFormats),
        };

    /// <summary>A refusal is a right outcome, and any other exception a fault.</summary>
    public static void Try(Action read)
    {
        try
        {
            read();
        }
        catch (InvalidInputException) { }
    }

    private static void Table(string path)
    {
        Try(() => Heartbeats.Find(EcgReader.Read(path)));
        Try(() => EcgReader.ReadLead(path, "2", 50));
        Try(() => FrameLists.ReadPhases(path));
        Try(() => FrameLists.ReadTimes(path));
        Try(() => FrameLists.ReadAngles(path));
    }

    private static void Settings(string path)
    {
        Try(() => ScanJson.Read(path));
        Try(() => PlanFile.Read(path));
        Try(() => Manifest.Read(CopyAs(path, "manifest.txt")));
    }

    private static void Motion(string path)
    {
        Try(() => WarpFile.Read(path, 2));
        Try(() => MotionFile.Read(CopyAs(path, "input.mha")));
    }

    private static void Image(string path)
    {
        Try(() => Frames(path));
        Volume(path);
    }

    private static void Volume(string path)
    {
        using (var image = SliceImage.Open(path))
        {
            if (image.Header.SliceBytes * image.Header.Slices > MostPixels)
            {
                return;
            }
        }

        VolumeFiles.Load(path).Dispose();
    }

    private static void Frames(string path)
    {
        using Scan scan = ScanReader.Open(path);
        int pixels = scan.Frames.Columns * scan.Frames.Rows;
        if (pixels <= MostPixels)
        {
            scan.Frames.Read(scan.Frames.Count - 1, new float[pixels]);
        }
    }

    private static void Dicom(string path)
    {
        Try(() => Frames(path));
        Try(() => Frames(Path.GetDirectoryName(path)!));
        Try(() => EcgReader.Read(path));
        Volume(Path.GetDirectoryName(path)!);
    }

    private static void SmallFormats(string path)
    {
        Try(() => Frames(CopyAs(path, "input.npy")));
        Try(() => _ = new GeometryFile(CopyAs(path, "input.npy")));
        Try(() => Frames(CopyAs(path, "input.rct")));
        Try(() => Frames(CopyAs(path, "input.png")));
        Try(() => _ = new GeometryFile(CopyAs(path, "input.bin")));
        Try(() => Frames(Path.GetDirectoryName(CopyAs(path, "pfm/frame0.pfm"))!));
        Try(() => Frames(Path.GetDirectoryName(CopyAs(path, "matrix/frame0.txt"))!));
    }

    private static string CopyAs(string path, string name)
    {
        string copy = Path.Combine(Path.GetDirectoryName(path)!, name);
        File.WriteAllBytes(copy, File.ReadAllBytes(path));
        return copy;
    }
}
