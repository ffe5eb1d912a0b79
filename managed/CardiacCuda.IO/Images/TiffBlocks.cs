using System.Numerics;
using System.Runtime.InteropServices;
using BitMiracle.LibTiff.Classic;

namespace CardiacCuda.IO.Images;

/// <summary>The strips or tiles of the current page of a TIFF file. Zstandard, which the library lacks, is expanded here.</summary>
internal sealed class TiffBlocks
{
    private const int Zstandard = 50000;
    private const int OldZstandard = 34926;
    private const int Differences = 2;
    private const int FloatDifferences = 3;

    private readonly Tiff tiff;
    private readonly SampleType type;
    private readonly int predictor;
    private readonly int columns;
    private readonly int rows;
    private readonly int width;
    private readonly int height;
    private readonly int interleaved;
    private readonly byte[] block;

    public TiffBlocks(Tiff tiff, SampleType type, int predictor)
    {
        this.tiff = tiff;
        this.type = type;
        this.predictor = predictor;
        columns = Field(tiff, TiffTag.IMAGEWIDTH, 0);
        rows = Field(tiff, TiffTag.IMAGELENGTH, 0);
        width = tiff.IsTiled() ? Field(tiff, TiffTag.TILEWIDTH, 0) : columns;
        height = tiff.IsTiled()
            ? Field(tiff, TiffTag.TILELENGTH, 0)
            : (int)Math.Min((uint)Field(tiff, TiffTag.ROWSPERSTRIP, rows), rows);
        bool isPlanar = Field(tiff, TiffTag.PLANARCONFIG, 1) == (int)PlanarConfig.SEPARATE;
        interleaved = isPlanar ? 1 : Field(tiff, TiffTag.SAMPLESPERPIXEL, 1);
        if (width < 1 || height < 1 || (long)width * height > Math.Max(4L * columns * rows, 1 << 20))
        {
            throw new InvalidDataException();
        }

        block = new byte[checked(RowBytes * height)];
    }

    private int RowBytes => checked(width * interleaved * type.Bytes());

    public static int Field(Tiff tiff, TiffTag tag, int otherwise) => tiff.GetField(tag)?[0].ToInt() ?? otherwise;

    public static bool CanExpand(Tiff tiff) =>
        IsZstandard(tiff) || tiff.IsCodecConfigured((Compression)Field(tiff, TiffTag.COMPRESSION, 1));

    /// <summary>One of each pixel's samples, in the order in which the pixels are stored.</summary>
    public void Read(int channel, Span<float> pixels)
    {
        int index = interleaved > 1 ? 0 : channel * Numbers.Blocks(rows, height) * Numbers.Blocks(columns, width);
        float[] line = new float[width * interleaved];
        for (int top = 0; top < rows; top += height)
        {
            for (int left = 0; left < columns; left += width)
            {
                int lines = Math.Min(height, rows - top);
                int count = Math.Min(width, columns - left);
                Expand(index++, lines);
                for (int y = 0; y < lines; y++)
                {
                    Span<float> target = pixels.Slice(((top + y) * columns) + left, count);
                    type.ToFloats(
                        block.AsSpan(y * RowBytes, count * interleaved * type.Bytes()),
                        interleaved > 1 ? line : target
                    );
                    for (int x = 0; interleaved > 1 && x < count; x++)
                    {
                        target[x] = line[(x * interleaved) + channel];
                    }
                }
            }
        }
    }

    private static bool IsZstandard(Tiff tiff) => Field(tiff, TiffTag.COMPRESSION, 1) is Zstandard or OldZstandard;

    private static void Accumulate<T>(Span<byte> row, int stride)
        where T : struct, IBinaryInteger<T>
    {
        Span<T> samples = MemoryMarshal.Cast<byte, T>(row);
        for (int n = stride; n < samples.Length; n++)
        {
            samples[n] += samples[n - stride];
        }
    }

    private void Expand(int index, int lines)
    {
        int expanded;
        if (IsZstandard(tiff))
        {
            expanded = ExpandZstandard(index, lines);
        }
        else
        {
            expanded = tiff.IsTiled()
                ? tiff.ReadEncodedTile(index, block, 0, block.Length)
                : tiff.ReadEncodedStrip(index, block, 0, lines * RowBytes);
        }

        if (expanded < lines * RowBytes)
        {
            throw new InvalidDataException();
        }
    }

    private int ExpandZstandard(int index, int lines)
    {
        long length = tiff.RawStripSize(index);
        byte[] packed =
            length > 0 && length <= (2L * block.Length) + 1024 ? new byte[length] : throw new InvalidDataException();
        int read = tiff.IsTiled()
            ? tiff.ReadRawTile(index, packed, 0, packed.Length)
            : tiff.ReadRawStrip(index, packed, 0, packed.Length);
        using var decompressor = new ZstdSharp.Decompressor();
        int expanded = decompressor.Unwrap(packed.AsSpan(0, Math.Max(read, 0)), block);
        for (int y = 0; y < lines; y++)
        {
            UndoPredictor(block.AsSpan(y * RowBytes, RowBytes));
        }

        return expanded;
    }

    private void UndoPredictor(Span<byte> row)
    {
        int size = type.Bytes();
        if (predictor == FloatDifferences)
        {
            // The row holds every sample's highest byte, then every next one, all as differences.
            Accumulate<byte>(row, interleaved);
            byte[] planes = row.ToArray();
            int count = row.Length / size;
            for (int n = 0; n < row.Length; n++)
            {
                row[n] = planes[((size - 1 - (n % size)) * count) + (n / size)];
            }

            return;
        }

        type.SwapBytes(tiff.IsBigEndian() ? row : []);
        switch (predictor == Differences ? size : 0)
        {
            case 1:
                Accumulate<byte>(row, interleaved);
                break;
            case 2:
                Accumulate<ushort>(row, interleaved);
                break;
            case 4:
                Accumulate<uint>(row, interleaved);
                break;
            case 8:
                Accumulate<ulong>(row, interleaved);
                break;
        }
    }
}
