using System.Buffers.Binary;

namespace CardiacCuda.IO;

/// <summary>The samples in a WFDB signal file. A frame holds those of each of the file's signals in turn.</summary>
internal static class WfdbSamples
{
    private const int NoSamples = 0;
    private const int Differences = 8;

    /// <summary>One signal in physical units, from its time 0 on. Missing samples are NaN.</summary>
    public static float[] Read(WfdbHeader header, int index)
    {
        WfdbSignal signal = header.Signals[index];
        if (signal.Format == NoSamples || signal.File == "~")
        {
            return [];
        }

        long perFrame = header
            .Signals.Where(other => other.File == signal.File)
            .Sum(other => (long)other.SamplesPerFrame);
        long before = header
            .Signals[..index]
            .Where(other => other.File == signal.File)
            .Sum(other => (long)other.SamplesPerFrame);
        WfdbSignal first = Array.Find(header.Signals, other => other.File == signal.File)!;
        (int bits, int groupBytes, int groupSamples) = Packing(first.Format, header.Path);
        string path = InputFile.Beside(header.Path, signal.File);
        byte[] bytes = Bytes(path, first.ByteOffset, out long length);
        long stored = length * groupSamples / groupBytes / perFrame;
        long frames = header.Frames > 0 ? header.Frames : stored;
        if (stored < frames || frames * signal.SamplesPerFrame > LeadChoice.MostSamples)
        {
            throw InvalidInputException.In(
                path,
                $"its header promises {frames} samples, and {(stored < frames ? $"it holds only {stored}" : "that is beyond the limit")}."
            );
        }

        float[] samples = new float[frames * signal.SamplesPerFrame];
        Array.Fill(samples, float.NaN);
        long skew = (long)signal.SkewFrames * signal.SamplesPerFrame;
        long end = Math.Min(stored * signal.SamplesPerFrame, samples.Length + skew);
        long value = signal.Initial;
        for (long n = 0; n < end; n++)
        {
            long place = (n / signal.SamplesPerFrame * perFrame) + before + (n % signal.SamplesPerFrame);
            int own = Decode(
                first.Format,
                bytes.AsSpan((int)(place / groupSamples * groupBytes)),
                (int)(place % groupSamples)
            );
            value = first.Format == Differences ? value + own : own;

            // The most negative value marks a missing sample.
            bool isMissing = first.Format != Differences && own == -1 << (bits - 1);
            if (n >= skew && !isMissing)
            {
                samples[n - skew] = (float)((value - signal.Baseline) / signal.Gain);
            }
        }

        return samples;
    }

    // With room for a last group that is not whole.
    private static byte[] Bytes(string path, long offset, out long length)
    {
        using FileStream file = InputFile.Open(path);
        length = file.CanSeek ? Math.Max(file.Length - offset, 0) : 0;
        byte[] bytes =
            length < Array.MaxLength - 4
                ? new byte[length + 4]
                : throw InvalidInputException.In(path, "it is larger than 2 GiB.");
        if (length > 0)
        {
            file.Position = offset;
            file.ReadExactly(bytes, 0, (int)length);
        }

        return bytes;
    }

    private static (int Bits, int GroupBytes, int GroupSamples) Packing(int format, string header) =>
        format switch
        {
            8 or 80 => (8, 1, 1),
            16 or 61 or 160 => (16, 2, 1),
            24 => (24, 3, 1),
            32 => (32, 4, 1),
            212 => (12, 3, 2),
            310 or 311 => (10, 4, 3),
            _ => throw InvalidInputException.In(
                header,
                $"its signal format {format} is not supported; 8, 16, 24, 32, 61, 80, 160, 212, 310 and 311 are."
            ),
        };

    private static int Decode(int format, ReadOnlySpan<byte> group, int place) =>
        (format, place) switch
        {
            (8, _) => (sbyte)group[0],
            (80, _) => group[0] - 128,
            (16, _) => BinaryPrimitives.ReadInt16LittleEndian(group),
            (61, _) => BinaryPrimitives.ReadInt16BigEndian(group),
            (160, _) => BinaryPrimitives.ReadUInt16LittleEndian(group) - 32768,
            (24, _) => Signed(BinaryPrimitives.ReadInt32LittleEndian(group), 24),
            (212, 0) => Signed(group[0] | (group[1] << 8), 12),
            (212, _) => Signed(group[2] | (group[1] >> 4 << 8), 12),
            (310, 2) => Signed((group[1] >> 3) | (group[3] >> 3 << 5), 10),
            (310, _) => Signed(BinaryPrimitives.ReadUInt16LittleEndian(group[(2 * place)..]) >> 1, 10),
            (311, _) => Signed(BinaryPrimitives.ReadInt32LittleEndian(group) >> (10 * place), 10),
            _ => BinaryPrimitives.ReadInt32LittleEndian(group),
        };

    // The lowest bits as a two's complement number.
    private static int Signed(int value, int bits) => value << (32 - bits) >> (32 - bits);
}
