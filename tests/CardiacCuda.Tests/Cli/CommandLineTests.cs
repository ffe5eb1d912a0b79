using System.Text.Json.Nodes;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Tests.Cli;

public sealed class CommandLineTests(SmallScan scan) : IClassFixture<SmallScan>, IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void ASimulatedScanReconstructsToItsTruth()
    {
        Outcome outcome = Programs.Cardiac(
            "reconstruct",
            scan["scan.json"],
            "-o",
            folder["4d.nii.gz"],
            "--bins",
            "4",
            "--size",
            "48",
            "--spacing",
            "3",
            "--json"
        );
        JsonNode json = outcome.Json;
        Assert.Equal("gated", (string?)json["method"]);
        Assert.Contains("gated", outcome.Errors);
        Assert.StartsWith("cpu", (string?)json["device"]);
        Assert.Empty(json["warnings"]!.AsArray());
        Assert.InRange((double)json["seconds"]!["backproject"]!, 1e-6, (double)json["seconds"]!["total"]!);
        using Volume volume = VolumeFiles.Load(folder["4d.nii.gz"]),
            truth = VolumeFiles.Load(scan["truth/volumes.mha"]);
        Assert.Equal(truth.Grid, volume.Grid);
        Assert.All([0, 1, 3], bin =>
            Assert.Equal(bin, Enumerable.Range(0, 4).MinBy(other => volume.Rms(truth, 60, bin, other)))
        );
    }

    [Fact]
    public void PartsCanBeNamedOneByOneAndUnitsChosen()
    {
        string[] job =
        [
            "reconstruct",
            scan["frames.mha"],
            "--geometry",
            scan["geometry.txt"],
            "--air",
            "50000",
            "--size",
            "20,24,8",
            "--spacing",
            "3",
            "--center",
            "-6,3,0",
        ];
        Assert.Equal(
            "fdk",
            (string?)
                Programs
                    .Cardiac([.. job, "-o", folder["hu.mha"], "--water", "0.025", "--method", "fdk", "--json"])
                    .Json["method"]
        );
        Assert.Equal(
            0,
            Programs
                .Cardiac([
                    .. job,
                    "-o",
                    folder["mu.mha"],
                    "--units",
                    "mu",
                    "--water",
                    "0.025",
                    "--method",
                    "fdk",
                    "--phases",
                    scan["phases.txt"],
                ])
                .Status
        );
        using Volume hu = VolumeFiles.Load(folder["hu.mha"]),
            mu = VolumeFiles.Load(folder["mu.mha"]);
        Assert.Equal(new Grid(20, 24, 8, new(3, 3, 3), new(-6, 3, 0)), hu.Grid);
        Assert.InRange(
            Measures.Rms(hu.ToArray(), mu.ToArray().Select(value => (value / 0.025f * 1000) - 1000)),
            0,
            0.01
        );
    }

    [Fact]
    public void WithoutAGridTheFieldOfViewIsCovered()
    {
        JsonNode info = Programs.Cardiac("info", scan[""], "--json").Json,
            json = Programs.Cardiac("reconstruct", scan[""], "-o", folder["v.mha"], "--method", "fdk", "--json").Json;
        Assert.Equal(
            (320, 155, 120, 4),
            ((int)info["frames"]!, (int)info["columns"]!, (int)info["rows"]!, (int)info["sweeps"]!)
        );
        Assert.Equal(
            (double)info["fieldOfViewMm"]![0]!,
            (double)json["size"]![0]! * (double)json["spacingMm"]![0]!,
            2.0
        );
    }

    [Fact]
    public void RtkXmlTakesItsPixelsFromTheStack()
    {
        string xml = folder.Write(
            "g.xml",
            "<RTKThreeDCircularGeometry version='3'><SourceToIsocenterDistance>800</SourceToIsocenterDistance><SourceToDetectorDistance>1200</SourceToDetectorDistance>"
                + string.Concat(
                    Enumerable
                        .Range(0, 120)
                        .Select(n =>
                            $"<Projection><GantryAngle>{3 * n}</GantryAngle><ProjectionOffsetX>12</ProjectionOffsetX></Projection>"
                        )
                )
                + "</RTKThreeDCircularGeometry>"
        );
        using (var truth = new Volume(Grid.Cube(64, 3)))
        {
            Renderer.Voxelise(
                [Solid.Ball(0.02, new(30, -15, 9), 45)],
                truth,
                0,
                ValueScale.Of(Units.Hounsfield, 0.02),
                1
            );
            truth.Save(folder["ball.nii"]);
        }

        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "project",
                    folder["ball.nii"],
                    "-o",
                    folder["p.mha"],
                    "--geometry",
                    xml,
                    "--detector",
                    "150,110",
                    "--pixel",
                    "2.5"
                )
                .Status
        );
        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "reconstruct",
                    folder["p.mha"],
                    "--geometry",
                    xml,
                    "-o",
                    folder["v.mha"],
                    "--size",
                    "64",
                    "--spacing",
                    "3"
                )
                .Status
        );
        using Volume volume = VolumeFiles.Load(folder["v.mha"]);
        Assert.InRange(volume.Mean(new(30, -15, 9), 35), -5, 5);
        Assert.InRange(volume.Mean(new(-40, 15, 9), 15), -1005, -995);

        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "project",
                    folder["ball.nii"],
                    "-o",
                    folder["m.mha"],
                    "--geometry",
                    xml,
                    "--detector",
                    "150,110",
                    "--pixel",
                    "2.5",
                    "--mip"
                )
                .Status
        );
        using Volume maxima = VolumeFiles.Load(folder["m.mha"]);
        Assert.Equal((-1000, 0), (Math.Round(maxima.ToArray().Min()), Math.Round(maxima.ToArray().Max())));
    }

    [Theory]
    [InlineData("--size 0", "--size")]
    [InlineData("--size 8,8", "--size")]
    [InlineData("--spacing -1", "--spacing")]
    [InlineData("--spacing 0,75", "--spacing")]
    [InlineData("--size 20000 --spacing 0.01", "memory")]
    [InlineData("--size 8 --spacing 1 --center 0,0,900", "field of view")]
    [InlineData("--phase 1.5", "--phase")]
    [InlineData("--method fdk --bins 4", "--bins")]
    [InlineData("--window cosine --width 0.000001 --phase 0.5", "--width")]
    [InlineData("--threads 0", "--threads")]
    [InlineData("--memory lots", "--memory")]
    [InlineData("--memory 1M", "too small")]
    [InlineData("--air dark", "--air")]
    [InlineData("--air none", "intensities")]
    [InlineData("--filter sharp", "sharp")]
    [InlineData("--device tpu", "tpu")]
    [InlineData("--sise 8", "--sise")]
    [InlineData("--geometry missing.txt", "missing.txt")]
    public void BadOptionsEndWithStatusTwoAndNoOutput(string options, string cause)
    {
        Programs
            .Cardiac(["reconstruct", scan["scan.json"], "-o", folder["v.mha"], "--json", .. options.Split(' ')])
            .AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    [Fact]
    public void BadFilesAreNamed()
    {
        Outcome With(params string[] options) =>
            Programs.Cardiac(["reconstruct", scan["scan.json"], "-o", folder["v.mha"], .. options]);
        With("--phases", folder.Write("few.txt", string.Join('\n', File.ReadLines(scan["phases.txt"]).Skip(1))))
            .AssertRefused("few.txt", "319 phases", "320 frames");
        MatrixText.Write(folder["many.txt"], Phantom.Views(Phantom.Steps(0, 200, 321)).Views);
        With("--geometry", folder["many.txt"]).AssertRefused("many.txt", "321 matrices", "320 frames");
        With("--geometry", scan["frames.mha"]).AssertRefused("frames.mha", "not a text file");
        Programs
            .Cardiac("reconstruct", scan["frames.mha"], "-o", folder["v.mha"])
            .AssertRefused("frames.mha", "--geometry");
        Programs.Cardiac("reconstruct", folder["absent"], "-o", folder["v.mha"]).AssertRefused("absent", "no such");
        Programs.Cardiac("reconstruct", scan["scan.json"], "-o", folder["v.png"]).AssertRefused("v.png", ".mha");
        Programs.Cardiac("reconstruct", scan["scan.json"], "-o", folder["no/v.mha"]).AssertRefused("v.mha", "folder");
        Programs
            .Cardiac("reconstruct", scan["scan.json"], "-o", scan["frames.mha"])
            .AssertRefused("frames.mha", "replace the input");
        Programs.Cardiac("rebuild").AssertRefused("rebuild");
    }

    [Fact]
    public void CtrlCEndsWithStatus130AndKeepsTheEarlierOutput()
    {
        folder.Write("v.mha", "earlier");
        using var process = Programs.Start(
            Programs.Published,
            [
                "reconstruct",
                scan["scan.json"],
                "-o",
                folder["v.mha"],
                "--size",
                "700",
                "--device",
                "cpu",
                "--threads",
                "1",
            ]
        );
        Assert.StartsWith("Phase", process.StandardError.ReadLine());
        Programs.Run("sh", ["-c", $"kill -TERM {process.Id}"]);
        Assert.Equal(130, Programs.Finish(process).Status);
        Assert.Equal(["v.mha"], folder.Names);
        Assert.Equal("earlier", File.ReadAllText(folder["v.mha"]));
    }

    [Fact]
    public void AWriteThatFailsHalfWayKeepsTheEarlierOutput()
    {
        folder.Write("v.mha", "earlier");
        Outcome outcome = Programs.Run(
            "bash",
            [
                "-c",
                "trap '' XFSZ; ulimit -f 100; exec \"$@\"",
                "-",
                Programs.Published,
                "reconstruct",
                scan["scan.json"],
                "-o",
                folder["v.mha"],
                "--size",
                "64",
                "--device",
                "cpu",
            ],
            ("DOTNET_EnableWriteXorExecute", "0")
        );
        Assert.Equal(1, outcome.Status);
        Assert.Contains("v.mha: it could not be written", outcome.Errors);
        Assert.Equal(["v.mha"], folder.Names);
        Assert.Equal("earlier", File.ReadAllText(folder["v.mha"]));
    }

    [SkippableFact]
    public void TheBenchmarkTimesItsPeer()
    {
        Places.RequireFull();
        JsonNode json = Programs
            .Run(Programs.Published, ["bench", "--quick", "--only", "fdk", "--json", "--device", "cpu"])
            .Json;
        Assert.Equal(
            (double)json["fdk"]!["plastimatchSeconds"]! / (double)json["fdk"]!["seconds"]!,
            (double)json["fdk"]!["timesPlastimatch"]!,
            1e-9
        );
    }

    [SkippableFact]
    public void TheBenchmarkRunsAllItsPartsAndLeavesAnAbsentPeerEmpty()
    {
        Places.RequireFull();
        JsonNode json = Programs.Run(Programs.Published, ["bench", "--quick", "--json", "--device", "cpu"]).Json;
        Assert.True((double)json["backproject"]![0]!["gups"]! > 0);
        Assert.Equal(
            CardiacCuda.Cli.Bench.Workbench.Find("rabbitRunner-GCC") is null,
            json["backproject"]![0]!["fastRabbitGups"] is null
        );
        Assert.Equal(2, json["memory"]!.AsArray().Count);
        Assert.All(json["threads"]!.AsObject(), method => Assert.True((bool)method.Value!["isSame"]!, method.Key));
    }

    public void Dispose() => folder.Dispose();
}
