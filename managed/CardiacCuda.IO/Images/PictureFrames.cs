using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Images;

/// <summary>Pictures as frames: one file, or a folder in the natural order of its names.</summary>
internal sealed class PictureFrames(string path, Picture[] pictures)
    : FrameSource(pictures.Length, pictures[0].Columns, pictures[0].Rows)
{
    // Of LZW on an empty frame.
    private const double LargestExpansion = 3000;

    public override bool IsInteger => pictures[0].Type.IsInteger();

    internal override string Source => path;

    internal override bool? IsInverted => IsInteger ? pictures[0].IsInverted : null;

    public static bool Handles(string path) => InputFile.HasExtension(path, ".png", ".tif", ".tiff");

    /// <summary>Where the files place their pixels on the detector, if they do.</summary>
    public Geometry.Matrix3? PixelsToMm => (pictures[0] as ImagePicture)?.PixelsToMm;

    /// <summary>Whether the middle frame's header states the wrong byte order.</summary>
    public bool LooksSwapped() => pictures[pictures.Length / 2] is ImagePicture picture && picture.LooksSwapped();

    public static PictureFrames Open(string path, string[] files) => Of(path, [.. files.SelectMany(PicturesIn)]);

    public static PictureFrames Of(string path, Picture[] pictures)
    {
        if (pictures.Length == 0)
        {
            throw InvalidInputException.In(
                path,
                "it holds no DICOM, PNG, TIFF, PFM, MetaImage, NIfTI, NRRD or NumPy frames and no scan.json."
            );
        }

        Picture first = pictures[0];
        static string Kind(Picture picture) =>
            $"{picture.Columns}×{picture.Rows} pixels of {8 * picture.Type.Bytes()} bits";
        Picture? odd = pictures.FirstOrDefault(picture =>
            (picture.Columns, picture.Rows, picture.Type) != (first.Columns, first.Rows, first.Type)
        );
        return odd is not null
                ? throw InvalidInputException.In(
                    odd.Path,
                    $"it has {Kind(odd)}, and {Path.GetFileName(first.Path)} has {Kind(first)}."
                )
            : Math.Min(first.Columns, first.Rows) < 1 || Math.Max(first.Columns, first.Rows) > LargestSide
                ? throw InvalidInputException.In(
                    first.Path,
                    $"it has {Kind(first)}, and a frame has 1 to {LargestSide} pixels a side."
                )
            : first is not ImagePicture
            && (double)first.Columns * first.Rows * first.Type.Bytes()
                > Math.Max(LargestExpansion * new FileInfo(first.Path).Length, 1 << 22)
                ? throw InvalidInputException.In(
                    first.Path,
                    $"its header promises {Kind(first)}, more than so short a file can hold."
                )
            : new(path, pictures);
    }

    public override void Read(int frame, Span<float> pixels) => pictures[frame].Read(pixels);

    private static IEnumerable<Picture> PicturesIn(string file)
    {
        if (ImagePicture.Handles(file))
        {
            return [ImagePicture.Open(file)];
        }

        return InputFile.HasExtension(file, ".png") ? [PngPicture.Open(file)] : TiffPicture.Open(file);
    }
}
