using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using CardiacCuda.Geometry;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO.Images;

/// <summary>The fields of an NRRD header, and the image that they describe. Only file names know letter case.</summary>
internal sealed partial class NrrdHeader
{
    private const int LongestHeader = 1 << 20;
    private const int MostInterleavedPhases = 1 << 12;

    // In the order of SampleType. The first name of each is the one that is written.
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
        "longlong|long long|long long int|signed long long|signed long long int|int64|int64_t",
        "ulonglong|unsigned long long|unsigned long long int|uint64|uint64_t",
    ];

    private readonly string path;

    // Keys are in lower case and without blanks.
    private readonly Dictionary<string, string> fields = [];

    public NrrdHeader(string path, FileStream file)
    {
        this.path = path;
        byte[] bytes = new byte[Math.Min(file.Length, LongestHeader)];
        ReadOnlySpan<byte> rest = bytes.AsSpan(0, file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false));
        if (InputFile.HasExtension(path, ".nhdr") && rest.Length == file.Length)
        {
            rest = Encoding.UTF8.GetBytes(TextFile.Decode(rest).TrimStart('\uFEFF').ReplaceLineEndings("\n"));
        }

        if (!rest.StartsWith("NRRD00"u8))
        {
            throw InvalidInputException.In(path, "it is not an NRRD file.");
        }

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

        End = Math.Max(bytes.Length - rest.Length, 0);
    }

    /// <summary>The header's length in bytes.</summary>
    public long End { get; }

    public string? DataFile => fields.GetValueOrDefault("datafile");

    public static string NameOf(SampleType type) => TypeNames[(int)type].Split('|')[0];

    /// <summary>A field in lower case; empty where it is absent.</summary>
    public string Word(string key) => fields.GetValueOrDefault(key, "").ToLowerInvariant();

    public long Whole(string key) => (long)Math.Min(Numbers(Word(key)).FirstOrDefault(), 1L << 40);

    /// <summary>The image, and whether its first axis holds the phases, as in a sequence of 3D Slicer.</summary>
    public (ImageHeader Header, bool Interleaved) Image()
    {
        int[] size = [.. Numbers(Word("sizes")).Select(count => double.IsInteger(count) ? (int)count : 0)];
        int type = Array.FindIndex(TypeNames, names => names.Split('|').Contains(Word("type")));
        string[] directions = [.. Direction().Matches(Word("spacedirections")).Select(match => match.Value)];
        string[] kinds = Word("kinds").Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        if (
            type < 0
            || size.Length is < 2 or > 4
            || kinds.Any(kind => kind.Contains("color", StringComparison.Ordinal) || kind == "complex")
        )
        {
            throw InvalidInputException.In(
                path,
                "only grey images of real numbers in two to four dimensions are supported."
            );
        }

        if (
            (directions.Length > 0 && directions.Length != size.Length)
            || (fields.ContainsKey("dimension") && Whole("dimension") != size.Length)
        )
        {
            throw InvalidInputException.In(
                path,
                $"it has {size.Length} sizes, and another number of dimensions or directions."
            );
        }

        bool[] isList = [.. size.Select((_, axis) => IsList(axis, directions, kinds))];
        int first =
            size.Length == 4 && isList[0] && (!isList[3] || directions is ["none", ..] || kinds.Length > 0) ? 1 : 0;
        if (
            directions.Skip(first).Take(size.Length == 4 ? 3 : 2).Contains("none")
            || (first == 1 && size[0] > MostInterleavedPhases)
        )
        {
            throw InvalidInputException.In(
                path,
                $"only its last axis, or a first one of up to {MostInterleavedPhases} phases, may be without a direction in space."
            );
        }

        (Matrix3 axes, Vector3D origin) =
            directions.Length > 0 ? ByDirections(directions[first..]) : BySpacings(size, first);
        var header = new ImageHeader(
            [.. size[first..].Concat(size[..first]).Concat([1, 1]).Take(4)],
            axes,
            origin,
            (SampleType)type
        )
        {
            BigEndian = Word("endian") switch
            {
                "big" => true,
                "little" or "" => false,
                string other => throw InvalidInputException.In(
                    path,
                    $"its endian is '{InputFile.Excerpt(other)}', and not big or little."
                ),
            },
        };
        return (header.Checked(path), first == 1);
    }

    private bool IsList(int axis, string[] directions, string[] kinds) =>
        directions.ElementAtOrDefault(axis) == "none"
        || kinds.ElementAtOrDefault(axis) is not (null or "domain" or "space" or "???" or "none")
        || double.IsNaN(Numbers(Word("spacings")).ElementAtOrDefault(axis));

    private (Matrix3 Axes, Vector3D Origin) ByDirections(string[] directions)
    {
        Vector3D across = Vector(directions[0]);
        Vector3D down = Vector(directions[1]);
        bool isPlaced = directions.ElementAtOrDefault(2) is not (null or "none");
        Matrix3 toWorld =
            ToWorld() * Matrix3.Diagonal(new(Unit("spaceunits", 0), Unit("spaceunits", 1), Unit("spaceunits", 2)));
        Vector3D third = isPlaced ? Vector(directions[2]) : across.Cross(down).Unit;
        Vector3D origin = fields.ContainsKey("spaceorigin") ? Vector(Word("spaceorigin")) : default;
        return (toWorld * Matrix3.FromColumns(across, down, third), toWorld * origin);
    }

    // Without directions, an axis has a spacing, or its two ends. Those are the outer samples' edges unless it has nodes.
    private (Matrix3 Axes, Vector3D Origin) BySpacings(int[] size, int first)
    {
        double? Of(string key, int axis) =>
            Numbers(Word(key)) is var values && axis < values.Length && double.IsFinite(values[axis])
                ? values[axis]
                : null;

        string[] centres = (Word("centers") + Word("centerings")).Split(' ', StringSplitOptions.RemoveEmptyEntries);
        double[] steps = [1, 1, 1];
        double[] starts = new double[3];
        for (int axis = first; axis < Math.Min(first + 3, size.Length); axis++)
        {
            bool hasNodes = centres.ElementAtOrDefault(axis) == "node";
            double? spanned = (Of("axismaxs", axis) - Of("axismins", axis)) / (hasNodes ? size[axis] - 1 : size[axis]);
            double? step = Of("spacings", axis) is not (null or 0) and double spacing ? spacing : spanned;
            double unit = step is null ? 1 : SpacingUnit(axis, first);
            steps[axis - first] = (step ?? 1) * unit;
            starts[axis - first] = (Of("axismins", axis) + (hasNodes ? 0 : step / 2)) * unit ?? 0;
        }

        Vector3D origin = fields.ContainsKey("spaceorigin")
            ? Vector(Word("spaceorigin")) * Unit("spaceunits", 0)
            : new(starts[0], starts[1], starts[2]);
        return (ToWorld() * Matrix3.Diagonal(new(steps[0], steps[1], steps[2])), ToWorld() * origin);
    }

    // Units count the image's axes, and space units those of the world.
    private double SpacingUnit(int axis, int first) =>
        fields.ContainsKey("units") ? Unit("units", axis) : Unit("spaceunits", axis - first);

    private Matrix3 ToWorld()
    {
        string space = Word("space");
        bool toRight = space.StartsWith("right-anterior", StringComparison.Ordinal) || space is "ras" or "rast";
        bool toFront =
            space.Contains("anterior", StringComparison.Ordinal) || space is "ras" or "rast" or "las" or "last";
        return Matrix3.Diagonal(new(toRight ? -1 : 1, toFront ? -1 : 1, 1));
    }

    private double Unit(string key, int axis)
    {
        string[] units = [.. Quoted().Matches(Word(key)).Select(match => match.Value.Trim('"'))];
        string unit = units.Length == 1 ? units[0] : units.ElementAtOrDefault(axis) ?? "";

        // The third axis of a stack of frames is an angle or a time.
        return axis == 2 && unit is "deg" or "degree" or "degrees" or "rad" or "s" or "ms"
            ? 1
            : LengthUnit.Millimetres(unit, path);
    }

    private Vector3D Vector(string text) =>
        Numbers(text) is { Length: >= 2 } parts
            ? new(parts[0], parts[1], parts.ElementAtOrDefault(2))
            : throw InvalidInputException.In(
                path,
                $"its header has '{InputFile.Excerpt(text)}' where a vector should be."
            );

    private double[] Numbers(string text) =>
        Array.ConvertAll(text.Split([' ', '\t', ',', '(', ')'], StringSplitOptions.RemoveEmptyEntries), Number);

    private double Number(string word)
    {
        if (word == "none")
        {
            return double.NaN;
        }

        return double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw InvalidInputException.In(
                path,
                $"its header has '{InputFile.Excerpt(word)}' where a number should be."
            );
    }

    [GeneratedRegex(@"\([^()]*\)|none")]
    private static partial Regex Direction();

    [GeneratedRegex("\"[^\"]*\"|[^\\s\"]+")]
    private static partial Regex Quoted();
}
