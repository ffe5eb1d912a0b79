namespace CardiacCuda.Tests.Gating;

/// <summary>Against the beats that the database's cardiologists labelled, matched within 150 ms and without flutter.</summary>
public sealed class MitBihTests(ITestOutputHelper log)
{
    [SkippableFact]
    public void TheHardRecordsAreDetected()
    {
        (int beats, int missed, int extra) = (0, 0, 0);
        var errors = new List<double>();
        foreach (
            string header in Directory
                .GetFiles(Environment.GetEnvironmentVariable("CARDIAC_TEST_MITDB") ?? Places.Data("ecg"), "*.hea")
                .Order()
        )
        {
            (List<double> labelled, List<double> flutter) = Annotations(Path.ChangeExtension(header, ".atr"));
            bool Scored(double time) => flutter.Count(edge => edge < time) % 2 == 0;
            List<double> found = [.. Heartbeats.Find(EcgReader.Read(header)).RPeaksSeconds.Where(Scored)];
            double[] truth = [.. labelled.Where(Scored)];
            double[] matches =
            [
                .. truth
                    .Select(time => (Time: time, Index: ~found.BinarySearch(time + 1e-9)))
                    .Select(beat =>
                        found
                            .Skip(beat.Index - 1)
                            .Take(2)
                            .Select(peak => (Peak: peak, Error: Math.Abs(peak - beat.Time)))
                            .MinBy(pair => pair.Error)
                    )
                    .Where(pair => pair.Error <= 0.15)
                    .DistinctBy(pair => pair.Peak)
                    .Select(pair => pair.Error),
            ];
            log.WriteLine(
                $"FIGURE record {Path.GetFileNameWithoutExtension(header)}: {truth.Length - matches.Length} missed, {found.Count - matches.Length} extra, median {1000 * matches.Median():0.0} ms"
            );
            (beats, missed, extra) = (
                beats + truth.Length,
                missed + truth.Length - matches.Length,
                extra + found.Count - matches.Length
            );
            errors.AddRange(matches);
        }

        (double sensitivity, double precision) = (
            1 - ((double)missed / beats),
            1 - ((double)extra / (beats - missed + extra))
        );
        log.WriteLine(
            $"FIGURE records: {beats} beats, sensitivity {sensitivity:0.00%}, precision {precision:0.00%}, median {1000 * errors.Median():0.0} ms"
        );
        Assert.InRange(Math.Min(sensitivity, precision), 0.993, 1);
        Assert.InRange(errors.Median(), 0, 0.010);
    }

    // Each word has a code in its top six bits and a time step, or a length, in the rest.
    private static (List<double> Beats, List<double> FlutterEdges) Annotations(string path)
    {
        ushort[] words = System
            .Runtime.InteropServices.MemoryMarshal.Cast<byte, ushort>(File.ReadAllBytes(path))
            .ToArray();
        (List<double> beats, List<double> flutter) = ([], []);
        for (int n = 0, sample = 0; words[n] != 0; n++)
        {
            (int code, int value) = (words[n] >> 10, words[n] & 1023);
            sample +=
                code == 59 ? (words[n + 1] << 16) | words[n + 2]
                : code < 59 ? value
                : 0;
            n +=
                code == 59 ? 2
                : code == 63 ? (value + 1) / 2
                : 0;
            (
                code is (>= 1 and <= 13) or 25 or 30 or 34 or 35 or 38 or 41 ? beats
                : code is 32 or 33 ? flutter
                : null
            )?.Add(sample / 360.0);
        }

        return (beats, flutter);
    }
}
