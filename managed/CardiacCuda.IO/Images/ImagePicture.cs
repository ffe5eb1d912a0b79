using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Images;

/// <summary>A frame in a MetaImage, NIfTI, NRRD or NumPy file of its own.</summary>
internal sealed record ImagePicture(string Path, int Columns, int Rows, SampleType Type, Matrix3? PixelsToMm)
    : Picture(Path, Columns, Rows, Type)
{
    public static bool Handles(string path) => SliceImage.Handles(path) || NumpyArray.Handles(path);

    public static SliceImage OpenImage(string path) =>
        NumpyArray.Handles(path) ? NumpyArray.Open(path) : SliceImage.Open(path);

    public static ImagePicture Open(string path)
    {
        using SliceImage image = OpenImage(path);
        ImageHeader header = image.Header;
        if (header.Slices > 1)
        {
            throw InvalidInputException.In(
                path,
                $"it has {header.Slices} slices, and a folder's files hold one frame each; if it is the stack, name it in place of its folder."
            );
        }

        SampleType type = double.IsInteger(header.Scale.Slope) ? header.Type : SampleType.Float32;
        return new(path, header.Size[0], header.Size[1], type, NumpyArray.Handles(path) ? null : header.PixelsToMm);
    }

    /// <summary>Whether the samples show their byte order to be the other one.</summary>
    public bool LooksSwapped()
    {
        using SliceImage image = OpenImage(Path);
        return image is DenseImage dense && dense.MendByteOrder();
    }

    public override void Read(Span<float> pixels)
    {
        using SliceImage image = OpenImage(Path);
        image.PromiseSlicesInOrder();
        image.ReadSlice(0, pixels);
    }
}
