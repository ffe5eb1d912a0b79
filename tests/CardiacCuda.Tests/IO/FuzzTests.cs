using System.Text;
using CardiacCuda.IO.Text;
using CsCheck;

namespace CardiacCuda.Tests.IO;

/// <summary>Seeded properties, and damaged files for every parser. CARDIAC_TEST_FUZZ sets how many of each.</summary>
public sealed class FuzzTests : IDisposable
{
    private const long MostBytes = 64 << 20;

    private static readonly int Rounds = int.Parse(Environment.GetEnvironmentVariable("CARDIAC_TEST_FUZZ") ?? "150");
    private static readonly string[] Words =
    [
        "-1",
        "0",
        "1e308",
        "NaN",
        "2147483647",
        "99999",
        "32767",
        "1e-320",
        "",
        "\n",
        ",",
        ";",
        "\"",
        ":",
        "%",
        "none",
        "\\u0000",
        "\\ud800",
        "[",
        "<a>",
    ];

    private readonly TempFolder folder = new();

    [Fact]
    public void AnyListIsReadBackInAnyStyle()
    {
        var styles = Gen.Select(
            Gen.OneOfConst(" ", "\t", ";", ",", " | "),
            Gen.Bool,
            Gen.OneOfConst("\n", "\r\n", "\r", "\n\n"),
            Gen.OneOfConst(Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.Latin1),
            Gen.Bool
        );
        var cases = Gen.Select(Gen.Int[1, 9999].Array[4, 30], styles);
        var random = new PCG(1, 2);
        for (int round = 0; round < Rounds; round++)
        {
            (int[] steps, (string separator, bool comma, string end, Encoding encoding, bool titled)) = cases.Generate(
                random,
                null,
                out _
            );
            IEnumerable<string> lines = steps.Select(
                (step, n) =>
                    $"{n}{separator}{$"{step / 1e4:0.0000}".Replace('.', comma && separator != "," ? ',' : '.')}"
            );
            string text = string.Join(end, titled ? lines.Prepend($"n°{separator}phase") : lines);
            Assert.Equal(
                steps.Select(step => step / 1e4),
                FrameLists.ReadPhases(folder.Write("p.txt", [.. encoding.Preamble, .. encoding.GetBytes(text)]))
            );
        }
    }

    [Fact]
    public void AnyVolumeAndAnyViewComeBack()
    {
        var cases = Gen.Select(
            Gen.Int[2, 6].Array[4],
            Gen.Int[1, 400].Array[6],
            Gen.OneOfConst("v.mha", "v.mhd", "v.nii", "v.nii.gz", "v.nrrd", "v.nhdr"),
            Gen.OneOfConst([.. GeometryFile.Formats.Except([GeometryFile.Rtk, GeometryFile.RtkAboutY])])
        );
        var random = new PCG(3, 4);
        for (int round = 0; round < Rounds; round++)
        {
            (int[] size, int[] n, string name, string format) = cases.Generate(random, null, out _);
            using var volume = new Volume(
                new(
                    size[0],
                    size[1],
                    size[2],
                    new Vector3D(n[0], n[1], n[2]) * 0.125,
                    new(n[3] - 200, n[4] - 200, n[5] - 200)
                ),
                size[3] - 1
            );
            volume[1, 0, 1, volume.Bins - 1] = round;
            volume.Save(folder[name]);
            using Volume back = VolumeFiles.Load(folder[name]);
            Assert.Equal((volume.Grid, 0), (back.Grid, volume.Rms(back)));

            ScanGeometry views = Phantom.Views(Phantom.Steps(n[0], n[0] + 200, 5), view =>
                view.Moved(Matrix3.Rotation(new Vector3D(n[1], n[2], n[3]).Unit, n[4]))
            );
            string path = folder[format == "cavarev" ? "g.bin" : "g.txt"];
            GeometryFile.Write(path, format, views, n[5] / 100.0);
            Assert.All(views.Views.Zip(new GeometryFile(path).On(views.Columns, views.Rows, null).Views), pair =>
                Assert.Equal(pair.First.Project(new(50, -30, 20)).Row, pair.Second.Project(new(50, -30, 20)).Row, 1e-3)
            );
        }
    }

    [Theory]
    [InlineData("s.mha")]
    [InlineData("s.nii")]
    [InlineData("s.nii.gz")]
    [InlineData("s.nrrd")]
    [InlineData("s.rct")]
    [InlineData("s.tif")]
    [InlineData("p/frame000000.pfm")]
    [InlineData("p/frame000000.txt")]
    [InlineData("scan.json")]
    [InlineData("geometry.txt")]
    [InlineData("phases.txt")]
    [InlineData("times.txt")]
    [InlineData("ecg.csv")]
    [InlineData("g.astra")]
    [InlineData("g.conrad-table")]
    [InlineData("g.conrad-xml")]
    [InlineData("g.bin")]
    [InlineData("g.rtk")]
    [InlineData("e.hea")]
    [InlineData("plan")]
    [InlineData("d/slice00000.dcm")]
    public async Task DamageIsReadOrRefusedInLittleMemory(string name)
    {
        WriteSamples();
        byte[] sample = await File.ReadAllBytesAsync(folder[name]);
        Read(name);
        await Task.Run(() =>
            {
                for (int seed = 0; seed < Rounds; seed++)
                {
                    folder.Write(name, Damaged(sample, new(seed)));
                    long before = GC.GetAllocatedBytesForCurrentThread();
                    Exception? error = Record.Exception(() => Read(name));
                    Assert.True(error is null or InvalidInputException, $"seed {seed}: {error}");
                    Assert.True(
                        GC.GetAllocatedBytesForCurrentThread() - before < MostBytes,
                        $"seed {seed} took too much memory"
                    );
                }
            })
            .WaitAsync(TimeSpan.FromSeconds(300 + Rounds));
    }

    [Fact]
    public void EndlessNestingIsRefused()
    {
        Measures.AssertRefused(
            () => _ = new GeometryFile(folder.Write("g.xml", string.Concat(Enumerable.Repeat("<a>", 1 << 20)))),
            "nested"
        );
        Measures.AssertRefused(
            () => ScanReader.Open(folder.Write("s.json", "{\"frames\":" + new string('[', 1 << 20))),
            "JSON"
        );
    }

    public void Dispose() => folder.Dispose();

    // Headers come first, so most damage goes there.
    private static byte[] Damaged(byte[] sample, Random random)
    {
        var bytes = new List<byte>(sample);
        for (int edits = random.Next(1, 4); edits > 0 && bytes.Count > 0; edits--)
        {
            int at = random.Next(random.Next(3) == 0 ? bytes.Count : Math.Min(bytes.Count, 400)),
                kind = random.Next(8),
                digits = bytes.Skip(at).TakeWhile(value => char.IsAsciiDigit((char)value)).Count();
            (int removed, byte[] added) = kind switch
            {
                0 => (bytes.Count - at, []),
                1 => (Math.Min(random.Next(20), bytes.Count - at), []),
                2 or 3 => (1, [(byte)random.Next(256)]),
                4 => (1, [random.GetItems<byte>([0, 1, 127, 128, 255], 1)[0]]),
                _ => (digits, Encoding.ASCII.GetBytes(Words[random.Next(Words.Length)])),
            };
            bytes.RemoveRange(at, removed);
            bytes.InsertRange(at, added);
        }

        return [.. bytes];
    }

    private void Read(string name)
    {
        if (name is "e.hea" or "plan" or ['d', '/', ..])
        {
            object read =
                name == "e.hea" ? EcgReader.Read(folder[name])
                : name == "plan" ? PlanFile.Read(folder[name])
                : VolumeFiles.Load(folder["d"]);
            (read as IDisposable)?.Dispose();
            return;
        }

        using Scan scan = ScanReader.Open(
            folder[
                name is ['p', '/', ..] ? "p"
                : name is ['s', '.', ..] ? name
                : "scan.json"
            ],
            new() { GeometryFile = name is ['g', '.', ..] ? folder[name] : null }
        );
        scan.Frames.Read(scan.Frames.Count - 1, new float[scan.Frames.Pixels]);
        _ = scan.Geometry?.Orbit;
        (CardiacCuda.IO.Images.SliceImage.Handles(name) ? VolumeFiles.Load(folder[name]) : null)?.Dispose();
    }

    private void WriteSamples()
    {
        ScanGeometry views = new Protocol(4, 8, 6, 40, 200, 5, 1).Geometry();
        using Scan scan = new(FrameSource.FromMemory(Measures.Noise(4 * 8 * 6, 1), 8, 6), views)
        {
            Phases = [0.1, 0.4, 0.7, 0],
            TimesSeconds = [0, 0.2, 0.4, 0.6],
            Ecg = new([Measures.Noise(100, 2)], 50),
        };
        ScanWriter.Write(scan, folder["scan.json"], 1, null, default);
        Array.ForEach(["s.mha", "s.nii", "s.nii.gz", "s.nrrd", "s.tif"], name =>
            scan.Frames.Save(folder[name], 40, 1, null, default)
        );
        Array.ForEach(GeometryFile.Formats, format =>
            GeometryFile.Write(folder[format == "cavarev" ? "g.bin" : "g." + format], format, views, 40)
        );
        RabbitCt.Write(folder["s.rct"], views, scan.Frames, default);
        PlastimatchFolder.Write(folder["p"], views, scan.Frames, 40, default);
        using var volume = new Volume(Grid.Cube(2, 1));
        volume.SaveDicom(folder["d"]);
        folder.Write(
            "g.rtk",
            "<RTKThreeDCircularGeometry version='3'><SourceToIsocenterDistance>800</SourceToIsocenterDistance><SourceToDetectorDistance>1200</SourceToDetectorDistance>"
                + string.Concat(
                    Enumerable.Range(0, 4).Select(n => $"<Projection><GantryAngle>{60 * n}</GantryAngle></Projection>")
                )
                + "</RTKThreeDCircularGeometry>"
        );
        folder.Write("e.hea", "e 2 100 200\ne.dat 212 200/mV 11 1024 0 0 0 II\ne.dat 212 200 11 1024 0 0 0 V5\n");
        folder.Write("e.dat", new byte[600]);
        folder.Write("plan", "{\"delaysSeconds\": [0, 0.25], \"sweepSeconds\": 4, \"frames\": 100, \"bpm\": 60}");
    }
}
