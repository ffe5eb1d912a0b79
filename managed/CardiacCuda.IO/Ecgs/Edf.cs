using System.Globalization;
using System.Text;
using CardiacCuda.Gating;

namespace CardiacCuda.IO;

/// <summary>The European Data Format: EDF, EDF+ with or without pauses, and their 24-bit form BDF.</summary>
/// <remarks>A header of text fields is followed by records of equal duration, each with a run of samples of each signal. Time 0 is the header's start time.</remarks>
internal sealed class Edf
{
    private const int BlockBytes = 256;

    // Pauses may make a recording this much longer than its records.
    private const int LargestGrowth = 100;

    private readonly string path;
    private readonly FileStream file;
    private readonly int sampleBytes;
    private readonly double recordSeconds;
    private readonly long recordBytes;
    private readonly int records;
    private readonly Signal[] signals;

    private Edf(string path, FileStream file)
    {
        this.path = path;
        this.file = file;
        byte[] head = Bytes(0, BlockBytes);
        sampleBytes = head[0] == 255 ? 3 : 2;
        recordSeconds = Number(head, 244, 8);
        signals = Number(head, 252, 4) is >= 1 and <= 9999 and double count
            ? Signals((int)count)
            : throw Damaged("it has no signals");
        recordBytes = signals.Sum(signal => (long)signal.Samples * sampleBytes);

        // A recorder that was cut off leaves the number of records at -1.
        long held = (file.Length - DataStart) / recordBytes;
        double promised = Number(head, 236, 8);
        if (promised > held || held < 1 || promised is < 1 and not -1 || !(recordSeconds > 0))
        {
            throw Damaged($"its header promises {promised} records of {recordSeconds} s, and it holds {held}");
        }

        records = (int)Math.Min(promised < 0 ? held : promised, int.MaxValue);
    }

    private long DataStart => BlockBytes * (signals.Length + 1L);

    public static bool Handles(string path) => InputFile.HasExtension(path, ".edf", ".bdf", ".rec");

    public static Ecg Read(string path, string? lead)
    {
        using FileStream file = InputFile.Open(path);
        var edf = new Edf(path, file);
        double[] onsets = edf.Onsets();
        IEnumerable<Channel> channels = edf
            .signals.Where(signal => !signal.HoldsAnnotations)
            .Select(signal => new Channel(
                signal.Label,
                signal.Unit,
                signal.Samples / edf.recordSeconds,
                new(() => edf.Samples(signal, onsets))
            ));
        return LeadChoice.Choose([.. channels], lead, onsets[0], path);
    }

    private static string Text(byte[] bytes, int start, int length) =>
        Encoding.Latin1.GetString(bytes, start, length).Trim(' ', '\0');

    // The header has each field for all signals, then the next field.
    private Signal[] Signals(int count)
    {
        byte[] fields = Bytes(BlockBytes, count * BlockBytes);
        var all = new Signal[count];
        long offset = 0;
        for (int n = 0; n < count; n++)
        {
            double Value(int before) => Number(fields, (before * count) + (8 * n), 8);

            double physicalLow = Value(104);
            double physicalHigh = Value(112);
            double digitalLow = Value(120);
            double digitalHigh = Value(128);
            double gain = (physicalHigh - physicalLow) / (digitalHigh - digitalLow);
            gain = double.IsNormal(gain) ? gain : 1;
            int samples = Value(216) is >= 1 and < 1e8 and double given
                ? (int)given
                : throw Damaged($"signal {n + 1} has no samples");
            all[n] = new(
                Text(fields, 16 * n, 16),
                Text(fields, (96 * count) + (8 * n), 8),
                samples,
                offset,
                gain,
                physicalLow - (gain * digitalLow)
            );
            offset += (long)samples * sampleBytes;
        }

        return all;
    }

    // In EDF+, each record's first annotation is the time of its start.
    private double[] Onsets()
    {
        Signal? annotations = Array.Find(signals, signal => signal.HoldsAnnotations);
        double[] onsets = new double[records];
        for (int record = 0; record < records; record++)
        {
            byte[] text = annotations is null ? [] : Run(annotations, record);
            int end = text.AsSpan().IndexOfAny<byte>(20, 21);
            double following = record == 0 ? 0 : onsets[record - 1] + recordSeconds;
            onsets[record] = end > 0 ? Number(text, 0, end) : following;
            if (record > 0 && onsets[record] < following - (recordSeconds / 2))
            {
                throw Damaged($"record {record} starts before the one before it ends");
            }
        }

        return onsets;
    }

    private float[] Samples(Signal signal, double[] onsets)
    {
        double Start(int record) => Math.Round((onsets[record] - onsets[0]) / recordSeconds * signal.Samples);

        double length = Start(records - 1) + signal.Samples;
        if (!(length <= Math.Min((double)LargestGrowth * records * signal.Samples, LeadChoice.MostSamples)))
        {
            throw InvalidInputException.In(
                path,
                $"it spans {onsets[^1] - onsets[0]:G4} s, which is too long to hold; cut out the time of the scan."
            );
        }

        float[] samples = new float[(int)length];
        Array.Fill(samples, float.NaN);
        for (int record = 0; record < records; record++)
        {
            byte[] run = Run(signal, record);
            int start = (int)Start(record);
            for (int n = 0; n < signal.Samples; n++)
            {
                ReadOnlySpan<byte> at = run.AsSpan(n * sampleBytes, sampleBytes);
                int stored =
                    sampleBytes == 2 ? at[0] | ((sbyte)at[1] << 8) : at[0] | (at[1] << 8) | ((sbyte)at[2] << 16);
                samples[start + n] = (float)((stored * signal.Gain) + signal.Zero);
            }
        }

        return samples;
    }

    private byte[] Run(Signal signal, int record) =>
        Bytes(DataStart + (record * recordBytes) + signal.Offset, signal.Samples * sampleBytes);

    private byte[] Bytes(long position, int count)
    {
        byte[] bytes =
            file.CanSeek && position + count <= file.Length ? new byte[count] : throw Damaged("it ends early");
        file.Position = position;
        file.ReadExactly(bytes);
        return bytes;
    }

    private double Number(byte[] bytes, int start, int length)
    {
        string text = Text(bytes, start, length);
        return
            double.TryParse(text.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && double.IsFinite(value)
            ? value
            : throw Damaged($"it has '{InputFile.Excerpt(text)}' where a number should be");
    }

    private InvalidInputException Damaged(string cause) =>
        InvalidInputException.In(path, $"it is not an EDF file, or is damaged: {cause}.");

    private sealed record Signal(string Label, string Unit, int Samples, long Offset, double Gain, double Zero)
    {
        public bool HoldsAnnotations => Label is "EDF Annotations" or "BDF Annotations";
    }
}
