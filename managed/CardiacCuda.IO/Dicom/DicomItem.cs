using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Dicom;

/// <summary>A data set or an item of a sequence. An attribute that is empty counts as absent.</summary>
internal sealed unsafe partial class DicomItem(void* handle, string path, DicomItem? root = null)
{
    /// <summary>Times below this count from a run's start, and are no dates.</summary>
    public const double LeastMoment = 1e6;

    private const int LongestValue = 1 << 28;

    public string Path => path;

    /// <summary>The seconds by which the file's local time is ahead of UTC; null where it does not say.</summary>
    public double? ZoneSeconds =>
        root is not null
            ? root.ZoneSeconds
            : Zone(Text(Tag.TimezoneOffsetFromUtc)) ?? Zone(Text(Tag.AcquisitionDateTime));

    public DicomItem? Item(Tag sequence, int index = 0) =>
        Bridge.DicomItem(handle, (int)sequence, index) is var item && item is not null
            ? new(item, path, root ?? this)
            : null;

    public IEnumerable<DicomItem> Items(Tag sequence) =>
        Enumerable.Range(0, int.MaxValue).Select(index => Item(sequence, index)).TakeWhile(item => item is not null)!;

    /// <summary>In bytes; -1 when it is absent, and 2³² − 1 for compressed pixels.</summary>
    public long Length(Tag tag) => Bridge.DicomBytes(handle, (int)tag, null, 0);

    /// <summary>Each character stands for one byte, so that text in any character set can be copied.</summary>
    public string? Text(Tag tag)
    {
        if (Checked(tag) <= 0)
        {
            return null;
        }

        byte[] bytes = new byte[Math.Max(Bridge.DicomText(handle, (int)tag, null, -1), 0)];
        fixed (byte* text = bytes)
        {
            _ = Bridge.DicomText(handle, (int)tag, text, bytes.Length - (text is null ? 1 : 0));
        }

        return Encoding.Latin1.GetString(bytes).Trim(' ', '\0') is [_, ..] value ? value : null;
    }

    /// <summary>A text in the block that a creator has reserved in a private group (PS3.5 7.8.1), whether its type is known or not.</summary>
    public string? PrivateText(int group, string creator, int element)
    {
        const int FirstBlock = 0x10;
        const int Blocks = 16;
        string Stored(int number) => Encoding.Latin1.GetString(Bytes((Tag)((group << 16) | number))).Trim(' ', '\0');

        int block = Enumerable.Range(FirstBlock, Blocks).FirstOrDefault(number => Stored(number) == creator);
        return block == 0 ? null : Stored((block << 8) | element);
    }

    public byte[] Bytes(Tag tag)
    {
        byte[] bytes = new byte[Math.Max(Checked(tag), 0)];
        fixed (byte* start = bytes)
        {
            return Bridge.DicomBytes(handle, (int)tag, start, bytes.Length) < 0 ? [] : bytes;
        }
    }

    public double[] Numbers(Tag tag) =>
        [
            .. (Text(tag)?.Split('\\') ?? []).Select(word =>
                double.TryParse(
                    word.Replace(',', '.'),
                    NumberStyles.Float,
                    CultureInfo.InvariantCulture,
                    out double value
                ) && double.IsFinite(value)
                    ? value
                    : throw InvalidInputException.In(path, $"its {Name(tag)} holds something that is not a number.")
            ),
        ];

    public double? Number(Tag tag) => Numbers(tag) is [double first, ..] ? first : null;

    /// <summary>Seconds since 1970 of a date and time, in UTC where its zone or the file's is known. Null unless it has seconds.</summary>
    public double? Moment(Tag tag) => Parse(Text(tag)) - (Zone(Text(tag)) ?? ZoneSeconds ?? 0);

    public double? Moment(Tag date, Tag time) =>
        Parse(
            (Text(date)?.Replace(".", "", StringComparison.Ordinal) ?? Text(Tag.StudyDate) ?? "20000101")
                + Text(time)?.Replace(":", "", StringComparison.Ordinal)
        ) - (ZoneSeconds ?? 0);

    public double? Acquired() => Moment(Tag.AcquisitionDateTime) ?? Moment(Tag.AcquisitionDate, Tag.AcquisitionTime);

    /// <summary>As messages name an attribute.</summary>
    public static string Name(Tag tag) =>
        $"{(Enum.IsDefined(tag) ? Capitals().Replace($"{tag}", " $0").Trim() : "attribute")} ({(int)tag >> 16:X4},{(int)tag & 0xFFFF:X4})";

    private static double? Zone(string? text)
    {
        Match zone = ZoneSuffix().Match(text ?? "");
        if (!zone.Success)
        {
            return null;
        }

        int seconds = (3600 * int.Parse(zone.Groups[2].Value)) + (60 * int.Parse(zone.Groups[3].Value));
        return zone.Groups[1].Value == "-" ? -seconds : seconds;
    }

    private static double? Parse(string? text) =>
        Stamp().Match(text ?? "") is { Success: true } match
        && DateTime.TryParseExact(
            match.Groups[1].Value,
            "yyyyMMddHHmmss",
            CultureInfo.InvariantCulture,
            DateTimeStyles.None,
            out DateTime whole
        )
            ? (whole - DateTime.UnixEpoch).TotalSeconds
                + double.Parse("0" + match.Groups[2].Value, CultureInfo.InvariantCulture)
            : null;

    private long Checked(Tag tag) =>
        Length(tag) is <= LongestValue and long length
            ? length
            : throw InvalidInputException.In(
                path,
                $"its {Name(tag)} is longer than the limit of {CardiacCuda.Numbers.Size(LongestValue)}."
            );

    [GeneratedRegex(@"^([0-9]{14})(\.[0-9]{1,9})?")]
    private static partial Regex Stamp();

    [GeneratedRegex("([-+])([0-9]{2}):?([0-9]{2})$")]
    private static partial Regex ZoneSuffix();

    [GeneratedRegex("[A-Z]")]
    private static partial Regex Capitals();
}
