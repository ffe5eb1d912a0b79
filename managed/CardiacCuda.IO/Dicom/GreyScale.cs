using System.Runtime.InteropServices;
using CardiacCuda.Corrections;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>From a run's stored values to intensities, by its Pixel Intensity Relationship (PS3.3 C.8.7.1.1.2).</summary>
internal sealed class GreyScale
{
    // One step of a logarithm's stored values is no larger than this, and the brightest value seen becomes that intensity.
    private const double LargestStep = 0.05,
        Brightest = 1e4;

    private readonly List<string> warnings = [];
    private readonly PixelLayout layout;

    /// <param name="data">The first file.</param>
    /// <param name="layout">Its pixels.</param>
    /// <param name="parts">The user's word on the values.</param>
    /// <param name="survey">A few frames of stored values, which are read only when the attributes leave a doubt.</param>
    public GreyScale(DicomItem data, PixelLayout layout, ScanParts parts, Lazy<Thumbnail[]> survey)
    {
        (this.layout, Air) = (layout, parts.Air ?? Air.Auto);
        DicomItem? first = data.Item(Tag.PerFrameFunctionalGroupsSequence);
        DicomItem properties = FrameTags.Group(data, first, Tag.FramePixelDataPropertiesSequence);
        string? relation = properties.Text(Tag.PixelIntensityRelationship) ?? data.Text(Tag.PixelIntensityRelationship);
        (double slope, double intercept) = (
            data.Number(Tag.RescaleSlope) is { } given and not 0 ? given : 1,
            data.Number(Tag.RescaleIntercept) ?? 0
        );
        DicomItem? lookup = new[] { first, data.Item(Tag.SharedFunctionalGroupsSequence), data }
            .OfType<DicomItem>()
            .SelectMany(item => item.Items(Tag.PixelIntensityRelationshipLutSequence))
            .FirstOrDefault(item => item.Text(Tag.LutFunction) == "TO_LINEAR")
            ?? data.Item(Tag.ModalityLutSequence);
        if (Air == Air.None)
        {
            Table = Map(value => (slope * value) + intercept);
        }
        else if (
            lookup is not null
            && Entries(lookup) is (float[] entries, int from)
            && (relation != "LOG" || IsCurved(entries))
        )
        {
            (Table, IsInteger, Inverted) = (
                Map(value => entries[Math.Clamp(value - from, 0, entries.Length - 1)]),
                true,
                parts.Inverted ?? (relation is "LOG" or "DISP" ? false : null)
            );
            if (relation == "DISP" && !IsCurved(entries))
            {
                warnings.Add(
                    "its values were processed for display (Pixel Intensity Relationship DISP), and its table back to intensities is a straight line, so the HU may not be true."
                );
            }
        }
        else if (relation == "LOG")
        {
            (Table, Inverted) = (
                Exponential(
                    Math.Abs(slope),
                    (parts.Inverted ?? Stated(data, properties, survey) ?? ValueMeaning.DenseIsBright(survey.Value))
                        == true,
                    survey.Value
                ),
                false
            );
            Air = Air.Level is double level
                ? Air.Of(Table[(int)Math.Clamp(level - layout.Lowest, 0, Table.Length - 1)])
                : Air;
        }
        else
        {
            bool? inverted = parts.Inverted ?? Stated(data, properties, survey);
            (IsInteger, Inverted) = ((slope, intercept) == (1, 0), inverted is null ? null : false);
            Table =
                IsInteger && inverted != true
                    ? null
                    : Map(value =>
                        (slope * (inverted == true ? (2 * layout.Lowest) + Levels - 1 - value : value)) + intercept
                    );
            warnings.AddRange(
                relation is "DISP" or "OTHER"
                    ?
                    [
                        $"its values were processed for display (Pixel Intensity Relationship {relation}) and are taken for intensities, so the volume shows shapes but no true HU.",
                    ]
                    : []
            );
        }
    }

    /// <summary>The value that each stored one stands for, from the lowest on; null when they are the same.</summary>
    public float[]? Table { get; }

    /// <summary>Whether those are counts.</summary>
    public bool IsInteger { get; }

    public Air Air { get; }

    /// <summary>Whether they are bright where the body is dense; null leaves that to their look.</summary>
    public bool? Inverted { get; }

    public IReadOnlyList<string> Warnings => warnings;

    private int Levels => 1 << layout.BitsStored;

    /// <summary>What must be the same in all files of a run.</summary>
    public static string Signature(DicomItem data) =>
        string.Join(
            '|',
            data.Number(Tag.RescaleSlope),
            data.Number(Tag.RescaleIntercept),
            data.Text(Tag.PixelIntensityRelationship),
            data.Text(Tag.PhotometricInterpretation),
            data.Item(Tag.ModalityLutSequence)?.Text(Tag.LutDescriptor),
            Convert.ToHexString(
                System.Security.Cryptography.SHA256.HashData(
                    data.Item(Tag.ModalityLutSequence)?.Bytes(Tag.LutData) ?? []
                )
            )
        );

    // A straight table undoes neither a logarithm nor a curve for display.
    private static bool IsCurved(float[] entries)
    {
        double tolerance = Math.Max(0.01 * Math.Abs(entries[^1] - entries[0]), 1);
        return entries
            .Index()
            .Any(entry =>
                Math.Abs(entry.Item - double.Lerp(entries[0], entries[^1], entry.Index / (entries.Length - 1.0)))
                > tolerance
            );
    }

    private float[] Map(Func<int, double> value) =>
        [.. Enumerable.Range(layout.Lowest, Levels).Select(stored => (float)value(stored))];

    // The sign says what the values mean. MONOCHROME1 says only how to show them, so it gives way to a clear look.
    private bool? Stated(DicomItem data, DicomItem properties, Lazy<Thumbnail[]> survey)
    {
        bool? signed = properties.Number(Tag.PixelIntensityRelationshipSign) is double sign ? sign < 0 : null;
        bool? stated = signed ?? (data.Text(Tag.PhotometricInterpretation) == "MONOCHROME1" ? true : null);
        if (stated is null || ValueMeaning.DenseIsBright(survey.Value) != !stated)
        {
            return stated;
        }

        warnings.Add(
            $"its attributes say that dense things are {(stated.Value ? "high" : "low")} values, and its frames look the opposite; they were read as the {(signed is null ? "frames look" : "attributes say")} (--invert yes or no settles this)."
        );
        return signed ?? false;
    }

    private float[] Exponential(double slope, bool falling, Thumbnail[] survey)
    {
        double step = slope <= LargestStep ? slope : Math.Log(Levels) / (Levels - 1),
            brightest = falling ? survey.Min(image => image.Values.Min()) : survey.Max(image => image.Values.Max());
        warnings.AddRange(
            slope <= LargestStep
                ? []
                :
                [
                    $"its values are logarithmic, without the table that leads back to intensities; their {layout.BitsStored} bits were taken to span a factor of {Levels}, so the volume's scale is a guess.",
                ]
        );
        return Map(value =>
            Brightest * Math.Exp(Math.Clamp(step * (falling ? brightest - value : value - brightest), -40, 15))
        );
    }

    private (float[] Entries, int First) Entries(DicomItem lookup)
    {
        ushort[] descriptor = [.. MemoryMarshal.Cast<byte, ushort>(lookup.Bytes(Tag.LutDescriptor))];
        byte[] bytes = lookup.Bytes(Tag.LutData);
        float[] entries = new float[descriptor is [> 0 and ushort count, _, _] ? count : 1 << 16];
        if (descriptor.Length != 3 || bytes.Length < entries.Length * (descriptor[2] > 8 ? 2 : 1))
        {
            throw InvalidInputException.In(lookup.Path, "its table of intensities is damaged.");
        }

        SampleType type = bytes.Length >= 2 * entries.Length ? SampleType.UInt16 : SampleType.UInt8;
        type.ToFloats(bytes.AsSpan(0, entries.Length * type.Bytes()), entries);
        return (entries, layout.Lowest < 0 ? (short)descriptor[1] : descriptor[1]);
    }
}
