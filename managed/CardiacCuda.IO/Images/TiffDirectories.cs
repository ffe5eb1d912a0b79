namespace CardiacCuda.IO.Images;

/// <summary>Checks the counts in a TIFF file's directories against its length, because the library allocates whatever they say.</summary>
internal sealed class TiffDirectories
{
    private const int MostPages = 1 << 20;
    private const int LargestSide = 1 << 20;
    private const ulong ImageWidth = 256;
    private const ulong ImageLength = 257;
    private const ulong SamplesPerPixel = 277;
    private const ulong Predictor = 317;
    private const ulong BigTiff = 43;
    private const ulong Short = 3;

    private readonly string path;
    private readonly FileStream file;
    private readonly bool bigEndian;

    private TiffDirectories(string path, FileStream file)
    {
        this.path = path;
        this.file = file;
        bigEndian = file.ReadByte() == 'M';
    }

    /// <summary>Each page's predictor by its directory's place. The library knows that tag only with its own codecs.</summary>
    public static Dictionary<long, int> Check(string path)
    {
        using FileStream file = InputFile.Open(path);
        return new TiffDirectories(path, file).Walk();
    }

    public static InvalidInputException Damaged(string path, Exception? cause = null) =>
        InvalidInputException.In(path, "it is not a TIFF file, or is damaged or ends early.", cause);

    private Dictionary<long, int> Walk()
    {
        int word = At(2, 2) == BigTiff ? 8 : 4;
        if (word == 8 && bigEndian)
        {
            // The library misreads its header.
            throw InvalidInputException.In(path, "big-endian BigTIFF is not supported; 'tiffcp -8 -L' converts it.");
        }

        int countBytes = word == 8 ? 8 : 2;
        var predictors = new Dictionary<long, int>();
        for (ulong page = At((ulong)word, word); page != 0; )
        {
            if (!predictors.TryAdd((long)page, 1) || predictors.Count > MostPages)
            {
                throw Damaged(path);
            }

            ulong entry = page + (ulong)countBytes;
            for (ulong left = At(page, countBytes); left > 0; left--, entry += 4 + (2 * (ulong)word))
            {
                ulong tag = At(entry, 2);
                ulong value = At(entry + 4 + (ulong)word, At(entry + 2, 2) == Short ? 2 : 4);
                bool isTooLarge = tag is ImageWidth or ImageLength or SamplesPerPixel && value > LargestSide;
                if (isTooLarge || At(entry + 4, word) > (ulong)file.Length)
                {
                    throw Damaged(path);
                }

                if (tag == Predictor)
                {
                    predictors[(long)page] = (int)value;
                }
            }

            page = At(entry, word);
        }

        return predictors;
    }

    private ulong At(ulong position, int size)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        file.Position = file.CanSeek && position <= (ulong)file.Length ? (long)position : throw Damaged(path);
        if (file.ReadAtLeast(bytes[..size], size, throwOnEndOfStream: false) < size)
        {
            throw Damaged(path);
        }

        bytes[..(bigEndian ? size : 0)].Reverse();
        return BitConverter.ToUInt64(bytes);
    }
}
