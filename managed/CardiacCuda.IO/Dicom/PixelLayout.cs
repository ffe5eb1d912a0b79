using System.Buffers;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>How a DICOM file stores the pixels of one grey frame.</summary>
internal sealed record PixelLayout(int Columns, int Rows, SampleType Type, int BitsStored, int Shift)
{
    private const int MostFrames = 1 << 20;

    // Pictures of anything do not compress this well.
    private const double LargestExpansion = 2000;

    public int Lowest => Type is SampleType.Int8 or SampleType.Int16 ? -(1 << (BitsStored - 1)) : 0;

    /// <summary>The layout and the number of frames, checked against the file's length.</summary>
    public static (PixelLayout Layout, int Frames) Of(DicomItem data)
    {
        int Whole(Tag tag, int? usual = null) =>
            (int)(
                data.Number(tag)
                ?? usual
                ?? throw InvalidInputException.In(data.Path, $"it has no {DicomItem.Name(tag)}.")
            );
        (int columns, int rows, int bits, int frames) = (
            Whole(Tag.Columns),
            Whole(Tag.Rows),
            Whole(Tag.BitsAllocated),
            Whole(Tag.NumberOfFrames, 1)
        );
        int stored = Whole(Tag.BitsStored, bits),
            shift = Whole(Tag.HighBit, stored - 1) + 1 - stored;
        if (
            Whole(Tag.SamplesPerPixel, 1) != 1
            || data.Text(Tag.PhotometricInterpretation) == "PALETTE COLOR"
            || bits is not (8 or 16)
            || stored < 1
            || stored > bits
            || shift < 0
            || stored + shift > bits
        )
        {
            throw InvalidInputException.In(data.Path, "only grey DICOM images of 8 or 16 bits are supported.");
        }

        double promised = (double)columns * rows * frames * bits / 8;
        long held = data.Length(Tag.PixelData),
            file = new FileInfo(data.Path).Length;
        if (
            Math.Min(Math.Min(columns, rows), frames) < 1
            || Math.Max(columns, rows) > FrameSource.LargestSide
            || frames > MostFrames
            || promised > (held == uint.MaxValue ? Math.Max(file * LargestExpansion, 1 << 24) : held)
        )
        {
            throw InvalidInputException.In(
                data.Path,
                $"its header promises {frames} frames of {columns}×{rows} pixels, which is empty, beyond the limits, or more than its {file} bytes hold."
            );
        }

        return (
            new(
                columns,
                rows,
                (Whole(Tag.PixelRepresentation, 0), bits) switch
                {
                    (0, 8) => SampleType.UInt8,
                    (0, _) => SampleType.UInt16,
                    (_, 8) => SampleType.Int8,
                    _ => SampleType.Int16,
                },
                stored,
                shift
            ),
            frames
        );
    }

    /// <summary>The stored values, without the other bits of their words.</summary>
    public void Read(DicomFile file, int frame, Span<float> values)
    {
        int count = Columns * Rows,
            size = count * Type.Bytes();
        byte[] bytes = ArrayPool<byte>.Shared.Rent(size + 1);
        file.ReadFrame(frame, bytes.AsSpan(0, size + (size % 2)));
        Type.ToFloats(bytes.AsSpan(0, size), values);
        ArrayPool<byte>.Shared.Return(bytes);
        (int mask, int lowest) = ((1 << BitsStored) - 1, Lowest);
        foreach (ref float value in BitsStored < 8 * Type.Bytes() ? values[..count] : [])
        {
            value = (((float.ConvertToIntegerNative<int>(value) >> Shift) - lowest) & mask) + lowest;
        }
    }
}
