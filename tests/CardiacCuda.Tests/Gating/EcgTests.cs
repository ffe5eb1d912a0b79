namespace CardiacCuda.Tests.Gating;

public sealed class EcgTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(35, 500, 12)]
    [InlineData(70, 100, 5)]
    [InlineData(70, 128, 5)]
    [InlineData(130, 250, 5)]
    [InlineData(180, 1000, 5)]
    [InlineData(240, 1200, 5)]
    [InlineData(250, 360, 20)]
    [InlineData(90, 8000, 5)]
    [InlineData(75, 250, 7200)]
    public void PeaksAreFoundAtEveryRateAndLength(double bpm, double rateHz, double seconds)
    {
        (Rhythm rhythm, float[] lead) = Trace(bpm, rateHz, seconds);
        AssertFinds(rhythm, new([lead], rateHz));
    }

    [Theory]
    [InlineData("inverted")]
    [InlineData("flat lead")]
    [InlineData("noisy lead")]
    [InlineData("lead falls off")]
    [InlineData("pacing spikes")]
    [InlineData("hum and drift")]
    [InlineData("missing samples")]
    public void SpoiltLeadsDoNoHarm(string fault)
    {
        (Rhythm rhythm, float[] lead) = Trace(72, 1000, 20);
        float[] Changed(Func<float, int, double> change) => [.. lead.Select((value, n) => (float)change(value, n))];
        AssertFinds(
            rhythm,
            new(
                fault switch
                {
                    "inverted" => [Changed((value, _) => 2048 - (300 * value))],
                    "flat lead" => [new float[lead.Length], lead],
                    "noisy lead" => [Measures.Noise(lead.Length, 1), lead],
                    "lead falls off" =>
                    [
                        Changed((value, n) => n > 8000 ? 0 : value),
                        Changed((value, _) => -0.5 * value),
                    ],
                    "pacing spikes" =>
                    [
                        Changed(
                            (value, n) =>
                                value
                                + (
                                    rhythm.Peaks.Any(peak =>
                                        Math.Abs((n / 1000.0) - peak + 0.25) < 0.001
                                        || Math.Abs((n / 1000.0) - peak + 0.05) < 0.001
                                    )
                                        ? 20
                                        : 0
                                )
                        ),
                    ],
                    "hum and drift" =>
                    [
                        Changed(
                            (value, n) => value + (0.5 * Math.Sin(Math.Tau * 0.05 * n)) + (3 * Math.Sin(n / 600.0))
                        ),
                    ],
                    _ => [Changed((value, n) => n % 997 < 3 ? float.NaN : value)],
                },
                1000
            )
        );
    }

    [Fact]
    public void NoiseAndFlatLinesAreRefused()
    {
        Measures.AssertRefused(
            () => Heartbeats.Find(new([Measures.Noise(10000, 1), Measures.Noise(10000, 2)], 500)),
            "No heartbeat"
        );
        Measures.AssertRefused(() => Heartbeats.Find(new([new float[5000]], 500)), "No heartbeat");
    }

    [Fact]
    public void EctopicBeatsAreFlaggedAndEdgesExtrapolated()
    {
        double[] peaks = [1, 2, 3, 4, 4.6, 6, 7, 8, 9, 10];
        float[] lead =
        [
            .. Enumerable
                .Range(0, 5500)
                .Select(n =>
                    (float)
                        peaks.Sum(peak =>
                            Math.Exp(-Numbers.Square(((n / 500.0) - peak) / (peak == 4.6 ? 0.04 : 0.014)))
                            * (peak == 4.6 ? -1.5 : 1)
                        )
                ),
        ];
        var beats = Heartbeats.Find(new([lead], 500, startSeconds: 100));
        Assert.Equal([3, 4], beats.IrregularBeats);

        double[] times = [100.75, 101.5, 104.3, 105.3, 106.25, 110.4];
        CardiacPhases all = beats.PhasesAt(times),
            regular = beats.PhasesAt(times, leaveOutIrregular: true);
        Assert.Equal([0.75, 0.5, 0.5, 0.5, 0.25, 0.4], all.Phases.Select(phase => Math.Round(phase, 2)));
        Assert.Equal([0, 5], all.ExtrapolatedFrames);
        Assert.Equal([false, false, true, true, false, false], regular.Phases.Select(double.IsNaN));
        Assert.Equal(2, all.Warnings.Count);
        Measures.AssertRefused(() => beats.PhasesAt([0, 1, 2]), "same clock");
    }

    [Theory]
    [InlineData("time,I,II", "{0:F3},{2:F4},{3:F4}", null)]
    [InlineData("Zeit (ms);I;II", "{1};{2:F4};{3:F4}", null)]
    [InlineData("", "{1} {2:F4}", null)]
    [InlineData("sample,II", "{4},{2:F4}", 250.0)]
    [InlineData("", "{2:F4}", 250.0)]
    [InlineData("'Elapsed time','II'\n'm:ss.mmm','mV'", "'0:{0:00.000}',{2:F4}", null)]
    public void TablesAreRead(string title, string format, double? rateHz)
    {
        (Rhythm rhythm, float[] lead) = Trace(80, 250, 8);
        string text = string.Join(
            '\n',
            lead.Select((value, n) => string.Format(format, n / 250.0, 4 * n, value, -value / 2, n)).Prepend(title)
        );
        AssertFinds(
            rhythm,
            EcgReader.Read(folder.Write("ecg.csv", title.StartsWith('Z') ? text.Replace('.', ',') : text), rateHz)
        );
    }

    [Theory]
    [InlineData(16)]
    [InlineData(80)]
    [InlineData(24)]
    public void WfdbRecordsAreRead(int format)
    {
        (Rhythm rhythm, float[] lead) = Trace(80, 500, 8);
        IEnumerable<byte> Bytes(int value) =>
            format == 80 ? [(byte)(value + 128)] : BitConverter.GetBytes(value).Take(format / 8);
        folder.Write(
            "r.dat",
            [.. new byte[6], .. lead.SelectMany((value, n) => Bytes(n % 77).Concat(Bytes((int)(90 * value))))]
        );
        folder.Write(
            "r.hea",
            $"# a comment\r\nr 2 500/1 {lead.Length}\r\nr.dat {format}+6 1/mmHg\r\nr.dat {format}+6 90(0)/mV 12 0 0 0 0 II\r\n"
        );
        Assert.All(["r", "r.hea", "r.dat"], name => AssertFinds(rhythm, EcgReader.Read(folder[name])));
        Assert.Single(EcgReader.Read(folder["r"]).Leads);
        folder.Write("r.dat", new byte[100]);
        Measures.AssertRefused(() => EcgReader.Read(folder["r"]), "r.dat", "promises 4000");
    }

    [Fact]
    public void AnUnknownOrContradictedRateIsRefused()
    {
        Measures.AssertRefused(() => EcgReader.Read(folder.Write("a.txt", "0.1\n0.3\n0.2\n")), "a.txt", "--rate");
        Measures.AssertRefused(
            () =>
                EcgReader.Read(
                    folder.Write(
                        "b.txt",
                        string.Join('\n', Enumerable.Range(0, 999).Select(n => $"{n / 500.0} {n % 7}"))
                    ),
                    360
                ),
            "500",
            "360"
        );
    }

    public void Dispose() => folder.Dispose();

    private static (Rhythm, float[]) Trace(double bpm, double rateHz, double seconds)
    {
        var rhythm = new Rhythm(bpm, 0.03, 0, seconds + 1, new(3));
        return (rhythm, [.. rhythm.Ecg(0, rateHz, (int)(seconds * rateHz), new(4)).Select(value => (float)value)]);
    }

    private static void AssertFinds(Rhythm rhythm, Ecg ecg)
    {
        // A complex that the recording cuts may or may not count.
        double[] Whole(IEnumerable<double> peaks) =>
            [.. peaks.Where(peak => peak > 0.1 && peak < ecg.EndSeconds - 0.1)];
        double[] expected = Whole(rhythm.Peaks),
            found = Whole(Heartbeats.Find(ecg).RPeaksSeconds);
        Assert.Equal(expected.Length, found.Length);
        Assert.InRange(expected.Zip(found, (a, b) => Math.Abs(a - b)).Max(), 0, 0.008);
    }
}
