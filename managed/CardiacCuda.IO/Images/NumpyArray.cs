using System.Buffers.Binary;
using System.IO.MemoryMappedFiles;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Images;

/// <summary>NumPy's .npy: a Python dictionary of type, order and shape, and then the samples.</summary>
internal static partial class NumpyArray
{
    private const int LongestHeader = 1 << 16;
    private const int MostListedValues = 1 << 24;

    public static bool Handles(string path) => InputFile.HasExtension(path, ".npy");

    /// <summary>An array of (frames, rows, columns), or one frame.</summary>
    public static SliceImage Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            Layout layout = Header(path, file);
            int[] shape = layout.Shape.Length > 3 ? Array.FindAll(layout.Shape, count => count != 1) : layout.Shape;
            if (shape.Length is not (2 or 3))
            {
                throw InvalidInputException.In(
                    path,
                    $"it is an array of {string.Join('×', layout.Shape)}, and frames are one of frames × rows × columns."
                );
            }

            ImageHeader header = ImageHeader.OfFrames(
                shape[^1],
                shape[^2],
                shape.Length == 3 ? shape[0] : 1,
                1,
                layout.Type
            ) with
            {
                BigEndian = layout.BigEndian,
            };
            return layout.IsFortran
                ? new FortranImage(path, header, file, layout.Start)
                : new DenseImage(path, header, file, layout.Start, null);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>A list or a few matrices, with the last index running fastest.</summary>
    public static (double[] Values, int[] Shape) ReadSmall(string path)
    {
        using FileStream file = InputFile.Open(path);
        Layout layout = Header(path, file);
        if (layout.Count > MostListedValues)
        {
            throw InvalidInputException.In(path, "it is too large for a list.");
        }

        byte[] bytes = new byte[(int)layout.Count * layout.Type.Bytes()];
        file.Position = layout.Start;
        file.ReadExactly(bytes);
        layout.Type.SwapBytes(layout.BigEndian ? bytes : []);
        double[] values = layout.Type.ToDoubles(bytes);
        if (!values.All(double.IsFinite))
        {
            throw InvalidInputException.In(path, "it holds values that are not finite numbers.");
        }

        return (
            layout.IsFortran ? [.. values.Select((_, n) => values[FortranIndex(n, layout.Shape)])] : values,
            layout.Shape
        );
    }

    private static int FortranIndex(int index, int[] shape)
    {
        int stored = 0;
        for (int axis = shape.Length - 1; axis >= 0; axis--)
        {
            stored = (stored * shape[axis]) + (index % shape[axis]);
            index /= shape[axis];
        }

        return stored;
    }

    private static Layout Header(string path, FileStream file)
    {
        byte[] bytes = new byte[LongestHeader];
        int read = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
        int textStart = bytes[6] == 1 ? 10 : 12;
        long length =
            bytes[6] == 1
                ? BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(8))
                : BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(8));
        if (bytes[0] != 0x93 || !bytes.AsSpan(1).StartsWith("NUMPY"u8) || textStart + length > read || !file.CanSeek)
        {
            throw InvalidInputException.In(path, "it is not a NumPy array, or its header is damaged.");
        }

        string text = Encoding.Latin1.GetString(bytes, textStart, (int)length);
        Match type = TypeField().Match(text);
        Match shape = ShapeField().Match(text);
        if (
            !type.Success
            || !shape.Success
            || Samples.Of(type.Groups[2].Value[0], int.Parse(type.Groups[3].Value)) is not SampleType known
        )
        {
            throw InvalidInputException.In(path, "only NumPy arrays of real numbers are supported.");
        }

        int[] sizes = [.. shape.Groups[1].Captures.Select(size => int.Parse(size.Value))];
        var layout = new Layout(
            sizes,
            known,
            type.Groups[1].Value == ">",
            FortranField().IsMatch(text),
            textStart + length
        );
        return layout.Count > 0 && layout.Start + (layout.Count * known.Bytes()) <= file.Length
            ? layout
            : throw InvalidInputException.In(
                path,
                $"its header promises an array of {string.Join('×', sizes)}, which is empty or more than its {file.Length} bytes hold."
            );
    }

    [GeneratedRegex("""descr['"]\s*:\s*['"]([<>|=]?)([a-z])([0-9]{1,2})['"]""")]
    private static partial Regex TypeField();

    [GeneratedRegex("""shape['"]\s*:\s*\((?:\s*([0-9]{1,9})(?![0-9])L?\s*,?){1,32}\s*\)""")]
    private static partial Regex ShapeField();

    [GeneratedRegex("""fortran_order['"]\s*:\s*True""")]
    private static partial Regex FortranField();

    private sealed record Layout(int[] Shape, SampleType Type, bool BigEndian, bool IsFortran, long Start)
    {
        public double Count => Shape.Aggregate(1.0, (product, size) => product * size);
    }

    // The frame runs fastest, so each frame is spread over the whole file.
    private sealed class FortranImage : SliceImage
    {
        private readonly MemoryMappedFile mapped;
        private readonly MemoryMappedViewAccessor view;
        private readonly long start;

        public FortranImage(string path, ImageHeader header, FileStream file, long start)
            : base(path, header)
        {
            this.start = start;
            mapped = MemoryMappedFile.CreateFromFile(
                file,
                null,
                0,
                MemoryMappedFileAccess.Read,
                HandleInheritability.None,
                leaveOpen: false
            );
            view = mapped.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read);
        }

        public override unsafe void ReadSlice(long slice, Span<float> values)
        {
            int columns = Header.Size[0];
            int rows = Header.Size[1];
            int size = Header.Type.Bytes();
            byte* samples = (byte*)view.SafeMemoryMappedViewHandle.DangerousGetHandle() + start;
            byte[] line = new byte[columns * size];
            for (int y = 0; y < rows; y++)
            {
                for (int x = 0; x < columns; x++)
                {
                    long index = ((((long)x * rows) + y) * Header.Slices) + slice;
                    new ReadOnlySpan<byte>(samples + (index * size), size).CopyTo(line.AsSpan(x * size));
                }

                Header.Type.SwapBytes(Header.BigEndian ? line : []);
                Header.Type.ToFloats(line, values[(y * columns)..]);
            }
        }

        public override void Dispose()
        {
            view.Dispose();
            mapped.Dispose();
            base.Dispose();
        }
    }
}
