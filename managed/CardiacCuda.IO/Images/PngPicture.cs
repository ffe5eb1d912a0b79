using System.Runtime.InteropServices;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Png;
using SixLabors.ImageSharp.PixelFormats;

namespace CardiacCuda.IO.Images;

/// <summary>A frame in a PNG file.</summary>
internal sealed record PngPicture(string Path, int Columns, int Rows, SampleType Type)
    : Picture(Path, Columns, Rows, Type)
{
    private static readonly Configuration PngOnly = new(new PngConfigurationModule()) { MaxDegreeOfParallelism = 1 };

    // The bit of the colour type that says so.
    private const int UsesColour = 2;

    private bool MayBeColoured { get; init; }

    public static PngPicture Open(string path)
    {
        // The header chunk comes first and at a fixed place, so a folder is listed without decoding anything.
        using FileStream file = InputFile.Open(path);
        Span<byte> start = stackalloc byte[26];
        return
            file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length
            && start[1..].StartsWith("PNG"u8)
            && start[12..].StartsWith("IHDR"u8)
            ? new(
                path,
                System.Buffers.Binary.BinaryPrimitives.ReadInt32BigEndian(start[16..]),
                System.Buffers.Binary.BinaryPrimitives.ReadInt32BigEndian(start[20..]),
                start[24] == 16 ? SampleType.UInt16 : SampleType.UInt8
            )
            {
                MayBeColoured = (start[25] & UsesColour) != 0,
            }
            : throw InvalidInputException.In(path, "it is not a PNG file.");
    }

    public override void Read(Span<float> pixels)
    {
        try
        {
            if (MayBeColoured)
            {
                DecodeEqualColours(pixels);
            }
            else if (Type == SampleType.UInt16)
            {
                Decode<L16>(pixels);
            }
            else
            {
                Decode<L8>(pixels);
            }
        }
        catch (Exception error) when (error is not InvalidInputException)
        {
            // The decoder has no single exception for damage.

            throw InvalidInputException.In(Path, "this PNG file is damaged or ends early.", error);
        }
    }

    private void DecodeEqualColours(Span<float> pixels)
    {
        using Image<Rgb48> image = Load<Rgb48>();
        int shift = Type == SampleType.UInt16 ? 0 : 8;
        for (int y = 0; y < Rows; y++)
        {
            for (int x = 0; x < Columns; x++)
            {
                Rgb48 pixel = image[x, y];
                pixels[(y * Columns) + x] =
                    pixel.R == pixel.G && pixel.R == pixel.B ? pixel.R >> shift : throw Coloured(Path);
            }
        }
    }

    private Image<TPixel> Load<TPixel>()
        where TPixel : unmanaged, IPixel<TPixel>
    {
        using FileStream file = InputFile.Open(Path);

        // The decoder fills the rest of a cut file with black, so the closing chunk is looked for first.
        Span<byte> end = stackalloc byte[(int)Math.Min(file.Length, 1024)];
        RandomAccess.Read(file.SafeFileHandle, end, file.Length - end.Length);
        return end.IndexOf("IEND"u8) >= 0
            ? Image.Load<TPixel>(PngOnly, file, new PngDecoder())
            : throw new EndOfStreamException();
    }

    private void Decode<TPixel>(Span<float> pixels)
        where TPixel : unmanaged, IPixel<TPixel>
    {
        using Image<TPixel> image = Load<TPixel>();
        for (int y = 0; y < Rows; y++)
        {
            Type.ToFloats(
                MemoryMarshal.AsBytes(image.Frames.RootFrame.PixelBuffer.DangerousGetRowSpan(y)),
                pixels.Slice(y * Columns, Columns)
            );
        }
    }
}
