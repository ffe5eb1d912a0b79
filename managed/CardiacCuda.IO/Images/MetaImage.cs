using System.Globalization;
using System.IO.Compression;
using System.Text;
using CardiacCuda.Geometry;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO.Images;

/// <summary>ITK's MetaImage: a text header with the samples after it (.mha) or in a file beside it (.mhd).</summary>
internal static class MetaImage
{
    private const int LongestHeader = 1 << 16;

    private static readonly string[] TypeNames =
    [
        "MET_CHAR",
        "MET_UCHAR",
        "MET_SHORT",
        "MET_USHORT",
        "MET_INT",
        "MET_UINT",
        "MET_FLOAT",
        "MET_DOUBLE",
        "MET_LONG_LONG",
        "MET_ULONG_LONG",
    ];

    public static DenseImage Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            var fields = new Fields(path, file);
            ImageHeader header = Header(path, fields).Checked(path);
            string name = fields.Text("ElementDataFile")!;
            long start = fields.End;
            if (!name.Equals("LOCAL", StringComparison.OrdinalIgnoreCase))
            {
                bool namesSeveral = name.StartsWith("LIST", StringComparison.Ordinal) || name.Contains('%');
                if (namesSeveral && !File.Exists(InputFile.Beside(path, name)))
                {
                    throw InvalidInputException.In(
                        path,
                        "its slices are in separate files, and only a single ElementDataFile is supported."
                    );
                }

                file.Dispose();
                name = InputFile.Beside(path, name);
                file = File.Exists(name)
                    ? InputFile.Open(name)
                    : throw InvalidInputException.In(path, $"its data file {name} does not exist.");
                start = 0;
            }

            long skip = (long)Math.Min(fields.Numbers(1, "HeaderSize")?[0] ?? 0, 1L << 40);

            // As in ITK, HeaderSize counts from the start of the file that holds the samples.
            start = Math.Max(start, skip);
            if (fields.Flag("CompressedData"))
            {
                file.Position = Math.Min(start, file.Length);
                bool gzip = file.ReadByte() == 0x1F;
                file.Position = Math.Max(file.Position - 1, 0);
                return new(path, header, file, 0, stream =>
                    gzip
                        ? new GZipStream(stream, CompressionMode.Decompress)
                        : new ZLibStream(stream, CompressionMode.Decompress)
                );
            }

            return new(
                path,
                header,
                file,
                skip < 0 ? Math.Max(file.Length - (header.SliceBytes * header.Slices), start) : start,
                null
            );
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public static void Write(string path, ImageHeader header, Action<Stream> writeSamples)
    {
        string? raw = OutputFile.DataPath(path);
        int dimensions = header.IsFourD ? 4 : 3;
        string Join(IEnumerable<double> values) =>
            string.Join(' ', values.Select(value => (value + 0).ToString(CultureInfo.InvariantCulture)));
        byte[] text = Encoding.UTF8.GetBytes(
            string.Join(
                '\n',
                "ObjectType = Image",
                $"NDims = {dimensions}",
                "BinaryData = True",
                "BinaryDataByteOrderMSB = False",
                "CompressedData = False",
                $"TransformMatrix = {Join(Enumerable.Range(0, dimensions * dimensions).Select(n => n % (dimensions + 1) == 0 ? 1.0 : 0))}",
                $"Offset = {Join(header.Origin.ToArray().Append(0).Take(dimensions))}",
                $"ElementSpacing = {Join(header.Spacing.ToArray().Append(1.0 / header.Size[3]).Take(dimensions))}",
                $"DimSize = {string.Join(' ', header.Size[..dimensions])}",
                $"ElementType = {TypeNames[(int)header.Type]}",
                $"ElementDataFile = {(raw is null ? "LOCAL" : OutputFile.NameInHeader(raw))}\n"
            )
        );
        OutputFile.WriteHeaded(path, raw, text, writeSamples);
    }

    private static ImageHeader Header(string path, Fields fields)
    {
        int dimensions = (int)(fields.Numbers(1, "NDims")?[0] ?? 0);
        if (
            dimensions is < 2 or > 4
            || fields.Numbers(1, "ElementNumberOfChannels")?[0] > 1
            || (fields.Text("BinaryData") is not null && !fields.Flag("BinaryData"))
        )
        {
            throw InvalidInputException.In(
                path,
                "only binary images of two to four dimensions (NDims) and one channel are supported."
            );
        }

        string typeName = (fields.Text("ElementType") ?? "").ToUpperInvariant();
        int type = Array.IndexOf(
            TypeNames,
            typeName switch
            {
                "MET_LONG" => "MET_INT",
                "MET_ULONG" => "MET_UINT",
                _ => typeName,
            }
        );
        double[] size = fields.Numbers(dimensions, "DimSize")
            ?? throw InvalidInputException.In(path, "its header has no DimSize.");
        double[]? spacing = fields.Numbers(dimensions, "ElementSpacing", "ElementSize");
        double[]? origin = fields.Numbers(dimensions, "Offset", "Origin", "Position");
        double[]? directions = fields.Numbers(dimensions * dimensions, "TransformMatrix", "Rotation", "Orientation");
        double unit = LengthUnit.Millimetres(fields.Text("DistanceUnits") ?? "", path);

        Vector3D Vector(double[] values, int start) =>
            new(values[start], values[start + 1], dimensions > 2 ? values[start + 2] : 0);
        Vector3D Axis(int axis) =>
            axis >= dimensions
                ? Vector3D.Along(axis)
                : (directions is null ? Vector3D.Along(axis) : Vector(directions, axis * dimensions))
                    * (spacing?[axis] ?? 1);
        return new(
            [.. size.Select(count => double.IsInteger(count) ? (int)count : 0).Concat([1, 1]).Take(4)],
            Matrix3.FromColumns(Axis(0), Axis(1), Axis(2)) * unit,
            origin is null ? default : Vector(origin, 0) * unit,
            type >= 0
                ? (SampleType)type
                : throw InvalidInputException.In(path, $"its ElementType '{typeName}' is not supported.")
        )
        {
            BigEndian = fields.Flag("BinaryDataByteOrderMSB") || fields.Flag("ElementByteOrderMSB"),
        };
    }

    private sealed class Fields
    {
        private readonly string path;
        private readonly Dictionary<string, string> values = new(StringComparer.OrdinalIgnoreCase);

        public Fields(string path, FileStream file)
        {
            this.path = path;
            byte[] bytes = new byte[LongestHeader];
            ReadOnlySpan<byte> start = bytes.AsSpan(
                0,
                file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false)
            );
            int last = start.IndexOf("ElementDataFile"u8);
            End =
                last < 0 || start[last..].IndexOf((byte)'\n') < 0
                    ? start.Length
                    : last + start[last..].IndexOf((byte)'\n') + 1;
            foreach (
                ReadOnlySpan<char> line in TextFile.Decode(start[..End]).AsSpan().TrimStart('\uFEFF').EnumerateLines()
            )
            {
                if (line.IndexOf('=') is > 0 and int equals)
                {
                    values[line[..equals].Trim().ToString()] = line[(equals + 1)..].Trim().ToString();
                }
            }

            if (Text("ElementDataFile") is null)
            {
                throw InvalidInputException.In(path, "it is not a MetaImage file: its header has no ElementDataFile.");
            }
        }

        /// <summary>The header's length in bytes.</summary>
        public int End { get; }

        public string? Text(string key) => values.GetValueOrDefault(key);

        public bool Flag(string key) => Text(key) is ['T' or 't' or '1', ..];

        public double[]? Numbers(int count, params string[] keys)
        {
            string? key = keys.FirstOrDefault(values.ContainsKey);
            double[]? numbers = key is null
                ? null
                :
                [
                    .. values[key]
                        .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
                        .Select(word =>
                            double.TryParse(
                                word.Replace(',', '.'),
                                NumberStyles.Float,
                                CultureInfo.InvariantCulture,
                                out double value
                            )
                                ? value
                                : double.NaN
                        ),
                ];
            return numbers is null || (numbers.Length == count && numbers.All(double.IsFinite))
                ? numbers
                : throw InvalidInputException.In(
                    path,
                    $"its {key} should be {CardiacCuda.Numbers.Count(count, "number")}, and is '{values[key!]}'."
                );
        }
    }
}
