using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Images;

/// <summary>The slices of one image file as frames.</summary>
internal sealed class StackFrames(SliceImage image)
    : FrameSource((int)image.Header.Slices, image.Header.Size[0], image.Header.Size[1])
{
    public ImageHeader Header => image.Header;

    public override bool IsInteger => Header.Type.IsInteger() && double.IsInteger(Header.Scale.Slope);

    internal override string Source => image.Path;

    /// <summary>Takes the image over.</summary>
    public static StackFrames Of(SliceImage image)
    {
        if (Math.Max(image.Header.Size[0], image.Header.Size[1]) <= LargestSide)
        {
            return new(image);
        }

        image.Dispose();
        throw InvalidInputException.In(image.Path, $"its frames have more than {LargestSide} pixels a side.");
    }

    public override void Read(int frame, Span<float> pixels) => image.ReadSlice(frame, pixels);

    protected override void Dispose(bool disposing)
    {
        image.Dispose();
        base.Dispose(disposing);
    }
}
