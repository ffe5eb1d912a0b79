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
    /// <summary>The most trustworthy first.</summary>
    public static PhaseMark[] Of(DicomItem data)
    {
        IEnumerable<PhaseMark> Stated(Tag tag, bool isPercent) =>
            data.Number(tag) is double value ? [new($"{tag}", value, isPercent)] : [];

        IEnumerable<PhaseMark> Written(Tag tag, Regex pattern, bool isPercent) =>
            pattern
                .Matches(data.Text(tag) ?? "")
                .Select(
                    (match, n) =>
                        new PhaseMark(
                            $"{tag} {isPercent} {n}",
                            double.Parse(match.Groups[1].Value.Replace(',', '.'), CultureInfo.InvariantCulture),
                            isPercent
                        )
                );

        Tag[] texts = [Tag.ScanOptions, Tag.ImageComments, Tag.SeriesDescription];
        return
        [
            .. Stated(Tag.NominalPercentageOfCardiacPhase, isPercent: true),
            .. texts.SelectMany(tag => Written(tag, Percent(), isPercent: true)),
            .. Stated(Tag.TemporalPositionIdentifier, isPercent: false),
            .. Stated(Tag.TriggerTime, isPercent: false),
            .. texts.SelectMany(tag => Written(tag, Milliseconds(), isPercent: false)),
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

    [GeneratedRegex(@"(?<![0-9])([0-9]{1,3}(?:\.[0-9]{1,3}|,[0-9](?![0-9]))?) ?(?:%|PC)", RegexOptions.IgnoreCase)]
    private static partial Regex Percent();

    [GeneratedRegex(@"(?<![0-9])(-?[0-9]{1,4}) ?ms", RegexOptions.IgnoreCase)]
    private static partial Regex Milliseconds();
}
