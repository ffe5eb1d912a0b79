using System.Text;

namespace CardiacCuda.Tests.IO;

/// <summary>Ten seconds of ECG in many spellings, beside a pressure that beats a fifth of a second later.</summary>
public sealed class EcgFileTests : IDisposable
{
    private const int Rate = 250;
    private const int Samples = 10 * Rate;

    private static readonly double[] Peaks = [.. Enumerable.Range(0, 12).Select(beat => 0.4 + (0.8 * beat))];

    private readonly TempFolder folder = new();

    // The fields are 0 seconds, 1 the lead, 2 the pressure, 3 an oximeter, 4 a rare event, 5 the sample's number,
    // 6 a date and time that pass midnight, 7 minutes, 8 microseconds, 9 the lead with gaps, and 10 Unix milliseconds.
    [Theory]
    [InlineData("Time (s),ABP (mmHg),II (mV)", "{0},{2},{1}")]
    [InlineData("Time\tPleth\tECG\tART", "{0}\t{3}\t{1}\t{2}")]
    [InlineData("t;ch1;ch2;ch3", "{0};{2};{3};{1}")]
    [InlineData("", "{0} {2} {1} {3}")]
    [InlineData("Time (min) P1 (kPa) aVF (mV)", "{7} {2} {1}")]
    [InlineData("time_us,V5,Event", "{8},{1},{4}")]
    [InlineData("time,marker,a", "{8},{4},{1}")]
    [InlineData(",Time [s],II", "{5},{0},{9}")]
    [InlineData("\tII\tTime", "{5}\t{9}\t{0}")]
    [InlineData("Source,Time,II", "monitor,{0},{1}")]
    [InlineData("Time,II", "{0} s,{1} mV")]
    [InlineData("Sample Rate,250 hertz\nII", "{1}")]
    [InlineData("t,II", "0 days 00:00:{0:00.000},{1}")]
    [InlineData("timestamp,ecg", "{10},{1}", true)]
    [InlineData("Timestamp,II", "{6:yyyy-MM-ddTHH:mm:ss.fff}+01:00,{1}", true)]
    [InlineData("Date,Time,II", "{6:dd.MM.yyyy},{6:HH:mm:ss.fff},{1}", true)]
    [InlineData("Time\tII", "{6:M/d/yyyy h:mm:ss.fff tt}\t{1}", true)]
    [InlineData("", "[{6:HH:mm:ss.fff dd/MM/yyyy}] {1}", true)]
    [InlineData("Zeit;EKG", "{6:dd.MM.yyyy HH:mm:ss};{1}", true)]
    [InlineData("Time;II", "{6:yyyyMMddTHHmmss.fff};{1}", true)]
    [InlineData("Time,II", "{6:yyyyMMddHHmmss.fff},{1}", true)]
    [InlineData("Time;II", "{6:ddd, d MMM yyyy HH:mm:ss.fff} CET;{1}", true)]
    [InlineData("Time,II", "{6:yyyy-MM-dd HH:mm:ss.fff} -0500,{1}", true)]
    [InlineData("Time,II", "{6:mm:ss.fff},{1}", true)]
    [InlineData("Time (10^-6 s),II", "{8},{1}")]
    [InlineData("Time (0.001 ms),II", "{8},{1}")]
    public void TheLeadIsFoundInAnyTable(string title, string format, bool anyOrigin = false) =>
        AssertPeaks(EcgReader.Read(Table(title, format)), anyOrigin);

    [Fact]
    public void SerialDatesAreDaysAndAFooterIsNoDamage()
    {
        IEnumerable<string> rows = Times().Select(time => $"{43831.5 + (time / 86400):F10},{Lead(time):F4}\n");

        AssertPeaks(
            EcgReader.Read(folder.Write("e.csv", $"Date,II\n{string.Concat(rows)}Samples in all: 2500\n")),
            true
        );
    }

    [Fact]
    public void AmongUntitledSpikesThoseInVoltsAreTheLead()
    {
        IEnumerable<string> rows = Times().Select(time => $"{time},{Lead(time + 0.3):F4},{Lead(time):F4}\n");

        AssertPeaks(EcgReader.Read(folder.Write("e.csv", $"t,ch1,ch2 (mV)\n{string.Concat(rows)}")));
    }

    [Fact]
    public void WhatCannotPlaceTheBeatsIsNamed()
    {
        Measures.AssertRefused(() => EcgReader.Read(Table("Time,II", "{7},{1}")), "no unit");
        Measures.AssertRefused(() => EcgReader.Read(folder.Write("r.txt", "RR (ms)\n810\n790\n805\n")), "intervals");
    }

    [Fact]
    public void LostRowsKeepTheirTime()
    {
        static bool IsKept(int sample) => sample is < 800 or >= 860;

        AssertPeaks(EcgReader.Read(Table("time,II", "{0},{1}", IsKept)));
        AssertPeaks(EcgReader.Read(Table("sample,II", "{5},{1}", IsKept), Rate));
        AssertPeaks(EcgReader.Read(Table("II", "{9}"), Rate));
    }

    [Theory]
    [InlineData("-9999")]
    [InlineData("LEAD OFF")]
    [InlineData("#N/A")]
    [InlineData("-1.#IND")]
    [InlineData("9999.99")]
    [InlineData("9.91E+37")]
    public void APlaceholderIsAGap(string mark) =>
        AssertPeaks(
            EcgReader.Read(
                folder.Write(
                    "m.csv",
                    File.ReadAllText(Table("time,II", "{0},{9}")).Replace(",\n", $",{mark}\n", StringComparison.Ordinal)
                )
            )
        );

    [Theory]
    [InlineData("ABP (mmHg),", "II,", ",")]
    [InlineData("", "", " ")]
    public void LeadsMayLieInRows(string first, string second, string separator)
    {
        string Row(Func<double, double> signal) => string.Join(separator, Times().Select(time => $"{signal(time):F4}"));

        AssertPeaks(EcgReader.Read(folder.Write("e.csv", $"{first}{Row(Pressure)}\n{second}{Row(Lead)}\n"), Rate));
    }

    [Theory]
    [InlineData("R peak time (s)\n", 1, "\n", null)]
    [InlineData("", 1, ", ", null)]
    [InlineData("R (ms)\n", 1000, "\n", null)]
    [InlineData("", Rate, "\n", (double)Rate)]
    public void AListOfPeaksIsTakenAsItIs(string title, double perSecond, string separator, double? rateHz) =>
        AssertPeaks(
            EcgReader.Read(
                folder.Write(
                    "r.txt",
                    title + string.Join(separator, Peaks.Select(peak => Math.Round(peak * perSecond, 3)))
                ),
                rateHz
            )
        );

    [Fact]
    public void ALeadCanBeNamedAndAPressureAloneIsNotTakenForOne()
    {
        string path = Table("time,ECG I,ECG II (mV)", "{0},{2},{1}");

        Assert.All(["ii", "ECG II", "Lead II", "2"], lead => AssertPeaks(EcgReader.ReadLead(path, lead)));
        Programs.Cardiac("ecg", path, "--lead", "V1").AssertRefused("no signal 'V1'", "ecg ii");
        Measures.AssertRefused(() => EcgReader.Read(Table("time,ABP", "{0},{2}")), "none of its signals");
        Assert.Contains("pressure", Assert.Single(EcgReader.Read(Table("", "{0},{2}")).Warnings));
        Measures.AssertRefused(() => EcgReader.Read(Table("time,II", "{0},{1}{4}")), "line 702");
    }

    [SkippableFact]
    public void RealLeadsWithWideComplexesHaveTheShapeOfLeads() =>
        Assert.All(Directory.GetFiles(Places.Data("ecg"), "*.hea"), path =>
        {
            Ecg ecg = EcgReader.Read(path);
            Assert.All(ecg.Leads, lead =>
                Assert.InRange(LeadChoice.Spikiness(new("", "", ecg.RateHz, new(lead))), 0.35, 2)
            );
        });

    [Theory]
    [InlineData(8)]
    [InlineData(310)]
    [InlineData(311)]
    public void WfdbsPackedFormatsGiveTheSamples(int format)
    {
        int[] values = [.. Enumerable.Range(0, 600).Select(n => (int)(400 * Math.Sin(n / 9.0)))];
        IEnumerable<byte> Packed(int[] three) =>
            BitConverter.GetBytes(
                format == 311
                    ? (three[0] & 1023) | ((three[1] & 1023) << 10) | ((three[2] & 1023) << 20)
                    : ((three[0] & 1023) << 1)
                        | ((three[2] & 31) << 11)
                        | ((three[1] & 1023) << 17)
                        | (((three[2] >> 5) & 31) << 27)
            );

        folder.Write(
            "r.dat",
            [
                .. format == 8
                    ? values.Zip(values.Prepend(7), (value, before) => (byte)(value - before))
                    : values.Chunk(3).SelectMany(Packed),
            ]
        );
        Ecg ecg = EcgReader.Read(folder.Write("r.hea", $"r 1 {Rate}\nr.dat {format} 2(-4)/mV 10 0 7 0 0 lead II\n"));

        Assert.Equal(values.Select(value => (value + 4) / 2f), ecg.Leads[0]);
    }

    [Fact]
    public void WfdbSignalsMayHaveSeveralSamplesAFrameAndASkew()
    {
        const int SkewFrames = 30;
        IEnumerable<double> frames = Times()
            .Chunk(2)
            .SelectMany(pair =>
                pair.Select(time => 1000 * Lead(time - (2.0 * SkewFrames / Rate))).Prepend(Pressure(pair[0]))
            );
        folder.Write("r.dat", Words(frames));

        AssertPeaks(
            EcgReader.Read(
                folder.Write("r.hea", $"r 2 {Rate / 2} {Samples / 2}\nr.dat 16 1/mmHg\nr.dat 16x2:{SkewFrames} 1000\n")
            )
        );
    }

    [Fact]
    public void WfdbSegmentsAreJoinedWithTheirOwnGainsAndGaps()
    {
        folder.Write("layout.hea", $"layout 2 {Rate} 0\n~ 0 1/mmHg 0 0 0 0 0 ABP\n~ 0 1/mV 0 0 0 0 0 II\n");
        folder.Write("a.hea", $"a 1 {Rate} 1000\na.dat 16 1000/mV 16 0 0 0 0 II\n");
        folder.Write(
            "a.dat",
            Words(Times().Take(1000).Select((time, n) => n is > 800 and < 820 ? short.MinValue : 1000 * Lead(time)))
        );
        folder.Write(
            "b.hea",
            $"b 2 {Rate} 1450\nb.dat 16 1/mmHg 16 0 0 0 0 ABP\nb.dat 16 100(9000)/mV 16 0 0 0 0 II\n"
        );
        folder.Write(
            "b.dat",
            Words(Times().Skip(1050).SelectMany(time => new[] { Pressure(time), 9000 + (100 * Lead(time)) }))
        );

        AssertPeaks(EcgReader.Read(folder.Write("r.hea", $"r/4 2 {Rate} {Samples}\nlayout 0\na 1000\n~ 50\nb 1450\n")));
    }

    [Fact]
    public void EdfPlusKeepsItsRecordsOnsets()
    {
        // Records of 0.2 s from 0.1 s on, of which one between two beats is missing.
        int[] records = [.. Enumerable.Range(0, 49).Where(record => record != 15)];
        static string Fields(int width, params object[] values) =>
            string.Concat(values.Select(value => $"{value}".PadRight(width)));
        static byte[] Record(int record)
        {
            double start = 0.1 + (0.2 * record);
            IEnumerable<double> pressure = Enumerable.Range(0, 10).Select(n => Pressure(start + (n / 50.0)));
            IEnumerable<double> lead = Enumerable.Range(0, 50).Select(n => -1000 * Lead(start + ((double)n / Rate)));
            return
            [
                .. Words(pressure.Concat(lead)),
                .. Encoding.ASCII.GetBytes($"+{start:0.0}\u0014\u0014".PadRight(12, '\0')),
            ];
        }

        string header =
            Fields(8, 0)
            + Fields(80, "X", "X")
            + Fields(8, "01.01.20", "12.00.00", 1024)
            + Fields(44, "EDF+D")
            + Fields(8, -1, 0.2)
            + Fields(4, 3)
            + Fields(16, "ABP", "ECG II", "EDF Annotations")
            + Fields(80, "", "", "")
            + Fields(8, "mmHg", "mV", "", 0, 2, -1, 200, -2, 1)
            + Fields(8, 0, -2000, -32768, 200, 2000, 32767)
            + Fields(80, "", "", "")
            + Fields(8, 10, 50, 6)
            + Fields(32, "", "", "");
        Ecg ecg = EcgReader.Read(
            folder.Write("e.edf", [.. Encoding.ASCII.GetBytes(header), .. records.SelectMany(Record)])
        );

        AssertPeaks(ecg);
        Assert.Equal(Lead(0.4), ecg.Leads[0][75], 0.002);
    }

    public void Dispose() => folder.Dispose();

    private static IEnumerable<double> Times() => Enumerable.Range(0, Samples).Select(n => (double)n / Rate);

    private static byte[] Words(IEnumerable<double> values) =>
        [.. values.SelectMany(value => BitConverter.GetBytes((short)Math.Round(value)))];

    private static double Bell(double since, double width) => Math.Exp(-0.5 * Numbers.Square(since / width));

    private static double Lead(double time) =>
        Peaks.Sum(peak => Bell(time - peak, 0.01) + (0.25 * Bell(time - peak - 0.24, 0.04)))
        + (0.01 * Math.Sin(300 * time));

    private static double Pressure(double time) =>
        75
        + (
            60
            * Peaks
                .Select(peak => Math.Max(time - peak - 0.2, 0))
                .Sum(since => (1 - Bell(since, 0.03)) * Math.Exp(-since / 0.25))
        );

    private static void AssertPeaks(Ecg ecg, bool anyOrigin = false)
    {
        IReadOnlyList<double> found = Heartbeats.Find(ecg).RPeaksSeconds;
        double origin = anyOrigin ? found[0] - Peaks[0] : 0;
        Assert.Equal(Peaks, found.Select(peak => peak - origin), (a, b) => Math.Abs(a - b) < 0.004);
    }

    private string Table(string title, string format, Func<int, bool>? isKept = null)
    {
        string Line(double time, int n) =>
            string.Format(
                format,
                time,
                Math.Round(Lead(time), 4),
                Math.Round(Pressure(time), 2),
                Math.Round(Peaks.Sum(peak => Bell(time - peak - 0.4, 0.1)), 4),
                n switch
                {
                    700 => "bolus 2",
                    1900 => "7",
                    _ => "",
                },
                n,
                new DateTime(2020, 1, 31, 23, 59, 55).AddMilliseconds(300 + (4 * n)),
                time / 60,
                4000 * n,
                n is > 800 and < 830 ? "" : Math.Round(Lead(time), 4),
                1_700_000_000_000 + (4 * n)
            );

        return folder.Write(
            "e.csv",
            string.Join('\n', Times().Select(Line).Where((_, n) => isKept?.Invoke(n) ?? true).Prepend(title))
        );
    }
}
