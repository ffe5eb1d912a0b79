using System.Globalization;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.IO;

/// <summary>Displacement fields as a 4-D MetaImage (.mha) of 3-D vectors, with one field for each frame along the last axis.</summary>
/// <remarks>That is ITK's <c>Image&lt;Vector&lt;float, 3&gt;, 4&gt;</c>. Vectors and positions are in world millimetres.</remarks>
public static class MotionFile
{
    private const string Identity = "1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1";
    private const int LongestHeader = 1 << 16;

    // Deflate shrinks nothing by more than this.
    private const double MostCompression = 1100;

    /// <summary>Writes the fields. The file appears whole or not at all.</summary>
    /// <exception cref="InvalidInputException">The path does not end in .mha, or cannot be written to.</exception>
    public static void Save(this DisplacementFields fields, string path)
    {
        RequireExtension(path);
        Grid lattice = fields.Lattice;
        string header = string.Join(
            '\n',
            "ObjectType = Image",
            "NDims = 4",
            "BinaryData = True",
            "BinaryDataByteOrderMSB = False",
            "CompressedData = False",
            $"TransformMatrix = {Identity}",
            $"Offset = {Words(lattice.Origin)} 0",
            $"ElementSpacing = {Words(lattice.SpacingMm)} 1",
            $"DimSize = {lattice.SizeX} {lattice.SizeY} {lattice.SizeZ} {fields.Frames}",
            "ElementNumberOfChannels = 3",
            "ElementType = MET_FLOAT",
            "ElementDataFile = LOCAL\n"
        );
        OutputFile.Write(path, stream =>
        {
            stream.Write(Encoding.ASCII.GetBytes(header));
            for (int frame = 0; frame < fields.Frames; frame++)
            {
                stream.Write(MemoryMarshal.AsBytes(fields.Field(frame)));
            }
        });
    }

    /// <summary>Reads fields of 32-bit or 64-bit vectors, compressed or not, on a lattice along the world's axes.</summary>
    /// <exception cref="InvalidInputException">The file is missing, damaged, or holds something else.</exception>
    public static DisplacementFields Read(string path)
    {
        RequireExtension(path);
        using FileStream file = InputFile.Open(path);
        var header = new Header(path, file);
        header.Require("NDims", "4", "four dimensions, with one field a frame");
        header.Require("ElementNumberOfChannels", "3", "vectors of three numbers");
        header.Require("ElementDataFile", "LOCAL", "its vectors in the file itself");
        bool isDouble = header.Has("ElementType", "MET_DOUBLE");
        header.Require("ElementType", isDouble ? "MET_DOUBLE" : "MET_FLOAT", "floating-point vectors");
        if (
            header.Has("BinaryData", "False")
            || header.Has("BinaryDataByteOrderMSB", "True")
            || header.Has("ElementByteOrderMSB", "True")
        )
        {
            throw InvalidInputException.In(path, "a motion needs binary, little-endian vectors.");
        }

        bool isCompressed = header.Has("CompressedData", "True");
        double[] size = header.Numbers("0 0 0 0", "DimSize");
        double bytes = 3.0 * (isDouble ? sizeof(double) : sizeof(float)) * size[0] * size[1] * size[2] * size[3];
        if (size[..3].Min() < 2 || size[3] < 1 || size.Max() > Grid.LargestSize || !size.All(double.IsInteger))
        {
            throw InvalidInputException.In(path, "its DimSize must give 2 nodes or more along each axis, and a frame.");
        }

        if (bytes > (file.Length - file.Position) * (isCompressed ? MostCompression : 1))
        {
            throw InvalidInputException.In(path, "it is shorter than its header says.");
        }

        var fields = new DisplacementFields(LatticeOf(path, header, size), (int)size[3]);
        using Stream vectors = isCompressed ? new ZLibStream(file, CompressionMode.Decompress) : file;
        try
        {
            ReadVectors(vectors, fields, isDouble);
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw InvalidInputException.In(path, "its vectors are damaged or cut short.", error);
        }

        return double.IsFinite(fields.LongestMm())
            ? fields
            : throw InvalidInputException.In(path, "one of its vectors is not finite.");
    }

    internal static void RequireExtension(string path)
    {
        if (!InputFile.HasExtension(path, ".mha"))
        {
            throw InvalidInputException.In(path, "displacement fields are kept as .mha.");
        }
    }

    private static string Words(Vector3D vector) =>
        string.Join(' ', vector.ToArray().Select(value => value.ToString(CultureInfo.InvariantCulture)));

    private static Grid LatticeOf(string path, Header header, double[] size)
    {
        double[] directions = header.Numbers(Identity, "TransformMatrix", "Rotation", "Orientation");
        double[] spacing = header.Numbers("1 1 1 1", "ElementSpacing", "ElementSize");
        double[] origin = header.Numbers("0 0 0 0", "Offset", "Origin", "Position");
        bool isTurned = directions.Where((value, n) => Math.Abs(value - (n % 5 == 0 ? 1 : 0)) > 1e-6).Any();
        if (isTurned || spacing[..3].Min() <= 0)
        {
            throw InvalidInputException.In(
                path,
                "its lattice must run along the world's axes, with a positive spacing."
            );
        }

        double Middle(int axis) => origin[axis] + ((size[axis] - 1) / 2 * spacing[axis]);
        var centre = new Vector3D(Middle(0), Middle(1), Middle(2));
        return new((int)size[0], (int)size[1], (int)size[2], new(spacing[0], spacing[1], spacing[2]), centre);
    }

    private static void ReadVectors(Stream vectors, DisplacementFields fields, bool isDouble)
    {
        double[] wide = new double[isDouble ? fields.Field(0).Length : 0];
        for (int frame = 0; frame < fields.Frames; frame++)
        {
            Span<float> field = fields.Field(frame);
            vectors.ReadExactly(isDouble ? MemoryMarshal.AsBytes(wide.AsSpan()) : MemoryMarshal.AsBytes(field));
            for (int n = 0; n < wide.Length; n++)
            {
                field[n] = (float)wide[n];
            }
        }
    }

    /// <summary>The lines up to ElementDataFile. The file is left at the first vector.</summary>
    private sealed class Header
    {
        private readonly string path;
        private readonly Dictionary<string, string> values = new(StringComparer.OrdinalIgnoreCase);

        public Header(string path, FileStream file)
        {
            this.path = path;
            byte[] start = new byte[Math.Min(file.Length, LongestHeader)];
            file.ReadExactly(start);
            int position = 0;
            while (!values.ContainsKey("ElementDataFile"))
            {
                int end = Array.IndexOf(start, (byte)'\n', position);
                if (end < 0)
                {
                    throw InvalidInputException.In(
                        path,
                        "it is not a MetaImage file: its header has no ElementDataFile."
                    );
                }

                string[] sides = Encoding.UTF8.GetString(start, position, end - position).Split('=', 2);
                values[sides[0].Trim().TrimStart('\uFEFF')] = sides[^1].Trim();
                position = end + 1;
            }

            file.Position = position;
        }

        public bool Has(string key, string value) =>
            value.Equals(values.GetValueOrDefault(key), StringComparison.OrdinalIgnoreCase);

        public void Require(string key, string value, string meaning)
        {
            if (!Has(key, value))
            {
                throw InvalidInputException.In(path, $"a motion needs {meaning} ({key} = {value}).");
            }
        }

        /// <summary>As many numbers as the usual text has, which stands in when none of the keys is there.</summary>
        public double[] Numbers(string usual, params string[] keys)
        {
            string? key = Array.Find(keys, values.ContainsKey);
            string[] words = (key is null ? usual : values[key]).Split(
                (char[]?)null,
                StringSplitOptions.RemoveEmptyEntries
            );
            double[] numbers = Array.ConvertAll(words, word =>
                double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
                    ? number
                    : double.NaN
            );
            int count = usual.Split(' ').Length;
            return numbers.Length == count && numbers.All(double.IsFinite)
                ? numbers
                : throw InvalidInputException.In(path, $"its {key} should be {count} numbers.");
        }
    }
}
