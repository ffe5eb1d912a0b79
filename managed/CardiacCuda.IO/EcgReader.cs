using CardiacCuda.Gating;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>Reads electrocardiograms.</summary>
public static class EcgReader
{
    /// <summary>Reads a WFDB record (by its .hea or .dat file, or its bare name), the ECG of a DICOM file, or a table with a column for each lead.</summary>
    /// <param name="path">The file.</param>
    /// <param name="rateHz">Samples a second, for a table without a column of times.</param>
    /// <exception cref="InvalidInputException">The file cannot be read, or its rate is unknown or contradicts the one given.</exception>
    public static Ecg Read(string path, double? rateHz = null) => Read(path, rateHz, null);

    /// <summary>A DICOM waveform is timed from a moment on its clock, where one is given.</summary>
    internal static Ecg Read(string path, double? rateHz, double? origin)
    {
        string header = InputFile.HasExtension(path, ".hea", ".dat", ".atr")
            ? Path.ChangeExtension(path, ".hea")
            : path + ".hea";
        Ecg ecg =
            DicomFile.Handles(path) ? FromDicom(path, origin)
            : InputFile.HasExtension(path, ".hea") ? Wfdb.Read(path)
            : File.Exists(header) ? Wfdb.Read(header)
            : FromTable(new NumberTable(path, allowGaps: true), rateHz);
        return Math.Abs((rateHz / ecg.RateHz) - 1 ?? 0) > 0.01
            ? throw InvalidInputException.In(
                path,
                $"it has {ecg.RateHz:G5} samples a second, not the {rateHz:G5} given."
            )
            : ecg;
    }

    private static Ecg FromDicom(string path, double? origin)
    {
        Ecg? ecg = DicomRun.ReadEcg(path, origin, null);
        using Scan? run = ecg is null && DicomRun.HasImages(path) ? ScanReader.Open(path) : null;
        return ecg
            ?? run?.Ecg
            ?? throw InvalidInputException.In(path, "it holds no ECG waveform or curve of 1.5 seconds or more.");
    }

    private static Ecg FromTable(NumberTable table, double? rateHz)
    {
        if (table.Rows.Count < 3)
        {
            return new(
                [
                    [.. table.Rows.SelectMany(row => row).Select(value => (float)value)],
                ],
                rateHz ?? throw NoRate(table),
                0,
                table.Path
            );
        }

        // No lead rises all the way, so such a column holds times or sample numbers.
        bool Rises(int column) =>
            table.Rows[^1][column] > table.Rows[0][column]
            && table.Rows.Zip(table.Rows.Skip(1)).All(pair => pair.Second[column] >= pair.First[column]);
        int[] clocks = [.. Enumerable.Range(0, table.Width).Where(Rises)];
        int named = Array.FindIndex(table.Names, name => name.Contains("time", StringComparison.Ordinal));
        if (named >= 0 && !clocks.Contains(named))
        {
            throw InvalidInputException.In(table.Path, "its column of times does not rise from line to line.");
        }

        float[][] leads =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Except(clocks)
                .Select(column => table.Rows.Select(row => (float)row[column]).ToArray()),
        ];
        int clock = clocks
            .Where(column => !table.Counts(column) || FrameLists.NamesAUnit(table.Names[column]))
            .DefaultIfEmpty(-1)
            .First();
        if (clock < 0)
        {
            return new(leads, rateHz ?? throw NoRate(table), 0, table.Path);
        }

        double[] times = FrameLists.InSeconds(table.Column(clock), table.Names[clock], typicalStepAtMost: 0.05);
        double step = (times[^1] - times[0]) / (times.Length - 1);

        // Rounded times stay within a sample of an even grid. Others, as after lost samples, are interpolated onto one.
        bool even = times.Select((time, n) => Math.Abs(time - times[0] - (n * step))).Max() <= Math.Max(step, 0.001);
        return new(
            even ? leads : [.. leads.Select(lead => Resample(lead, times, step))],
            1 / step,
            times[0],
            table.Path
        );
    }

    private static float[] Resample(float[] lead, double[] times, double step)
    {
        float[] result = new float[lead.Length];
        for (int n = 0, next = 1; n < result.Length; n++)
        {
            double time = times[0] + (n * step);
            while (next < times.Length - 1 && times[next] < time)
            {
                next++;
            }

            result[n] = float.Lerp(
                lead[next - 1],
                lead[next],
                (float)Math.Clamp((time - times[next - 1]) / Math.Max(times[next] - times[next - 1], 1e-12), 0, 1)
            );
        }

        return result;
    }

    private static InvalidInputException NoRate(NumberTable table) =>
        InvalidInputException.In(
            table.Path,
            "it has no column of times, so its sampling rate must be given (--rate HZ)."
        );
}
