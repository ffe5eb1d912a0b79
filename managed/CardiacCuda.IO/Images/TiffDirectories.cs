namespace CardiacCuda.IO.Images;

/// <summary>Checks the counts in a TIFF file's directories against its length, because the library allocates whatever they say.</summary>
internal static class TiffDirectories
{
    private const int MostPages = 1 << 20;
    private const ulong ImageWidth = 256,
        ImageLength = 257;

    public static string Checked(string path)
    {
        using FileStream file = InputFile.Open(path);
        bool bigEndian = file.ReadByte() == 'M';
        InvalidInputException Damaged() =>
            InvalidInputException.In(path, "it is not a TIFF file, or is damaged or ends early.");
        ulong At(ulong position, int size)
        {
            Span<byte> bytes = stackalloc byte[sizeof(ulong)];
            file.Position = position <= (ulong)file.Length ? (long)position : throw Damaged();
            bytes[
                ..(
                    file.ReadAtLeast(bytes[..size], size, throwOnEndOfStream: false) < size ? throw Damaged()
                    : bigEndian ? size
                    : 0
                )
            ]
                .Reverse();
            return BitConverter.ToUInt64(bytes);
        }

        // BigTIFF has words of eight bytes.
        int word = At(2, 2) == 43 ? 8 : 4,
            head = word == 8 ? 8 : 2;
        var seen = new HashSet<ulong>();
        for (ulong page = At((ulong)word, word); page != 0; )
        {
            ulong entry = page + (ulong)head;
            for (
                ulong left = seen.Add(page) && seen.Count <= MostPages ? At(page, head) : throw Damaged();
                left > 0;
                left--, entry += 4 + (2 * (ulong)word)
            )
            {
                bool isSize = At(entry, 2) is ImageWidth or ImageLength;
                if (
                    At(entry + 4, word) > (ulong)file.Length
                    || (isSize && At(entry + 4 + (ulong)word, At(entry + 2, 2) == 3 ? 2 : 4) > 1 << 20)
                )
                {
                    throw Damaged();
                }
            }

            page = At(entry, word);
        }

        return path;
    }
}
