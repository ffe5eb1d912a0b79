using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;

namespace CardiacCuda.Tests.IO;

/// <summary>The formats of other toolkits, written here from their descriptions or by the toolkit, and through <c>convert</c>.</summary>
public sealed class FormatTests : IDisposable
{
    private static readonly Protocol Small = new(40, 60, 44, 6, 200, 5, 1);
    private static readonly ScanGeometry Views = Phantom.Views(
        Phantom.Steps(0, 200, 40),
        view => Phantom.Shifted(1.5)(view.Moved(Matrix3.Rotation(new(1, 0, 0), 0.05))),
        Small
    );
    private static readonly float[] Frames = Phantom.Narrow.Frames(Views);
    private static readonly Grid Voxels = Grid.Cube(16, 8);

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("s.nrrd", "g.txt", "", "")]
    [InlineData("s.nhdr", "g.txt", "astra", "")]
    [InlineData("s.tif", "g.txt", "conrad-table", "")]
    [InlineData("s.nii.gz", "g.xml", "", "")]
    [InlineData("s.raw", "g.bin", "cavarev", "--raw float32 --detector 60,44")]
    [InlineData("s.rct", "", "", "")]
    [InlineData("s.json", "", "", "")]
    [InlineData("folder", "", "plastimatch", "")]
    public void AConvertedScanGivesTheSameVolume(string frames, string geometry, string format, string options)
    {
        using Scan scan = new(FrameSource.FromMemory(Frames, 60, 44), Views);
        ScanWriter.Write(scan, folder["scan.json"], 1, null, default);
        string[] named = format == "" ? [] : ["--format", format];
        Assert.Equal(
            0,
            Programs
                .Cardiac(["convert", folder["scan.json"], "-o", folder[frames], .. geometry == "" ? named : []])
                .Status
        );
        Assert.Equal(
            0,
            geometry == ""
                ? 0
                : Programs
                    .Cardiac([
                        "convert",
                        folder["geometry.txt"],
                        "--detector",
                        "60,44",
                        "-o",
                        folder[geometry],
                        .. named,
                    ])
                    .Status
        );
        Assert.Equal(
            "fdk",
            (string?)
                Programs
                    .Cardiac([
                        "reconstruct",
                        folder[frames],
                        .. geometry == "" ? Array.Empty<string>() : ["--geometry", folder[geometry]],
                        .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries),
                        "-o",
                        folder["v.mha"],
                        "--size",
                        "16",
                        "--spacing",
                        "8",
                        "--json",
                    ])
                    .Json["method"]
        );
        using Volume expected = Phantom.Reconstruct(scan, Voxels),
            actual = VolumeFiles.Load(folder["v.mha"]);
        Assert.InRange(expected.Rms(actual), 0, 0.05);
    }

    [Theory]
    [InlineData("g.txt", "0 -800 0  0 400 0  2 0 0  0 0 -3")]
    [InlineData(
        "projtable.txt",
        "projtable.txt version 3\r\nWed Dec 07 09:58:01 2005\r\n\r\n# format: angle / entries of projection matrices\r\n1\r\n\r\n@ 1\r\n-99.5 0.2\r\n600 29.5 0 23600\r\n0 21.5 -400 17200\r\n0 1 0 800\r\n"
    )]
    [InlineData(
        "Conrad.xml",
        "<?xml version='1.0'?><java class='java.beans.XMLDecoder'><object><void property='geometry'><array length='1'><void index='0'><object><void property='PMatrixSerialization'>"
            + "<string>[[600.0 29.5 0.0 2.36E4]; [0.0 21.5 -400.0 17200.0]; [0.0 1.0 0.0 800.0]]</string></void></object></void></array></void></object></java>"
    )]
    public void AstraAndConradPutAPointOnItsPixel(string name, string text)
    {
        (double column, double row) = new GeometryFile(folder.Write(name, text))
            .On(60, 44, null)
            .Views.Single()
            .Project(new(20, 0, 10));
        Assert.Equal((44.5, 16.5), (Math.Round(column, 6), Math.Round(row, 6)));
    }

    [Fact]
    public void ADetachedHeaderDoesNotReplaceTheInputsData()
    {
        using var frames = FrameSource.FromMemory(Frames, 60, 44);
        frames.Save(folder["s.mhd"], 6, 1, null, default);
        string[] circle = ["--source-axis", "800", "--source-detector", "1200", "--arc", "200", "--pixel", "6"];
        Programs
            .Cardiac(["reconstruct", folder["s.mhd"], "-o", folder["s.nhdr"], .. circle])
            .AssertRefused("replace the input s.raw");
        Programs
            .Cardiac([
                "reconstruct",
                folder["s.raw"],
                "--raw",
                "float32",
                "--detector",
                "60,44",
                "-o",
                folder["s.mhd"],
                .. circle,
            ])
            .AssertRefused("replace the input s.raw");
        Programs.Cardiac("convert", folder["s.mhd"], "-o", folder["s.raw"]).AssertRefused("replace the input");
        Assert.Equal(MemoryMarshal.AsBytes<float>(Frames).ToArray(), File.ReadAllBytes(folder["s.raw"]));
    }

    [Fact]
    public void CavarevNeedsNoOptions()
    {
        float[] frames = new float[2 * 960 * 960];
        frames[(960 * 960) + (960 * 5) + 7] = 3;
        float[] matrices = [.. Views.Views.Take(2).SelectMany(view => view.ToArray()).Select(value => (float)value)];
        string Write(string name, float[] values) => folder.Write(name, MemoryMarshal.AsBytes<float>(values).ToArray());
        using Scan scan = ScanReader.Open(
            Write("seq.bin", frames),
            new() { GeometryFile = Write("matrices.bin", matrices), PhasesFile = Write("heart.bin", [0.25f, 0.5f]) }
        );
        Assert.Equal((2, 1.5f, 0.5), (scan.Frames.Count, scan.Frames.Mean()[7, 5], scan.Phases![1]));
        Assert.InRange((scan.Geometry!.Views[1].Source - Views.Views[1].Source).Length, 0, 1e-3);
        Measures.AssertRefused(
            () => ScanReader.Open(folder["seq.bin"], new() { Raw = new(961, 960) }),
            "961×960",
            "no whole number"
        );
    }

    [Fact]
    public void RabbitCtsFilteredFramesAreOnlyBackprojected()
    {
        // Rows of a smooth wave, and the benchmark's formula for a voxel.
        static float Wave(double column, double row) => (float)(Math.Sin(column / 5) * (1 + (row / 40)));
        using var frames = FrameSource.FromMemory(
            Enumerable.Range(0, Frames.Length).Select(n => Wave(n % 60, n / 60 % 44)).ToArray(),
            60,
            44
        );
        ScanGeometry circle = Small.Geometry();
        RabbitCt.Write(folder["r.rct"], circle, frames, default);
        using Scan scan = ScanReader.Open(folder["r.rct"]);
        using Volume volume = Phantom.Reconstruct(scan, Voxels, new() { Units = Units.PerMillimetre });
        (Vector3D Position, float Value)[] voxels = [.. volume.Ball(default, 50)];
        Assert.InRange(
            Measures.RelativeError(
                [
                    .. voxels.Select(voxel =>
                        circle.Views.Sum(view =>
                            Wave(view.Project(voxel.Position).Column, view.Project(voxel.Position).Row)
                            / Numbers.Square(view.Depth(voxel.Position) / view.Depth(default))
                        )
                    ),
                ],
                [.. voxels.Select(voxel => voxel.Value)]
            ),
            0,
            0.01
        );
        Programs.Cardiac("gate", folder["r.rct"]).AssertRefused("filtered already");
    }

    [Fact]
    public void PlastimatchsOwnProjectionsShowTheBallWhereItWas()
    {
        Assert.Equal(
            0,
            Programs
                .Run(
                    "plastimatch",
                    [
                        "synth",
                        "--pattern",
                        "sphere",
                        "--output",
                        folder["ball.mha"],
                        "--dim",
                        "40 40 40",
                        "--volume-size",
                        "200 200 200",
                        "--center",
                        "30 10 -20",
                        "--radius",
                        "25",
                    ]
                )
                .Status
        );
        Assert.Equal(
            0,
            Programs
                .Run(
                    "plastimatch",
                    [
                        "drr",
                        "-t",
                        "pfm",
                        "-a",
                        "40",
                        "-N",
                        "9",
                        "-r",
                        "70 60",
                        "-z",
                        "350 300",
                        "-O",
                        folder["p/image"],
                        "-I",
                        folder["ball.mha"],
                    ]
                )
                .Status
        );
        using Scan scan = ScanReader.Open(folder["p"]);
        using Volume volume = Phantom.Reconstruct(scan, Grid.Cube(40, 4), new() { Units = Units.PerMillimetre });
        Vector3D[] inside =
        [
            .. volume
                .Ball(default, 80)
                .Where(voxel => voxel.Value > volume.Mean(new(30, 10, -20), 5) / 2)
                .Select(voxel => voxel.Position),
        ];
        Assert.InRange(
            ((inside.Aggregate((a, b) => a + b) * (1.0 / inside.Length)) - new Vector3D(30, 10, -20)).Length,
            0,
            1
        );
    }

    [Fact]
    public void ACircleCanBeGivenByOptionsAlone()
    {
        using var frames = FrameSource.FromMemory(
            Phantom.Narrow.Frames(Phantom.Views(Phantom.Steps(20, -180, 133))),
            Phantom.Protocol.Columns,
            Phantom.Protocol.Rows
        );
        frames.Save(folder["f.mha"], Phantom.Protocol.PixelMm, 1, null, default);

        // Those views' angle is the source's, from x, and they are seen from the source: mirrored, or upside down in a turned detector.
        string[] job =
        [
            "reconstruct",
            folder["f.mha"],
            "-o",
            folder["v.mha"],
            "--size",
            "64",
            "--spacing",
            "3",
            "--source-axis",
            "800",
            "--source-detector",
            "1200",
        ];
        Assert.Equal(0, Programs.Cardiac([.. job, "--arc", "-200", "--start", "-70", "--detector-turn", "180"]).Status);
        using Volume volume = VolumeFiles.Load(folder["v.mha"]);
        Assert.InRange(Phantom.Narrow.Moved(Matrix3.Diagonal(new(1, 1, -1))).WorstHu(volume), 0, 5);
        Programs.Cardiac(job).AssertRefused("--arc");
    }

    [Fact]
    public void ASlicerSequenceIsReadFromCompressedNrrd()
    {
        using var file = new MemoryStream();
        file.Write(
            Encoding.ASCII.GetBytes(
                "NRRD0005\r\n# note\r\ntype: short\r\ndimension: 4\r\nspace: right-anterior-superior\r\nsizes: 2 3 1 2\r\nspace directions: none (2, 0,0) (0,-1,0) (0,0,5)\r\n"
                    + "kinds: list domain domain domain\r\nendian: big\r\nencoding: gzip\r\nspace origin: (10,20,30)\r\naxis 0 index type:=numeric\r\n\r\n"
            )
        );
        using (var gzip = new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true))
        {
            gzip.Write([.. Enumerable.Range(0, 12).SelectMany(n => new byte[] { 0, (byte)n })]);
        }

        using Volume volume = VolumeFiles.Load(folder.Write("s.seq.nrrd", file.ToArray()));
        Assert.Equal(new Grid(3, 1, 2, new(2, 1, 5), new(-12, -20, 32.5)), volume.Grid);
        Assert.Equal([4, 2, 0, 10, 8, 6, 5, 3, 1, 11, 9, 7], volume.ToArray());
    }

    [Fact]
    public void AWorkbookIsReadLikeItsText()
    {
        string script =
            "import openpyxl as o; b = o.Workbook(); b.active.append(['Exported for the scan']); s = b.create_sheet('Run'); s.append([None, 'Run 7']); s.append([]); s.append([None, 'Frame', 'Phase'])\n"
            + "for n, p in enumerate([0.1, '0,35', '60%', 0.85]): s.append([None, n, p])\n"
            + $"b.save('{folder["one.xlsx"]}'); b.copy_worksheet(s); b.save('{folder["two.xlsx"]}')";
        Assert.Equal(0, Programs.Run("/usr/bin/python3", ["-c", script]).Status);
        Assert.Equal([0.1, 0.35, 0.6, 0.85], CardiacCuda.IO.Text.FrameLists.ReadPhases(folder["one.xlsx"]));
        Measures.AssertRefused(
            () => CardiacCuda.IO.Text.FrameLists.ReadPhases(folder["two.xlsx"]),
            "'Run'",
            "'Run Copy'"
        );
    }

    public void Dispose() => folder.Dispose();
}
