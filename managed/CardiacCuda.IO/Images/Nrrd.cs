using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using CardiacCuda.Geometry;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO.Images;

/// <summary>Teem's NRRD: a text header with the samples after it (.nrrd) or in a file beside it (.nhdr).</summary>
internal static partial class Nrrd
{
    private const int LongestHeader = 1 << 20;

    // The first name of each is the one that is written.
    private static readonly string[] TypeNames =
    [
        "int8|signed char|int8_t",
        "uint8|uchar|unsigned char|uint8_t",
        "short|short int|signed short|signed short int|int16|int16_t",
        "ushort|unsigned short|unsigned short int|uint16|uint16_t",
        "int|signed int|int32|int32_t",
        "uint|unsigned int|uint32|uint32_t",
        "float",
        "double",
    ];

    public static DenseImage Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            (Dictionary<string, string> fields, long start) = Fields(path, file);
            (ImageHeader header, bool interleaved) = Header(path, fields);
            string encoding = fields.GetValueOrDefault("encoding", "").ToLowerInvariant();
            if (encoding is not ("raw" or "gzip" or "gz") || Numbers(path, fields, "lineskip") is [not 0])
            {
                throw InvalidInputException.In(
                    path,
                    "only the encodings raw and gzip, without a line skip, are supported."
                );
            }

            if (fields.GetValueOrDefault("datafile") is string name)
            {
                file.Dispose();
                name = InputFile.Beside(path, name);
                (file, start) = (
                    File.Exists(name)
                        ? InputFile.Open(name)
                        : throw InvalidInputException.In(
                            path,
                            $"its data file {name} does not exist; only a single one is supported."
                        ),
                    0
                );
            }

            long skip = (long)Math.Min(Numbers(path, fields, "byteskip").FirstOrDefault(), 1L << 40);
            file.Position = start;
            return encoding == "raw"
                ? new(
                    path,
                    header,
                    file,
                    skip < 0 ? Math.Max(file.Length - (header.SliceBytes * header.Slices), start) : start + skip,
                    null
                )
                {
                    IsInterleaved = interleaved,
                }
                : new(path, header, file, skip, stream => new GZipStream(stream, CompressionMode.Decompress))
                {
                    IsInterleaved = interleaved,
                };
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
        static string Vector(Vector3D v) =>
            $"({string.Join(',', v.ToArray().Select(value => (value + 0).ToString(CultureInfo.InvariantCulture)))})";
        (int dimensions, Matrix3 steps) = (header.IsFourD ? 4 : 3, header.Axes.Transposed);
        OutputFile.WriteHeaded(
            path,
            raw,
            Encoding.UTF8.GetBytes(
                string.Join(
                    '\n',
                    "NRRD0004",
                    $"type: {TypeNames[(int)header.Type].Split('|')[0]}",
                    $"dimension: {dimensions}",
                    "space: left-posterior-superior",
                    $"sizes: {string.Join(' ', header.Size[..dimensions])}",
                    $"space directions: {Vector(steps.A)} {Vector(steps.B)} {Vector(steps.C)}{(header.IsFourD ? " none" : "")}",
                    $"kinds: domain domain domain{(header.IsFourD ? " list" : "")}",
                    "endian: little",
                    "encoding: raw",
                    $"space origin: {Vector(header.Origin)}",
                    raw is null ? "\n" : $"data file: {OutputFile.NameInHeader(raw)}\n"
                )
            ),
            writeSamples
        );
    }

    // Keys are in lower case and without blanks.
    private static (Dictionary<string, string>, long) Fields(string path, FileStream file)
    {
        byte[] bytes = new byte[Math.Min(file.Length, LongestHeader)];
        ReadOnlySpan<byte> rest = bytes.AsSpan(0, file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false));
        rest =
            InputFile.HasExtension(path, ".nhdr") && rest.Length == file.Length
                ? Encoding.UTF8.GetBytes(TextFile.Decode(rest).TrimStart('\uFEFF').ReplaceLineEndings("\n"))
                : rest;
        if (!rest.StartsWith("NRRD000"u8))
        {
            throw InvalidInputException.In(path, "it is not an NRRD file.");
        }

        var fields = new Dictionary<string, string>();
        for (string line = "?"; line.Length > 0 && !rest.IsEmpty; )
        {
            int end = rest.IndexOf((byte)'\n') is >= 0 and int feed ? feed + 1 : rest.Length;
            line = TextFile.Decode(rest[..end]).Trim();
            rest = rest[end..];
            if (line.Split(':', 2) is [[not '#', ..] key, [not '=', ..] value])
            {
                fields[key.Replace(" ", "", StringComparison.Ordinal).ToLowerInvariant()] = value.Trim();
            }
        }

        return (fields, Math.Max(bytes.Length - rest.Length, 0));
    }

    private static (ImageHeader, bool Interleaved) Header(string path, Dictionary<string, string> fields)
    {
        int[] size = [.. Numbers(path, fields, "sizes").Select(count => (int)count)];
        int type = Array.FindIndex(TypeNames, names =>
            names.Split('|').Contains(fields.GetValueOrDefault("type", ""), StringComparer.OrdinalIgnoreCase)
        );
        string[] directions =
        [
            .. Direction().Matches(fields.GetValueOrDefault("spacedirections", "")).Select(match => match.Value),
        ];
        if (type < 0 || size.Length is < 2 or > 4 || (directions.Length > 0 && directions.Length != size.Length))
        {
            throw InvalidInputException.In(
                path,
                "only images of real numbers of up to 32 bits, or doubles, in two to four dimensions are supported, with a direction for each axis or for none."
            );
        }

        // 3D Slicer stores the phases of a sequence as the first axis.
        int first =
            size.Length == 4
            && (
                directions is ["none", ..]
                || fields.GetValueOrDefault("kinds", "").Split(' ')[0] is "list" or "time" or "vector"
            )
                ? 1
                : 0;
        double[] spacings = Numbers(path, fields, "spacings");
        Vector3D Vector(string text) =>
            Numbers(path, text) is { Length: >= 2 } v
                ? new(v[0], v[1], v.ElementAtOrDefault(2))
                : throw InvalidInputException.In(path, "only its fourth axis may be without a direction in space.");
        Vector3D Axis(int axis) =>
            first + axis < directions.Length ? Vector(directions[first + axis])
            : axis == 2 && directions.Length == 2 ? Axis(0).Cross(Axis(1)).Unit
            : Vector3D.Along(axis)
                * (spacings.ElementAtOrDefault(first + axis) is not (0 or double.NaN) and double spacing ? spacing : 1);
        string space = fields.GetValueOrDefault("space", "").ToUpperInvariant();
        Matrix3 flip = Matrix3.Diagonal(
            new(
                space is ['R', ..] ? -1 : 1,
                space.Contains("ANTERIOR", StringComparison.Ordinal) || space is ['R' or 'L', 'A', ..] ? -1 : 1,
                1
            )
        );
        var header = new ImageHeader(
            [.. size[first..].Concat(size[..first]).Concat([1, 1]).Take(4)],
            flip * Matrix3.FromColumns(Axis(0), Axis(1), Axis(2)),
            fields.TryGetValue("spaceorigin", out string? origin) ? flip * Vector(origin) : default,
            (SampleType)type
        )
        {
            BigEndian = fields.GetValueOrDefault("endian") == "big",
        };
        return first == 1 && size[0] > 1 << 12
            ? throw InvalidInputException.In(path, "its first axis has more than 4096 phases.")
            : (header.Checked(path), first == 1);
    }

    private static double[] Numbers(string path, Dictionary<string, string> fields, string key) =>
        Numbers(path, fields.GetValueOrDefault(key, ""));

    private static double[] Numbers(string path, string text) =>
        [
            .. text.Split([' ', '\t', ',', '(', ')'], StringSplitOptions.RemoveEmptyEntries)
                .Where(word => word != "none")
                .Select(word =>
                    double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
                        ? value
                        : throw InvalidInputException.In(
                            path,
                            $"its header has '{word[..Math.Min(word.Length, 30)]}' where a number should be."
                        )
                ),
        ];

    [GeneratedRegex(@"\([^()]*\)|none")]
    private static partial Regex Direction();
}
