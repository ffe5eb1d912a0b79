using System.Text;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Tests.IO;

public sealed class TextInputTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("0.75\n0.5\n0\n0.08\n")]
    [InlineData("0,75\r\n0,5\r\n0\r\n0,08")]
    [InlineData("75\n50\n0\n8\n")]
    [InlineData("75%\n50 %\n0%\n8%\n")]
    [InlineData("75,0\n50,0\n0,0\n8,0\n")]
    [InlineData("\uFEFFphase\n\n0.75\n0.5\n\n0\n0.08\n\n\n")]
    [InlineData("Patient 7, run 2\n# made by hand\nframe,phase\n0,0.75\n1,0.5\n2,0\n3,0.08\n")]
    [InlineData("1;0,75;\n2;0,5;\n3;0;\n4;0,08;\n;;\n")]
    [InlineData("0,75\n1,50\n2,0\n3,8\n")]
    [InlineData("0\t0,75\n1\t0,5\n2\t0\n3\t0,08\n")]
    [InlineData("0 0,75\n1 0,5\n2 0\n3 0,08\n")]
    [InlineData("\"frame\",\"phase\"\n\"0\",\"0,75\"\n\"1\",\"0,5\"\n\"2\",\"0\"\n\"3\",\"0,08\"\n")]
    [InlineData("frame time phase\n0 0.0 0.75\n1 0.1 0.5 # late\n2 0.2 0\n3 0.3 8e-2\n")]
    [InlineData("frame,phase,remark\n0,0.75,checked\n1,0.5,\n2,0,late\n3,0.08,checked\n")]
    [InlineData("2 0\n0 0.75\n3 0.08\n1 0.5\n")]
    [InlineData("0.75, 0.5, 0, 0.08")]
    [InlineData("0.75\r0.5\r0\r0.08\r")]
    public void PhasesAreReadHoweverTheyAreWritten(string text) =>
        Assert.Equal(
            [0.75, 0.5, 0, 0.08],
            FrameLists.ReadPhases(folder.Write("phases.txt", text)).Select(phase => Math.Round(phase, 12))
        );

    [Theory]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    [InlineData("latin1")]
    public void OtherEncodingsAreRead(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        Assert.Equal(
            [0.25, 0.5],
            FrameLists.ReadPhases(
                folder.Write(
                    "phases.txt",
                    [.. encoding.GetPreamble(), .. encoding.GetBytes("Herzphase für Müller\r\n0,25\r\n0,5\r\n")]
                )
            )
        );
    }

    [Theory]
    [InlineData("", "empty")]
    [InlineData("phase\n", "no rows")]
    [InlineData("0.1\n0.2x\n0.3\n", "line 2")]
    [InlineData("0.1\nNaN\n0.3\n", "line 2")]
    [InlineData("0 0.1\n1\n2 0.3\n", "line 2")]
    [InlineData("0.5\n3.1\n6.2\n", "frame 1")]
    [InlineData("0.5\n-0.1\n", "frame 1")]
    [InlineData("frame,phase\n0,\n1,\n2,\n", "frames' numbers")]
    [InlineData("0.1 0.2\n0.3 0.4\n", "which holds")]
    public void BadPhasesAreRefusedWithTheCause(string text, string cause) =>
        Measures.AssertRefused(() => FrameLists.ReadPhases(folder.Write("phases.txt", text)), "phases.txt", cause);

    [Fact]
    public void TimesAreNoPhases() =>
        Measures.AssertRefused(
            () =>
                FrameLists.ReadPhases(
                    folder.Write("t.txt", string.Join('\n', Enumerable.Range(0, 99).Select(n => 1 + (0.21 * n))))
                ),
            "only rise"
        );

    [Theory]
    [InlineData("0\n0.033\n0.066\n")]
    [InlineData("0\n33\n66\n")]
    [InlineData("frame;time (ms)\n0;0\n1;33\n2;66\n")]
    public void TimesAreSeconds(string text) =>
        Assert.Equal([0, 0.033, 0.066], FrameLists.ReadTimes(folder.Write("times.txt", text)));

    [Theory]
    [InlineData("1.5\t30,400\t1,234,567.25")]
    [InlineData("1,5;30.400;1.234.567,25")]
    [InlineData("1.5,\"30,400\",\"1,234,567.25\"")]
    public void ThousandsMayBeGrouped(string text) =>
        Assert.Equal([1.5, 30400, 1234567.25], new NumberTable(folder.Write("table.txt", text)).Rows[0]);

    [Theory]
    [InlineData(12, " ", false)]
    [InlineData(12, ",", true)]
    [InlineData(4, "\t", false)]
    [InlineData(1, "", false)]
    public void MatricesAreReadInEveryShape(int width, string separator, bool numbered)
    {
        IReadOnlyList<ProjectionMatrix> views = Phantom.Views([0, 20, 50]).Views;
        string text = string.Join(
            '\n',
            views
                .SelectMany(view => view.ToArray())
                .Chunk(width)
                .Select((line, n) => (numbered ? n + separator : "") + string.Join(separator, line))
        );
        Assert.All(views.Zip(new GeometryFile(folder.Write("geometry.txt", text)).Views), pair =>
            Assert.InRange((pair.First.Source - pair.Second.Source).Length, 0, 1e-9)
        );
    }

    [SkippableTheory]
    [InlineData("elekta.xml")]
    [InlineData("varian.xml")]
    public void RtkParametersGiveRtksOwnMatrices(string name)
    {
        string path = Places.Data($"geometry/{name}");
        var bare = new GeometryFile(
            folder.Write(
                "bare.xml",
                System.Text.RegularExpressions.Regex.Replace(File.ReadAllText(path), "<Matrix>[^<]*</Matrix>", "")
            )
        );
        Assert.All(new GeometryFile(path).Views.Zip(bare.Views), pair =>
            Assert.All(pair.First.ToArray().Zip(pair.Second.ToArray()), values =>
                Assert.Equal(values.First, values.Second, 1e-4)
            )
        );
    }

    [Theory]
    [InlineData("<RTKThreeDCircularGeometry><Projection>", "well-formed")]
    [InlineData("<Other/>", "<Other>")]
    [InlineData(
        "<RTKThreeDCircularGeometry><Projection><GantryAngle>x</GantryAngle></Projection></RTKThreeDCircularGeometry>",
        "'x'"
    )]
    [InlineData(
        "<RTKThreeDCircularGeometry><RadiusCylindricalDetector>900</RadiusCylindricalDetector><Projection/></RTKThreeDCircularGeometry>",
        "cylindrical"
    )]
    [InlineData("1 0 0 0 0 1 0 0 0 0 1 5\n1 0 0 0 2 0 0 0 0 0 1 5\n", "frame 1 is singular")]
    [InlineData("1 0 0 0 0 1 0 0 0 0 1\n", "twelve")]
    public void BadGeometriesAreRefusedWithTheCause(string text, string cause) =>
        Measures.AssertRefused(() => _ = new GeometryFile(folder.Write("geometry", text)), folder["geometry"], cause);

    [Theory]
    [InlineData("""{"version": 2, "frames": "a.mha", "new": 1}""", "version 2")]
    [InlineData("""{"frames": "a.mha", "geometery": "g.txt"}""", "'geometry'")]
    [InlineData("""{"frames": 3}""", "'frames'")]
    [InlineData("""{"frames": "a.mha", "air": "bright"}""", "'air'")]
    [InlineData("""{"frames": "a.mha" """, "line 1")]
    public void BadScanJsonIsRefusedWithTheCause(string text, string cause) =>
        Measures.AssertRefused(() => ScanReader.Open(folder.Write("scan.json", text)), "scan.json", cause);

    [Fact]
    public void VersionOneOfScanJsonOpensWhole()
    {
        (string frames, ScanParts parts) = ScanJson.Read(
            folder.Write(
                "scan.json",
                """
                {"version": 1, "description": "any", "frames": "in\\frames.mha", "geometry": "g.xml", "phases": "p.txt", "times": "t.txt",
                 "ecg": "e.csv", "air": 4000, "inverted": true, "pixelMm": 0.3}
                """
            )
        );
        Assert.Equal(Path.Combine(folder.Path, "in", "frames.mha"), frames);
        Assert.Equal(
            new ScanParts
            {
                GeometryFile = folder["g.xml"],
                PhasesFile = folder["p.txt"],
                TimesFile = folder["t.txt"],
                EcgFile = folder["e.csv"],
                Air = Air.Of(4000),
                Inverted = true,
                PixelMm = 0.3,
            },
            parts
        );
    }

    public void Dispose() => folder.Dispose();
}
