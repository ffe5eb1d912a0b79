using CardiacCuda.Gating;

namespace CardiacCuda.IO;

/// <summary>PhysioNet's WFDB records, of one segment or of several with a fixed or a variable layout.</summary>
internal static class Wfdb
{
    private const string NoSegment = "~";

    // Times without signals may make a record this much longer than what its files hold.
    private const int LargestGrowth = 1000;

    public static Ecg Read(string path, string? lead)
    {
        var header = new WfdbHeader(path);
        Channel[] channels =
            header.Segments.Length > 0
                ? Joined(header)
                :
                [
                    .. header.Signals.Select(
                        (signal, n) => Describe(header, signal, () => WfdbSamples.Read(header, n))
                    ),
                ];
        return LeadChoice.Choose(channels, lead, 0, path);
    }

    private static Channel Describe(WfdbHeader header, WfdbSignal signal, Func<float[]> samples) =>
        new(signal.Description, signal.Unit, header.RateHz * signal.SamplesPerFrame, new(samples));

    // A first segment of no length lists the signals, and the others hold any of them in any order.
    private static Channel[] Joined(WfdbHeader record)
    {
        WfdbHeader?[] parts = Array.ConvertAll(record.Segments, segment =>
            segment.Name == NoSegment ? null : new WfdbHeader(InputFile.Beside(record.Path, segment.Name + ".hea"))
        );
        WfdbHeader? layout = Array.Find(parts, part => part is not null);
        if (
            layout is null
            || parts.Any(part => part is not null && (part.Segments.Length > 0 || part.RateHz != record.RateHz))
        )
        {
            throw InvalidInputException.In(record.Path, "its segments must be plain records of its own sampling rate.");
        }

        bool isVariable = record.Segments[0].Frames == 0;
        float[] Segment(WfdbHeader? part, WfdbSignal signal, int index)
        {
            int own =
                isVariable && part is not null
                    ? Array.FindIndex(part.Signals, other => other.Description == signal.Description)
                    : index;
            if (part?.Signals.ElementAtOrDefault(own) is not WfdbSignal stored)
            {
                return [];
            }

            return stored.SamplesPerFrame == signal.SamplesPerFrame
                ? WfdbSamples.Read(part, own)
                : throw InvalidInputException.In(
                    part.Path,
                    $"its signal {own + 1} has another rate than in the other segments."
                );
        }

        return
        [
            .. layout.Signals.Select(
                (signal, n) =>
                    Describe(record, signal, () =>
                        Concatenate(record, signal, Array.ConvertAll(parts, part => Segment(part, signal, n)))
                    )
            ),
        ];
    }

    private static float[] Concatenate(WfdbHeader record, WfdbSignal signal, float[][] parts)
    {
        double length = record.Segments.Sum(segment => (double)segment.Frames) * signal.SamplesPerFrame;
        double held = parts.Sum(part => (double)part.Length);
        if (held == 0)
        {
            return [];
        }

        if (length > Math.Min(LargestGrowth * held, LeadChoice.MostSamples))
        {
            throw InvalidInputException.In(
                record.Path,
                $"its segments span {length} samples, which is too long to hold; name the one with the scan."
            );
        }

        float[] samples = new float[(int)length];
        Array.Fill(samples, float.NaN);
        int start = 0;
        foreach ((float[] part, (_, long frames)) in parts.Zip(record.Segments))
        {
            int count = (int)(frames * signal.SamplesPerFrame);
            part.AsSpan(0, Math.Min(part.Length, count)).CopyTo(samples.AsSpan(start));
            start += count;
        }

        return samples;
    }
}
