using System.Text.RegularExpressions;
using BitMiracle.LibTiff.Classic;

namespace CardiacCuda.IO.Images;

/// <summary>A frame on one page of a TIFF file, turned as its Orientation tag says.</summary>
internal sealed partial record TiffPicture(string Path, int Columns, int Rows, SampleType Type, long Directory)
    : Picture(Path, Columns, Rows, Type)
{
    private const int MostSamplesPerPixel = 4;

    static TiffPicture() => Tiff.SetErrorHandler(new Silence());

    private int Predictor { get; init; }

    private Orientation Orientation { get; init; }

    private bool IsRgb { get; init; }

    // The grey of each index of a palette.
    private float[]? Palette { get; init; }

    // Added to each sample.
    private float Offset { get; init; }

    // For a frame that has no page, where its plain samples start.
    private long? PlainStart { get; init; }

    public static List<TiffPicture> Open(string path)
    {
        Dictionary<long, int> predictors = TiffDirectories.Check(path);
        return Using(path, tiff =>
        {
            List<TiffPicture> pages = [];
            int read = 0;
            do
            {
                // Thumbnails are pages too.
                if ((Field(tiff, TiffTag.SUBFILETYPE, 0) & (int)FileType.REDUCEDIMAGE) == 0)
                {
                    pages.Add(
                        Page(path, tiff) with
                        {
                            Predictor = predictors.GetValueOrDefault(tiff.CurrentDirOffset()),
                        }
                    );
                }

                read++;
            } while (tiff.ReadDirectory());

            // The library takes a damaged directory for the last one's end.
            return read == predictors.Count ? WithDescribedFrames(tiff, pages) : throw new InvalidDataException();
        });
    }

    /// <summary>Writes a page a frame, as they come from a function that gives their samples.</summary>
    public static void Write(string path, ImageHeader header, Action<Action<byte[]>> writePages) =>
        OutputFile.Write(path, stream =>
        {
            using Tiff tiff = Tiff.ClientOpen(
                path,
                header.SliceBytes * header.Slices > 4e9 ? "w8" : "w",
                stream,
                new KeptOpen()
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

    public override void Read(Span<float> pixels)
    {
        pixels = pixels[..(Columns * Rows)];
        ReadAsStored(pixels);
        foreach (ref float value in Palette is null ? [] : pixels)
        {
            value = Palette![(int)value];
        }

        foreach (ref float value in Offset == 0 ? [] : pixels)
        {
            value += Offset;
        }

        if (Orientation != Orientation.TOPLEFT)
        {
            Orient(pixels.ToArray(), pixels);
        }
    }

    private static int Field(Tiff tiff, TiffTag tag, int otherwise) => TiffBlocks.Field(tiff, tag, otherwise);

    private static bool Transposes(Orientation orientation) => orientation >= Orientation.LEFTTOP;

    private static TiffPicture Page(string path, Tiff tiff)
    {
        var photometric = (Photometric)Field(tiff, TiffTag.PHOTOMETRIC, (int)Photometric.MINISBLACK);
        int bits = Field(tiff, TiffTag.BITSPERSAMPLE, 1);
        int samples = Field(tiff, TiffTag.SAMPLESPERPIXEL, 1);
        char kind = (SampleFormat)Field(tiff, TiffTag.SAMPLEFORMAT, (int)SampleFormat.UINT) switch
        {
            SampleFormat.UINT or SampleFormat.VOID => 'u',
            SampleFormat.INT => 'i',
            SampleFormat.IEEEFP => 'f',
            _ => '?',
        };
        bool isGrey = photometric switch
        {
            Photometric.MINISBLACK or Photometric.MINISWHITE => samples is 1 or 2,
            Photometric.PALETTE => samples == 1 && kind == 'u' && bits <= 16,
            Photometric.RGB => samples is 3 or MostSamplesPerPixel,
            _ => false,
        };
        if (
            !isGrey
            || bits % 8 != 0
            || Samples.Of(kind, bits / 8) is not SampleType type
            || Field(tiff, TiffTag.IMAGEDEPTH, 1) != 1
        )
        {
            throw InvalidInputException.In(
                path,
                "only grey TIFF images of 8, 16, 32 or 64 bits, or of floating-point numbers, are supported."
            );
        }

        if (!TiffBlocks.CanExpand(tiff))
        {
            throw InvalidInputException.In(
                path,
                $"its compression {Field(tiff, TiffTag.COMPRESSION, 1)} is not supported; LZW, Deflate, PackBits, JPEG and Zstandard are."
            );
        }

        var orientation = (Orientation)Math.Clamp(Field(tiff, TiffTag.ORIENTATION, 1), 1, 8);
        int width = Field(tiff, TiffTag.IMAGEWIDTH, 0);
        int height = Field(tiff, TiffTag.IMAGELENGTH, 0);
        bool transposes = Transposes(orientation);
        return new(path, transposes ? height : width, transposes ? width : height, type, tiff.CurrentDirOffset())
        {
            IsInverted = photometric == Photometric.MINISWHITE ? true : null,
            Orientation = orientation,
            IsRgb = photometric == Photometric.RGB,
            Palette = photometric == Photometric.PALETTE ? GreyPalette(path, tiff, bits) : null,
        };
    }

    private static float[] GreyPalette(string path, Tiff tiff, int bits)
    {
        short[][] map = Array.ConvertAll(tiff.GetField(TiffTag.COLORMAP) ?? [], colour => colour.ToShortArray());
        if (
            map.Length != 3
            || map[0].Length < 1 << bits
            || !map[0].SequenceEqual(map[1])
            || !map[0].SequenceEqual(map[2])
        )
        {
            throw Coloured(path);
        }

        return Array.ConvertAll(map[0], grey => (float)((ushort)grey >> (16 - bits)));
    }

    // ImageJ and tifffile write one directory for a large stack, and the frames' number into its description.
    private static List<TiffPicture> WithDescribedFrames(Tiff tiff, List<TiffPicture> pages)
    {
        if (pages is not [TiffPicture first, ..] || !tiff.SetSubDirectory(first.Directory))
        {
            return pages;
        }

        string description = tiff.GetField(TiffTag.IMAGEDESCRIPTION)?[0].ToString() ?? "";
        if (SignedInImageJ().IsMatch(description))
        {
            pages = pages.ConvertAll(page => page with { Offset = short.MinValue });
            first = pages[0];
        }

        Match described = DescribedFrames().Match(description);
        int count = described.Success ? int.Parse(described.Groups["count"].Value) : 0;
        if (count <= pages.Count)
        {
            return pages;
        }

        long start = tiff.GetField(TiffTag.STRIPOFFSETS)?[0].TolongArray()?[0] ?? 0;
        long each = (long)first.Columns * first.Rows * first.Type.Bytes();
        bool isPlain =
            Field(tiff, TiffTag.COMPRESSION, 1) == (int)Compression.NONE
            && !tiff.IsTiled()
            && Field(tiff, TiffTag.SAMPLESPERPIXEL, 1) == 1;
        if (pages.Count > 1 || !isPlain || each < 1 || start + ((double)each * count) > new FileInfo(first.Path).Length)
        {
            throw InvalidInputException.In(first.Path, $"its description promises {count} frames, and it holds fewer.");
        }

        return [.. Enumerable.Range(0, count).Select(frame => first with { PlainStart = start + (frame * each) })];
    }

    private static T Using<T>(string path, Func<Tiff, T> use)
    {
        using FileStream file = InputFile.Open(path);
        try
        {
            using Tiff tiff = Tiff.ClientOpen(path, "r", file, new TiffStream()) ?? throw new InvalidDataException();
            return use(tiff);
        }
        catch (Exception error) when (error is not InvalidInputException)
        {
            // The libraries have no exception of their own for damage.
            throw TiffDirectories.Damaged(path, error);
        }
    }

    [GeneratedRegex(
        """^ImageJ=.*?\nimages=(?<count>[0-9]{1,7})\b|^\{(?=.*"truncated": true).*?"shape": \[(?<count>[0-9]{1,7}), [0-9]+, [0-9]+\]""",
        RegexOptions.Singleline
    )]
    private static partial Regex DescribedFrames();

    // ImageJ stores signed samples as unsigned ones, with a straight calibration that takes 32768 off.
    [GeneratedRegex(@"^ImageJ=.*\ncf=0\nc0=-32768(\.0)?\nc1=1(\.0)?\n", RegexOptions.Singleline)]
    private static partial Regex SignedInImageJ();

    private unsafe void ReadAsStored(Span<float> pixels)
    {
        fixed (float* pinned = pixels)
        {
            float* target = pinned;
            Using(Path, tiff =>
            {
                Decode(tiff, new(target, Columns * Rows));
                return true;
            });
        }
    }

    private void Decode(Tiff tiff, Span<float> pixels)
    {
        if (PlainStart is long start)
        {
            new PlainPicture(Path, Columns, Rows, Type, tiff.IsBigEndian(), start).Read(pixels);
            return;
        }

        TiffBlocks blocks = tiff.SetSubDirectory(Directory)
            ? new(tiff, Type, Predictor)
            : throw new InvalidDataException();
        blocks.Read(0, pixels);
        float[] other = new float[IsRgb ? pixels.Length : 0];
        for (int channel = 1; IsRgb && channel < 3; channel++)
        {
            blocks.Read(channel, other);
            if (!pixels.SequenceEqual(other))
            {
                throw Coloured(Path);
            }
        }
    }

    // The tag names the sides of the picture that the first stored row and the first stored column lie on.
    private void Orient(float[] stored, Span<float> pixels)
    {
        bool fromRight =
            Orientation is Orientation.TOPRIGHT or Orientation.BOTRIGHT or Orientation.RIGHTTOP or Orientation.RIGHTBOT;
        bool fromBottom =
            Orientation is Orientation.BOTRIGHT or Orientation.BOTLEFT or Orientation.RIGHTBOT or Orientation.LEFTBOT;
        bool transposes = Transposes(Orientation);
        for (int y = 0; y < Rows; y++)
        {
            int down = fromBottom ? Rows - 1 - y : y;
            for (int x = 0; x < Columns; x++)
            {
                int across = fromRight ? Columns - 1 - x : x;
                pixels[(y * Columns) + x] = stored[transposes ? (across * Rows) + down : (down * Columns) + across];
            }
        }
    }

    // The output is closed by whoever opened it.
    private sealed class KeptOpen : TiffStream
    {
        public override void Close(object clientData) { }
    }

    // The library prints to the console by default; failures reach us through return values.
    private sealed class Silence : TiffErrorHandler
    {
        public override void ErrorHandler(Tiff tif, string method, string format, params object[] args) { }

        public override void WarningHandler(Tiff tif, string method, string format, params object[] args) { }
    }
}
