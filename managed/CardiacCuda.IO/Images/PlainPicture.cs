using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Images;

/// <summary>A frame whose samples end its file, with the first row first: PFM as Plastimatch writes it, or raw.</summary>
internal sealed partial record PlainPicture(
    string Path,
    int Columns,
    int Rows,
    SampleType Type,
    bool BigEndian,
    long Start
) : Picture(Path, Columns, Rows, Type)
{
    public static PlainPicture Pfm(string path)
    {
        using FileStream file = InputFile.Open(path);
        Span<byte> start = stackalloc byte[80];
        Match match = Header()
            .Match(
                Encoding.Latin1.GetString(start[..file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)])
            );
        int Size(int group) => int.Parse(match.Groups[group].Value, CultureInfo.InvariantCulture);
        return !match.Success
            ? throw InvalidInputException.In(path, "it is not a grey PFM image.")
            : new PlainPicture(
                path,
                Size(1),
                Size(2),
                SampleType.Float32,
                match.Groups[3].Length == 0,
                match.Length
            ).Checked(file.Length);
    }

    public static PlainPicture Raw(string path, RawLayout layout)
    {
        (SampleType type, bool big) = RawStack.TypeOf(layout);
        using FileStream file = InputFile.Open(path);
        return new PlainPicture(path, layout.Columns, layout.Rows, type, big, layout.SkipBytes).Checked(file.Length);
    }

    /// <summary>Whether the samples show their byte order to be the other one.</summary>
    public bool LooksSwapped()
    {
        using DenseImage image = Open();
        return image.MendByteOrder();
    }

    public override void Read(Span<float> pixels)
    {
        using DenseImage image = Open();
        image.ReadSlice(0, pixels);
    }

    private DenseImage Open()
    {
        ImageHeader header = (ImageHeader.OfFrames(Columns, Rows, 1, 1, Type) with { BigEndian = BigEndian }).Checked(
            Path
        );
        FileStream file = InputFile.Open(Path);
        try
        {
            return new(Path, header, file, Start, null);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    [GeneratedRegex(@"^Pf\s+([0-9]{1,5})\s+([0-9]{1,5})\s+(-?)[0-9.eE+]+\r?\s")]
    private static partial Regex Header();

    private PlainPicture Checked(long length) =>
        length - Start == (long)Columns * Rows * Type.Bytes()
            ? this
            : throw InvalidInputException.In(
                Path,
                $"it has {length - Start} bytes of pixels, and a frame of {Columns}×{Rows} has {(long)Columns * Rows * Type.Bytes()}."
            );
}
