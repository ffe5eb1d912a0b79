using BitMiracle.LibTiff.Classic;

namespace CardiacCuda.IO.Images;

/// <summary>A frame on one page of a TIFF file.</summary>
internal sealed record TiffPicture(string Path, int Columns, int Rows, SampleType Type, long Directory)
    : Picture(Path, Columns, Rows, Type)
{
    static TiffPicture() => Tiff.SetErrorHandler(new Silence());

    public static List<TiffPicture> Open(string path) => Using(TiffDirectories.Checked(path), tiff =>
        {
            var pages = new List<TiffPicture>();
            do
            {
                int Field(TiffTag tag, int otherwise) => tiff.GetField(tag)?[0].ToInt() ?? otherwise;
                var photometric = (Photometric)Field(TiffTag.PHOTOMETRIC, (int)Photometric.MINISBLACK);
                SampleType? type = (
                    (SampleFormat)Field(TiffTag.SAMPLEFORMAT, (int)SampleFormat.UINT),
                    Field(TiffTag.BITSPERSAMPLE, 1)
                ) switch
                {
                    (SampleFormat.IEEEFP, 32) => SampleType.Float32,
                    (SampleFormat.IEEEFP, 64) => SampleType.Float64,
                    (SampleFormat.INT, 16) => SampleType.Int16,
                    (SampleFormat.INT, 32) => SampleType.Int32,
                    (SampleFormat.UINT, 8) => SampleType.UInt8,
                    (SampleFormat.UINT, 16) => SampleType.UInt16,
                    (SampleFormat.UINT, 32) => SampleType.UInt32,
                    _ => null,
                };
                if (
                    type is null
                    || Field(TiffTag.SAMPLESPERPIXEL, 1) != 1
                    || photometric is not (Photometric.MINISBLACK or Photometric.MINISWHITE)
                )
                {
                    throw InvalidInputException.In(
                        path,
                        "only grey TIFF images of 8, 16 or 32 bits, or of floating-point numbers, are supported."
                    );
                }

                // Thumbnails are pages too.
                if ((Field(TiffTag.SUBFILETYPE, 0) & (int)FileType.REDUCEDIMAGE) == 0)
                {
                    pages.Add(
                        new(
                            path,
                            Field(TiffTag.IMAGEWIDTH, 0),
                            Field(TiffTag.IMAGELENGTH, 0),
                            type.Value,
                            tiff.CurrentDirOffset()
                        )
                        {
                            IsInverted = photometric == Photometric.MINISWHITE ? true : null,
                        }
                    );
                }
            } while (tiff.ReadDirectory());
            return pages;
        });

    /// <summary>Writes a page a frame, as they come from a function that gives their samples.</summary>
    public static void Write(string path, ImageHeader header, Action<Action<byte[]>> writePages) =>
        OutputFile.Write(path, stream =>
        {
            using Tiff tiff = Tiff.ClientOpen(
                path,
                header.SliceBytes * header.Slices > 4e9 ? "w8" : "w",
                stream,
                new TiffStream()
            );
            writePages(samples =>
            {
                foreach (
                    (TiffTag tag, object value) in (ReadOnlySpan<(TiffTag, object)>)
                        [
                            (TiffTag.IMAGEWIDTH, header.Size[0]),
                            (TiffTag.IMAGELENGTH, header.Size[1]),
                            (TiffTag.ROWSPERSTRIP, header.Size[1]),
                            (TiffTag.BITSPERSAMPLE, 8 * header.Type.Bytes()),
                            (TiffTag.SAMPLESPERPIXEL, 1),
                            (TiffTag.SAMPLEFORMAT, header.Type.IsInteger() ? SampleFormat.UINT : SampleFormat.IEEEFP),
                            (TiffTag.PHOTOMETRIC, Photometric.MINISBLACK),
                            (TiffTag.PLANARCONFIG, PlanarConfig.CONTIG),
                        ]
                )
                {
                    tiff.SetField(tag, value);
                }

                if (tiff.WriteRawStrip(0, samples, samples.Length) != samples.Length || !tiff.WriteDirectory())
                {
                    throw new IOException("a page was refused");
                }
            });
        });

    public override unsafe void Read(Span<float> pixels)
    {
        fixed (float* pinned = pixels[..(Columns * Rows)])
        {
            float* target = pinned;
            Using(Path, tiff => Decode(tiff, new(target, Columns * Rows)) ? this : throw new InvalidDataException());
        }
    }

    private static T Using<T>(string path, Func<Tiff, T> use)
    {
        using FileStream file = InputFile.Open(path);
        try
        {
            using Tiff tiff = Tiff.ClientOpen(path, "r", file, new TiffStream()) ?? throw new InvalidDataException();
            return use(tiff);
        }
        catch (Exception error)
            when (error is InvalidDataException or IndexOutOfRangeException or ArgumentException or OverflowException)
        {
            throw InvalidInputException.In(path, "it is not a TIFF file, or is damaged or ends early.", error);
        }
    }

    private bool Decode(Tiff tiff, Span<float> pixels)
    {
        if (!tiff.SetSubDirectory(Directory))
        {
            return false;
        }

        bool tiled = tiff.IsTiled();
        int width = tiled ? tiff.GetField(TiffTag.TILEWIDTH)[0].ToInt() : Columns;
        int height = tiled
            ? tiff.GetField(TiffTag.TILELENGTH)[0].ToInt()
            : (int)Math.Min((uint)tiff.GetFieldDefaulted(TiffTag.ROWSPERSTRIP)[0].ToInt(), Rows);
        if (width < 1 || height < 1 || (long)width * height > Math.Max(4L * Columns * Rows, 1 << 20))
        {
            return false;
        }

        int size = Type.Bytes();
        byte[] block = new byte[checked(width * height * size)];
        for (int top = 0, index = 0; top < Rows; top += height)
        {
            for (int left = 0; left < Columns; left += width, index++)
            {
                int rows = Math.Min(height, Rows - top);
                if (
                    (
                        tiled
                            ? tiff.ReadEncodedTile(index, block, 0, block.Length)
                            : tiff.ReadEncodedStrip(index, block, 0, rows * width * size)
                    )
                    < rows * width * size
                )
                {
                    return false;
                }

                for (int y = 0; y < rows; y++)
                {
                    Type.ToFloats(
                        block.AsSpan(y * width * size, Math.Min(width, Columns - left) * size),
                        pixels[(((top + y) * Columns) + left)..]
                    );
                }
            }
        }

        return true;
    }

    // The library prints to the console by default; failures reach us through return values.
    private sealed class Silence : TiffErrorHandler
    {
        public override void ErrorHandler(Tiff tif, string method, string format, params object[] args) { }

        public override void WarningHandler(Tiff tif, string method, string format, params object[] args) { }
    }
}
