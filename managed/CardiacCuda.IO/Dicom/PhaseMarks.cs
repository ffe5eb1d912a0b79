using System.Globalization;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Dicom;

/// <summary>A number on a CT slice that may be its cardiac phase.</summary>
/// <param name="Source">The attribute, and which of its numbers.</param>
/// <param name="Value">In per cent, or else in any unit that orders the phases.</param>
/// <param name="IsPercent">Whether it is a share of the cycle.</param>
internal readonly record struct PhaseMark(string Source, double Value, bool IsPercent);

/// <summary>Where CT scanners mark a slice's cardiac phase. A text may hold several numbers, so all are offered.</summary>
internal static partial class PhaseMarks
{
    // Toshiba's and Canon's private block, whose texts are such as "75%" and "600ms".
    private const string ToshibaCreator = "TOSHIBA_MEC_CT3";
    private const int ToshibaGroup = 0x7005;
    private const int ToshibaPercent = 0x04;
    private const int ToshibaMilliseconds = 0x05;

    /// <summary>The most trustworthy first.</summary>
    /// <param name="data">The file.</param>
    /// <param name="own">The slice's functional groups, in an enhanced image.</param>
    public static PhaseMark[] Of(DicomItem data, DicomItem? own)
    {
        DicomItem cardiac = FrameTags.Group(data, own, Tag.CardiacSynchronizationSequence);
        DicomItem content = FrameTags.Group(data, own, Tag.FrameContentSequence);
        string?[] texts =
        [
            data.Text(Tag.ScanOptions),
            data.PrivateText(ToshibaGroup, ToshibaCreator, ToshibaPercent),
            data.PrivateText(ToshibaGroup, ToshibaCreator, ToshibaMilliseconds),
            data.Text(Tag.ImageComments),
            data.Text(Tag.SeriesDescription),
        ];
        return
        [
            .. Stated(cardiac, Tag.NominalPercentageOfCardiacPhase, isPercent: true),
            .. Written(texts, Percent(), isPercent: true),
            .. Stated(cardiac, Tag.NominalCardiacTriggerDelayTime, isPercent: false),
            .. Stated(content, Tag.TemporalPositionIndex, isPercent: false),
            .. Stated(data, Tag.TemporalPositionIdentifier, isPercent: false),
            .. Stated(data, Tag.TriggerTime, isPercent: false),
            .. Written(texts, DelayOrNumber(), isPercent: false),
        ];
    }

    /// <summary>A warning unless the phases are k/N, as a 4-D volume's are taken to be.</summary>
    public static string? Doubt(double[] percents)
    {
        const double Tolerance = 1.01;
        bool isEven = percents
            .Index()
            .All(phase => Math.Abs(phase.Item - (100.0 * phase.Index / percents.Length)) < Tolerance);
        return isEven
            ? null
            : $"its phases are {string.Join(", ", percents)}%, and are taken for {percents.Length} even steps from 0 round the cycle.";
    }

    private static PhaseMark[] Stated(DicomItem item, Tag tag, bool isPercent) =>
        item.Number(tag) is double value ? [new($"{tag}", value, isPercent)] : [];

    private static IEnumerable<PhaseMark> Written(string?[] texts, Regex pattern, bool isPercent)
    {
        foreach ((int place, string? text) in texts.Index())
        {
            foreach ((int n, Match match) in pattern.Matches(text ?? "").Index())
            {
                double value = double.Parse(match.Groups[1].Value.Replace(',', '.'), CultureInfo.InvariantCulture);
                yield return new($"{place} {isPercent} {n}", value, isPercent);
            }
        }
    }

    [GeneratedRegex(@"(?<![0-9])([0-9]{1,3}(?:\.[0-9]{1,3}|,[0-9](?![0-9]))?) ?(?:%|PC)", RegexOptions.IgnoreCase)]
    private static partial Regex Percent();

    // "600 ms", Siemens's TP0600, and "Phase 3".
    [GeneratedRegex(
        @"(?<![0-9])(?<1>-?[0-9]{1,4}) ?ms|\b(?:TP|phase[ :=_]{0,2})(?<1>-?[0-9]{1,4})\b",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex DelayOrNumber();
}
