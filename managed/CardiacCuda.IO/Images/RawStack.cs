using System.Runtime.InteropServices;

namespace CardiacCuda.IO.Images;

/// <summary>Frames without a header. Those of CAVAREV need no layout.</summary>
internal static class RawStack
{
    private static readonly RawLayout Cavarev = new(960, 960);

    public static bool Handles(string path) => InputFile.HasExtension(path, ".raw", ".bin", ".img", ".dat", ".seq");

    public static DenseImage Open(string path, RawLayout? given)
    {
        RawLayout layout = given ?? Cavarev;
        (SampleType type, bool big) = TypeOf(layout);
        FileStream file = InputFile.Open(path);
        try
        {
            (long frames, long rest) = Math.DivRem(
                file.Length - layout.SkipBytes,
                Math.Max((long)layout.Columns * layout.Rows * type.Bytes(), 1)
            );
            return
                rest == 0
                && frames is > 0 and <= int.MaxValue
                && (given is not null || InputFile.HasExtension(path, ".bin", ".seq"))
                ? new DenseImage(
                    path,
                    ImageHeader.OfFrames(layout.Columns, layout.Rows, (int)frames, 1, type) with
                    {
                        BigEndian = big,
                    },
                    file,
                    layout.SkipBytes,
                    null
                )
                : throw InvalidInputException.In(
                    path,
                    given is null
                        ? "it has no header, so its layout must be given (--raw TYPE --detector COLUMNS,ROWS)."
                        : $"its {file.Length} bytes are no whole number of frames of {layout.Columns}×{layout.Rows} {layout.Type} after {layout.SkipBytes} skipped ones (--skip BYTES)."
                );
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public static (SampleType Type, bool BigEndian) TypeOf(RawLayout layout)
    {
        bool big = layout.Type.EndsWith("be", StringComparison.OrdinalIgnoreCase);
        return
            Enum.GetValues<SampleType>()
                .Where(type =>
                    $"{type}".Equals(big ? layout.Type[..^2] : layout.Type, StringComparison.OrdinalIgnoreCase)
                )
                .ToArray()
                is [SampleType known]
            ? (known, big)
            : throw new InvalidInputException(
                $"Raw samples are {string.Join(", ", Enum.GetNames<SampleType>()).ToLowerInvariant()}, with 'be' added when big-endian; not '{layout.Type}'."
            );
    }

    /// <summary>A small file of little-endian 32-bit floats, in which CAVAREV keeps matrices and phases.</summary>
    public static double[] Floats(string path)
    {
        using FileStream file = InputFile.Open(path);
        float[] values =
            file.Length is > 0 and <= 1 << 26 && file.Length % sizeof(float) == 0
                ? new float[file.Length / sizeof(float)]
                : throw InvalidInputException.In(path, $"its {file.Length} bytes are no short list of 32-bit floats.");
        file.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values.All(float.IsFinite)
            ? Array.ConvertAll(values, value => (double)value)
            : throw InvalidInputException.In(path, "read as 32-bit floats, it holds values that are not numbers.");
    }
}
