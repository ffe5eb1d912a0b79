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
            : throw InvalidInputException.In(path, "it is not a PNG file.");
    }

    public override void Read(Span<float> pixels)
    {
        try
        {
            if (Type == SampleType.UInt16)
            {
                Decode<L16>(pixels);
            }
            else
            {
                Decode<L8>(pixels);
            }
        }
        catch (Exception error)
            when (error is ImageFormatException or InvalidDataException or NotSupportedException or EndOfStreamException
            )
        {
            throw InvalidInputException.In(Path, "this PNG file is damaged or ends early.", error);
        }
    }

    private void Decode<TPixel>(Span<float> pixels)
        where TPixel : unmanaged, IPixel<TPixel>
    {
        using FileStream file = InputFile.Open(Path);

        // The decoder fills the rest of a cut file with black, so the closing chunk is looked for first.
        Span<byte> end = stackalloc byte[(int)Math.Min(file.Length, 1024)];
        RandomAccess.Read(file.SafeFileHandle, end, file.Length - end.Length);
        using Image<TPixel> image =
            end.IndexOf("IEND"u8) >= 0
                ? Image.Load<TPixel>(PngOnly, file, new PngDecoder())
                : throw new EndOfStreamException();
        for (int y = 0; y < Rows; y++)
        {
            Type.ToFloats(
                MemoryMarshal.AsBytes(image.Frames.RootFrame.PixelBuffer.DangerousGetRowSpan(y)),
                pixels.Slice(y * Columns, Columns)
            );
        }
    }
}
