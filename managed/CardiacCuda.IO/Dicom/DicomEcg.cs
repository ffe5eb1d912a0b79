using CardiacCuda.Gating;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO.Dicom;

/// <summary>The ECG of a waveform sequence (PS3.3 C.10.9) or of a retired curve.</summary>
internal static class DicomEcg
{
    private const double ShortestSeconds = 1.5;
    private const double LowestRateHz = 50;

    /// <summary>The ECG that spans the most frames, or else the longest; null when the file has none.</summary>
    /// <param name="path">A run, or a waveform object.</param>
    /// <param name="run">The run whose frames it is for. Without one, time 0 is the file's own acquisition.</param>
    /// <param name="lead">The one channel to take.</param>
    /// <exception cref="InvalidInputException">It is another patient's.</exception>
    public static Ecg? Read(string path, RunClock? run, string? lead)
    {
        using var file = DicomFile.Open(path);
        DicomItem data = file.Root;
        if (run?.Patient.Difference(DicomPatient.Of(data)) is string attribute)
        {
            throw InvalidInputException.In(path, $"it is of another patient than the run, by its {attribute}.");
        }

        (DicomItem Group, Channel[] Channels)[] groups =
        [
            .. data.Items(Tag.WaveformSequence).Select(group => (group, Channels(group))),
        ];
        bool Suits(Channel[] channels) =>
            lead is null
                ? channels.Any(channel => channel.Kind != ChannelKind.Other)
                : LeadChoice.Matching(channels, lead).Length > 0;

        if (lead is not null && groups.Length > 0 && !groups.Any(group => Suits(group.Channels)))
        {
            return Waveform(data, groups[0].Group, groups[0].Channels, run, lead);
        }

        IEnumerable<Ecg> waveforms = groups
            .Where(group => Suits(group.Channels))
            .Select(group => Waveform(data, group.Group, group.Channels, run, lead));
        IEnumerable<Ecg?> curves = Enumerable.Range(0, 16).Select(curve => Curve(data, curve << 17, run?.Times));
        return Best(waveforms, run?.Times) ?? curves.FirstOrDefault(ecg => ecg is not null);
    }

    /// <summary>Of several, the one that spans the most frames, or else the longest.</summary>
    public static Ecg? Best(IEnumerable<Ecg> ecgs, double[]? times) =>
        ecgs.MaxBy(ecg =>
            (
                times?.Count(time => time >= ecg.StartSeconds && time <= ecg.EndSeconds) ?? 0,
                -ecg.Warnings.Count,
                ecg.EndSeconds - ecg.StartSeconds
            )
        );

    private static Ecg Waveform(DicomItem data, DicomItem group, Channel[] channels, RunClock? run, string? lead)
    {
        (double start, string? warning) = run?.StartOf(data, group)
            ?? (group.Number(Tag.MultiplexGroupTimeOffset) / 1000 ?? 0, null);
        Ecg ecg = LeadChoice.Choose(channels, lead, start, data.Path);
        ecg.Warnings.AddRange(warning is null ? [] : [InvalidInputException.About(data.Path, warning)]);
        return ecg;
    }

    // None for a group that is too short or too slow to be an ECG.
    private static Channel[] Channels(DicomItem group)
    {
        int channels = (int)Math.Min(group.Number(Tag.NumberOfWaveformChannels) ?? 0, ushort.MaxValue);
        int samples = (int)(group.Number(Tag.NumberOfWaveformSamples) ?? 0);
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

        if (type is not SampleType known || channels < 1 || rate < LowestRateHz || samples < ShortestSeconds * rate)
        {
            return [];
        }

        var values = new Lazy<float[]>(() => Values(group, Tag.WaveformData, known, (long)channels * samples));
        float padding =
            group.Length(Tag.WaveformPaddingValue) >= known.Bytes()
                ? Values(group, Tag.WaveformPaddingValue, known, 1)[0]
                : float.NaN;
        float[] Samples(int channel)
        {
            float[] all = values.Value;
            return
            [
                .. Enumerable
                    .Range(0, samples)
                    .Select(n => all[(n * channels) + channel])
                    .Select(value => value == padding ? float.NaN : value),
            ];
        }

        return
        [
            .. Enumerable
                .Range(0, channels)
                .Select(channel => Describe(group, channel, rate, new(() => Samples(channel)))),
        ];
    }

    private static Channel Describe(DicomItem group, int index, double rate, Lazy<float[]> samples)
    {
        DicomItem? channel = group.Item(Tag.ChannelDefinitionSequence, index);
        DicomItem? unit = channel?.Item(Tag.ChannelSensitivityUnitsSequence);
        string? source = channel?.Item(Tag.ChannelSourceSequence)?.Text(Tag.CodeMeaning);
        string title = channel?.Text(Tag.ChannelLabel) ?? source ?? "";

        // Without a unit, only the group's label tells pressures from leads.
        string kind = unit is null
            ? group.Text(Tag.MultiplexGroupLabel) ?? ""
            : $"{unit.Text(Tag.CodeValue)} {unit.Text(Tag.CodeMeaning)}";
        double skew = channel?.Number(Tag.ChannelTimeSkew) ?? channel?.Number(Tag.ChannelSampleSkew) / rate ?? 0;
        return new(title, $"{kind} {source}", rate, samples)
        {
            DelaySeconds = skew + (channel?.Number(Tag.ChannelOffset) ?? 0),
        };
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
        return rate >= LowestRateHz && points >= ShortestSeconds * rate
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
