using System.Text.RegularExpressions;
using CardiacCuda.Gating;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>The ECG of a waveform sequence (PS3.3 C.10.9) or of a retired curve.</summary>
internal static class DicomEcg
{
    /// <param name="data">A run, or a waveform object.</param>
    /// <param name="originSeconds">The moment that is time 0; by default the data's own acquisition.</param>
    /// <param name="times">Those of the data's own frames, which a curve spans.</param>
    public static Ecg? Read(DicomItem data, double? originSeconds, double[]? times) =>
        data.Items(Tag.WaveformSequence)
            .Select(group => Waveform(group, data.Acquired() - originSeconds ?? 0))
            .OfType<Ecg>()
            .MaxBy(ecg => ecg.EndSeconds - ecg.StartSeconds)
        ?? Enumerable
            .Range(0, 16)
            .Select(curve => Curve(data, curve << 17, times))
            .FirstOrDefault(ecg => ecg is not null);

    private static Ecg? Waveform(DicomItem group, double acquired)
    {
        (int channels, int samples) = (
            (int)(group.Number(Tag.NumberOfWaveformChannels) ?? 0),
            (int)(group.Number(Tag.NumberOfWaveformSamples) ?? 0)
        );
        double rate = group.Number(Tag.SamplingFrequency) ?? 0;
        SampleType? type = group.Text(Tag.WaveformSampleInterpretation) switch
        {
            "SB" => SampleType.Int8,
            "UB" => SampleType.UInt8,
            "SS" => SampleType.Int16,
            "US" => SampleType.UInt16,
            "SL" => SampleType.Int32,
            "UL" => SampleType.UInt32,
            _ => null,
        };

        // Pressures are channels too.
        bool IsVoltage(int channel) =>
            group.Item(Tag.ChannelDefinitionSequence, channel)?.Item(Tag.ChannelSensitivityUnitsSequence)
                is DicomItem unit
                ? Regex.IsMatch(
                    $"{unit.Text(Tag.CodeValue)} {unit.Text(Tag.CodeMeaning)}",
                    @"v\b|volt",
                    RegexOptions.IgnoreCase
                )
                : !Regex.IsMatch(
                    group.Text(Tag.MultiplexGroupLabel) ?? "",
                    "press|hemo|resp|pleth",
                    RegexOptions.IgnoreCase
                );
        if (type is null || channels < 1 || rate < 50 || samples < 1.5 * rate)
        {
            return null;
        }

        float[] values = Values(group, Tag.WaveformData, type.Value, (long)channels * samples);
        float[][] leads =
        [
            .. Enumerable
                .Range(0, channels)
                .Where(IsVoltage)
                .Select(channel =>
                    Enumerable.Range(0, samples).Select(n => values[(n * channels) + channel]).ToArray()
                ),
        ];
        return leads.Length == 0
            ? null
            : new(leads, rate, acquired + (group.Number(Tag.MultiplexGroupTimeOffset) / 1000 ?? 0), group.Path);
    }

    private static Ecg? Curve(DicomItem data, int group, double[]? times)
    {
        if (
            data.Text(Tag.TypeOfData + group) != "ECG"
            || (int?)data.Number(Tag.NumberOfPoints + group) is not (> 1 and int points)
        )
        {
            return null;
        }

        SampleType type = data.Number(Tag.DataValueRepresentation + group) switch
        {
            1 => SampleType.Int16,
            2 => SampleType.Float32,
            3 => SampleType.Float64,
            4 => SampleType.Int32,
            _ => SampleType.UInt16,
        };
        int stride =
            data.Number(Tag.CurveDimensions + group) == 2
            && data.Length(Tag.CurveData + group) >= 2L * points * type.Bytes()
                ? 2
                : 1;
        float[] values = Values(data, Tag.CurveData + group, type, (long)points * stride);
        double step =
            data.Length(Tag.CoordinateStepValue + group) >= type.Bytes()
                ? Values(data, Tag.CoordinateStepValue + group, type, 1)[0]
                : 0;

        // The unit DPPS is points a second, but some systems count points a frame in it.
        double? spanning =
            times is [double first, .., double last] && last > first
                ? points * (times.Length - 1.0) / times.Length / (last - first)
                : null;
        double? rate =
            step <= 0 || step * times?.Length == points
                ? spanning
                : data.Text(Tag.AxisUnits + group)?.Split('\\')[0].Trim() switch
                {
                    "DPPS" => step,
                    "SEC" => 1 / step,
                    _ => spanning,
                };
        return rate >= 50 && points >= 1.5 * rate
            ? new(
                [
                    [.. Enumerable.Range(1, points).Select(n => values[(n * stride) - 1])],
                ],
                rate.Value,
                times?[0] ?? 0,
                data.Path
            )
            : null;
    }

    private static float[] Values(DicomItem item, Tag tag, SampleType type, long count)
    {
        byte[] bytes = item.Bytes(tag);
        float[] values =
            bytes.Length >= count * type.Bytes()
                ? new float[count]
                : throw InvalidInputException.In(
                    item.Path,
                    $"its ECG should have {count} samples, and has {bytes.Length / type.Bytes()}."
                );
        type.ToFloats(bytes.AsSpan(0, values.Length * type.Bytes()), values);
        return values;
    }
}
