using System.Buffers.Binary;
using System.Globalization;
using System.Text.RegularExpressions;
using CardiacCuda.Gating;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>PhysioNet's WFDB records of one segment, in the signal formats 16, 24, 32, 61, 80, 160 and 212.</summary>
internal static partial class Wfdb
{
    private const double DefaultRateHz = 250;

    public static Ecg Read(string path)
    {
        string[][] lines =
        [
            .. TextFile
                .Read(path)
                .Split('\n', '\r')
                .Select(line => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))
                .Where(words => words is [not ['#', ..], ..]),
        ];
        double? Number(int index) =>
            lines[0].Length <= index ? null
            : double.TryParse(
                lines[0][index].Split('/', '(')[0],
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double value
            )
            && value >= 0
                ? value
            : throw InvalidInputException.In(path, $"its first line has '{lines[0][index]}' where a number should be.");
        if (
            lines.Length == 0
            || lines[0][0].Contains('/', StringComparison.Ordinal)
            || Number(1) is not (>= 1 and double count)
            || lines.Length <= count
        )
        {
            throw InvalidInputException.In(
                path,
                "it is not the header of a WFDB record with one segment and a line for each signal."
            );
        }

        // Signals that share a file are interleaved in it. Pressures and the like are left out where units tell them apart.
        (float[] Samples, bool IsVoltage)[] signals =
        [
            .. lines
                .Skip(1)
                .Take((int)count)
                .GroupBy(words => words[0])
                .SelectMany(file =>
                    Decode(
                            path,
                            file.Key,
                            file.First().ElementAtOrDefault(1) ?? "",
                            file.Count(),
                            (long)(Number(3) ?? 0)
                        )
                        .Zip(file, (samples, words) =>
                            (
                                samples,
                                words.ElementAtOrDefault(2)?.Split('/') is not [_, string unit]
                                    || unit.EndsWith('V')
                                    || unit.EndsWith('v')
                            )
                        )
                ),
        ];
        int length = signals.Min(signal => signal.Samples.Length);
        return new(
            [
                .. signals
                    .Where(signal => signal.IsVoltage || !signals.Any(other => other.IsVoltage))
                    .Select(signal => signal.Samples[..length]),
            ],
            Number(2) ?? DefaultRateHz,
            0,
            path
        );
    }

    private static float[][] Decode(string header, string name, string formatField, int signals, long promised)
    {
        Match match = Format().Match(formatField);
        int format = match.Success ? int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture) : 0;
        int bits = format switch
        {
            80 => 8,
            212 => 12,
            16 or 61 or 160 => 16,
            24 or 32 => format,
            _ => throw InvalidInputException.In(
                header,
                $"its signal format '{formatField}' is not supported; 16, 24, 32, 61, 80, 160 and 212 are."
            ),
        };
        string path = InputFile.Beside(header, name);
        using FileStream file = InputFile.Open(path);
        file.Position = match.Groups[2].Success ? long.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture) : 0;
        long present = Math.Max(file.Length - file.Position, 0) * 8 / bits / signals;
        if (present < promised || file.Length > Array.MaxLength)
        {
            throw InvalidInputException.In(
                path,
                present < promised
                    ? $"its header promises {promised} samples, and it holds only {present}."
                    : "it is larger than 2 GiB."
            );
        }

        byte[] bytes = new byte[(((promised > 0 ? promised : present) * signals * bits) + 7) / 8];
        file.ReadExactly(bytes);
        float[][] leads = [.. Enumerable.Range(0, signals).Select(_ => new float[promised > 0 ? promised : present])];
        for (long n = 0; n < (long)signals * leads[0].Length; n++)
        {
            ReadOnlySpan<byte> at = bytes.AsSpan((int)(format == 212 ? n / 2 * 3 : n * bits / 8));
            int value = format switch
            {
                212 => (n % 2 == 0 ? at[0] | (at[1] << 8) : at[2] | (at[1] >> 4 << 8)) << 20 >> 20,
                16 => BinaryPrimitives.ReadInt16LittleEndian(at),
                61 => BinaryPrimitives.ReadInt16BigEndian(at),
                160 => BinaryPrimitives.ReadUInt16LittleEndian(at) - 32768,
                80 => at[0] - 128,
                24 => (at[0] | (at[1] << 8) | (at[2] << 16)) << 8 >> 8,
                _ => BinaryPrimitives.ReadInt32LittleEndian(at),
            };

            // The most negative value marks a missing sample.
            leads[n % signals][n / signals] = value == -1 << (bits - 1) ? float.NaN : value;
        }

        return leads;
    }

    [GeneratedRegex(@"^(\d{1,3})(?:x1)?(?::0)?(?:\+(\d{1,9}))?$")]
    private static partial Regex Format();
}
