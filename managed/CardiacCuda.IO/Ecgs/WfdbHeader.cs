using System.Globalization;
using System.Text.RegularExpressions;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>One signal's line of a WFDB header.</summary>
/// <param name="File">The file of its samples, which it may share with its neighbours.</param>
/// <param name="Format">How they are stored.</param>
/// <param name="SamplesPerFrame">Its rate as a multiple of the record's.</param>
/// <param name="SkewFrames">How many stored frames come before its time 0.</param>
/// <param name="ByteOffset">The bytes before the file's first sample.</param>
/// <param name="Gain">Stored units for one physical unit.</param>
/// <param name="Baseline">The stored value of a physical 0.</param>
/// <param name="Unit">The physical unit.</param>
/// <param name="Initial">The value that stored differences start from.</param>
/// <param name="Description">Its title.</param>
internal sealed record WfdbSignal(
    string File,
    int Format,
    int SamplesPerFrame,
    int SkewFrames,
    long ByteOffset,
    double Gain,
    double Baseline,
    string Unit,
    int Initial,
    string Description
);

/// <summary>A header of PhysioNet's WFDB: a line for the record, then one for each signal or for each segment.</summary>
internal sealed partial class WfdbHeader
{
    private const double DefaultRateHz = 250;
    private const double DefaultGain = 200;
    private const int SignalFields = 9;

    public WfdbHeader(string path)
    {
        Path = path;
        string[][] lines = [.. TextFile.Lines(path).Select(Words).Where(words => words is [not ['#', ..], ..])];
        if (lines is not [[string name, string signalCount, .. string[] rest], ..])
        {
            throw InvalidInputException.In(path, "it is not the header of a WFDB record.");
        }

        RateHz = rest.Length > 0 ? Number(rest[0].Split('/', '(')[0]) : DefaultRateHz;
        Frames = rest.Length > 1 ? Count(rest[1]) : 0;
        bool hasSegments = name.Contains('/');
        long count = Count(hasSegments ? name.Split('/')[1] : signalCount);
        if (count < 1 || lines.Length <= count)
        {
            throw InvalidInputException.In(
                path,
                $"a WFDB header needs a line for each of its {count} {(hasSegments ? "segments" : "signals")}, and at least one."
            );
        }

        string[][] own = lines[1..(int)(count + 1)];
        Signals = hasSegments ? [] : Array.ConvertAll(own, Signal);
        Segments = hasSegments
            ? Array.ConvertAll(own, words => (words[0], Count(words.ElementAtOrDefault(1) ?? "")))
            : [];
    }

    public string Path { get; }

    /// <summary>Frames a second.</summary>
    public double RateHz { get; }

    /// <summary>0 where the files' lengths decide.</summary>
    public long Frames { get; }

    public WfdbSignal[] Signals { get; }

    /// <summary>The records that follow each other in this one. The name ~ stands for a time without signals.</summary>
    public (string Name, long Frames)[] Segments { get; }

    // A signal's last field is its description, blanks and all.
    private static string[] Words(string line) =>
        line.Split((char[]?)null, SignalFields, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    private WfdbSignal Signal(string[] words)
    {
        string Field(int index, string usual) => words.ElementAtOrDefault(index) ?? usual;
        double Part(Match match, string group, double usual) =>
            match.Groups[group].Success ? Number(match.Groups[group].Value) : usual;

        Match format = FormatField().Match(Field(1, ""));
        Match gain = GainField().Match(Field(2, "0"));
        if (!format.Success || !gain.Success)
        {
            throw InvalidInputException.In(
                Path,
                $"'{InputFile.Excerpt(string.Join(' ', words))}' is no file with a format and a gain."
            );
        }

        double zero = Number(Field(4, "0"));
        return new(
            words[0],
            Format: (int)Part(format, "format", 0),
            SamplesPerFrame: (int)Math.Max(Part(format, "samples", 1), 1),
            SkewFrames: (int)Part(format, "skew", 0),
            ByteOffset: (long)Part(format, "offset", 0),
            Gain: Part(gain, "gain", 0) is not 0 and double given ? given : DefaultGain,
            Baseline: Part(gain, "baseline", zero),
            Unit: gain.Groups["unit"].Success ? gain.Groups["unit"].Value : "mV",
            Initial: (int)(words.Length > 5 ? Number(words[5]) : zero),
            Description: Field(8, "")
        );
    }

    private long Count(string word) =>
        Number(word) is >= 0 and < 1e15 and double count ? (long)count : throw NoNumber(word);

    private double Number(string word) =>
        double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : throw NoNumber(word);

    private InvalidInputException NoNumber(string word) =>
        InvalidInputException.In(Path, $"it has '{InputFile.Excerpt(word)}' where a number should be.");

    [GeneratedRegex(
        @"^(?<format>[0-9]{1,3})(x(?<samples>[0-9]{1,5})|:(?<skew>[0-9]{1,9})|\+(?<offset>[0-9]{1,12})){0,3}$"
    )]
    private static partial Regex FormatField();

    [GeneratedRegex(@"^(?<gain>[^(/]+)(\((?<baseline>[^)]+)\))?(/(?<unit>.*))?$")]
    private static partial Regex GainField();
}
