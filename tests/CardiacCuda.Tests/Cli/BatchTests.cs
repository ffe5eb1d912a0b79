using System.Text;
using System.Text.Json.Nodes;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Tests.Cli;

[Collection(TinyScan.Collection)]
public sealed class BatchTests : IDisposable
{
    private readonly TempFolder folder = new();

    public BatchTests(TinyScan scan) => scan.CopyTo(folder["p1"]);

    [Fact]
    public void ABadScanStopsNothingAndARerunDoesOnlyWhatChanged()
    {
        const string Manifest =
            "name,scan,method,size,spacing,format\na,p1,fdk,24,6,mha\nbad,absent.dcm,fdk,24,6,mha\nb,p1/scan.json,gated,24,6,mha\nworse,p1,best,24,6,mha\n";
        Assert.Equal("done failed done failed", Statuses(Manifest, 1));
        Programs
            .Cardiac(
                "reconstruct",
                folder["p1"],
                "--method",
                "gated",
                "--size",
                "24",
                "--spacing",
                "6",
                "-o",
                folder["alone.mha"]
            )
            .Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["alone.mha"]), File.ReadAllBytes(folder["out/b/volume.mha"]));
        string[][] table = Table();
        Assert.Equal(["name", "a", "bad", "b", "worse"], table.Select(row => row[0]));
        Assert.Contains("absent.dcm: there is no such file", table[2][^1]);
        Assert.Contains("best", table[4][^1]);

        Assert.Equal("skipped failed skipped failed", Statuses(Manifest, 1));
        string good = string.Join(
            '\n',
            Manifest
                .Split('\n')
                .Where(line =>
                    !line.StartsWith("bad", StringComparison.Ordinal)
                    && !line.StartsWith("worse", StringComparison.Ordinal)
                )
        );
        Assert.Equal(
            "done skipped",
            Statuses(good = good.Replace("fdk,24,6,mha", "fdk,20,6,nii", StringComparison.Ordinal), 0)
        );
        Assert.Equal(["job.json", "volume.nii"], Directory.GetFiles(folder["out/a"]).Select(Path.GetFileName).Order());

        File.Delete(folder["out/b/volume.mha"]);
        Assert.Equal("skipped done", Statuses(good, 0));
        File.WriteAllText(folder["out/a/job.json"], "{");
        Assert.Equal("done skipped", Statuses(good, 0));

        // Only scan.json names this file.
        File.AppendAllText(folder["p1/geometry.txt"], "\n");
        Assert.Equal("done done", Statuses(good, 0));
    }

    [Theory]
    [InlineData(
        "m.csv",
        "\uFEFFScan;Size;Spacing;No extrapolation;#note\r\n\r\np1\\scan.json;16;7,5;Yes;whatever\r\n;;;;\r\n"
    )]
    [InlineData("m.csv", "sep=;\n--scan; size; spacing; no_extrapolation\n p1; \"16,16,16\"; 7.5; TRUE\n#p2;1;1;no\n")]
    [InlineData(
        "m.csv",
        "Cohort \"B\", spring\nSite;Erlangen\n\n\"scan\";size;spacing;no-extrapolation\np1;16;7,5;WAHR\n"
    )]
    [InlineData("m.txt", "scan\tsize\tspacing\tno-extrapolation\np1/\t16\t7.5\t1")]
    [InlineData(
        "m.json",
        """{ "settings": { "size": 99, "spacing": 7.5, "no-extrapolation": true, "bins": 2 }, "scans": [{ "scan": "p1", "size": [16, 16, 16], "bins": null },] }"""
    )]
    public void ManifestsAreReadAsPeopleWriteThem(string name, string text)
    {
        CardiacCuda.Cli.Cohorts.Job job = Assert.Single(
            CardiacCuda.Cli.Cohorts.Job.Read(folder.Write(name, text), folder["out"])
        );
        string[] command = Assert.Single(job.Commands);
        Assert.Equal("p1", job.Name);
        Assert.StartsWith(folder["p1"], command[1]);
        Assert.Matches("^--no-extrapolation --size 16(,16,16)? --spacing 7.5$", string.Join(' ', command[4..]));
    }

    [Fact]
    public void MeasuringOnePhaseIsRefusedBeforeItIsReconstructed() =>
        Measures.AssertRefused(
            () =>
                _ = CardiacCuda
                    .Cli.Cohorts.Job.Read(folder.Write("m.csv", "scan,method,function\np1,gated,yes"), folder["out"])[0]
                    .Commands,
            "4-D"
        );

    [Fact]
    public void ScansOfOneNameAreToldApartByTheirFolders() =>
        Assert.Equal(
            ["a-run", "b-run", "b-other"],
            CardiacCuda
                .Cli.Cohorts.Job.Read(
                    folder.Write("m.csv", "scan\n/x/a/run.dcm\n/x/b/run.dcm\nb/other.nii.gz"),
                    folder["out"]
                )
                .Select(job => job.Name)
        );

    [Theory]
    [InlineData("scan,sise\np1,4", "'sise' is no setting")]
    [InlineData("p1\np2", "must be 'scan'")]
    [InlineData("scan", "lists no scan")]
    [InlineData("scan,size\np1,4,4,4", "line 2")]
    [InlineData("scan,size\n,4", "entry 1 has no 'scan'")]
    [InlineData("scan,name\np1,../up", "cannot name a folder")]
    [InlineData("scan\np1\np1", "two scans")]
    [InlineData("scan,size,Size\np1,4,5", "two columns")]
    [InlineData("""{ "scans": [3] }""", "must be an object")]
    [InlineData("""{ "scan": ["p1"] }""", "\"scans\"")]
    public void AManifestThatCannotBeMeantIsRefusedBeforeAnyWork(string text, string cause)
    {
        Programs.Cardiac("batch", folder.Write("m.txt", text), "-o", folder["out"]).AssertRefused("m.txt", cause);
        Assert.False(Path.Exists(folder["out"]));
    }

    [Fact]
    public void NamesStayTextInTheTable()
    {
        string[] names = ["=1+1", "@SUM(A1)", "-2", "a,\"b\";ü"];
        Statuses(
            new JsonObject
            {
                ["scans"] = new JsonArray([
                    .. names.Select(name => new JsonObject { ["name"] = name, ["scan"] = name }),
                ]),
            }.ToJsonString(),
            1
        );
        Assert.Equal(["'=1+1", "'@SUM(A1)", "'-2", "a,\"b\";ü"], Table().Skip(1).Select(row => row[0]));
        Assert.Equal(Table().Skip(1).Select(row => row[0]), Table().Skip(1).Select(row => row[1]));
        Assert.Equal(Encoding.UTF8.GetPreamble(), File.ReadAllBytes(folder["out/results.csv"])[..3]);
    }

    [Fact]
    public void TwoBatchesDoNotShareAFolder()
    {
        using var held = new FileStream(
            Path.Combine(Directory.CreateDirectory(folder["out"]).FullName, ".lock"),
            FileMode.Create,
            FileAccess.ReadWrite,
            FileShare.None
        );
        Programs
            .Cardiac("batch", folder.Write("m.csv", "scan\np1"), "-o", folder["out"])
            .AssertRefused("another batch");
    }

    [Theory]
    [InlineData("--method", "fdk")]
    [InlineData("--bins", "2", "--streak", "0")]
    public void AVolumeBeyondTheLimitIsWrittenInPieces(params string[] method)
    {
        string[] job = ["reconstruct", folder["p1"], .. method, "--size", "128,128,160", "--spacing", "1.5", "--json"];
        Assert.Null(Programs.Cardiac([.. job, "-o", folder["whole.mha"]]).Json["pieces"]);
        Assert.True(
            (int)Programs.Cardiac([.. job, "-o", folder["pieces.nii.gz"], "--memory", "9M"]).Json["pieces"]! >= 3
        );
        using Volume whole = VolumeFiles.Load(folder["whole.mha"]),
            pieces = VolumeFiles.Load(folder["pieces.nii.gz"]);
        Assert.InRange(whole.Rms(pieces), 0, 0.05);
    }

    [Fact]
    public void PiecesAreRightWhenTheOrbitTurnsAboutAnotherAxis()
    {
        var turn = Matrix3.Rotation(new(1, 0, 0), Math.PI / 2);
        using Scan scan = Phantom
            .Narrow.Moved(turn)
            .Scan(Phantom.Views(Phantom.Steps(0, 200, 40), view => view.Moved(turn)));
        using var device = new CpuDevice();
        using Volume whole = Phantom.Reconstruct(scan);
        var pieces = new FdkPieces(device, new(), scan, null, Phantom.Grid, 3, 1, default);
        Assert.InRange(
            Measures.Rms(
                whole.ToArray(),
                [.. Enumerable.Range(0, 3).SelectMany(piece => pieces.Make(piece, null).ToArray())]
            ),
            0,
            0.05
        );
    }

    [Fact]
    public void SplittingRefusesWhatNeedsTheWholeVolume() =>
        Programs
            .Cardiac("reconstruct", folder["p1"], "--method", "tv4d", "--split", "-o", folder["v.mha"])
            .AssertRefused("--split", "tv4d");

    public void Dispose() => folder.Dispose();

    private string[][] Table() =>
        [
            .. CsvTable
                .Read("", TextFile.Read(folder["out/results.csv"]), cell => cell == "scan")
                .Select(row => row.Cells),
        ];

    private string Statuses(string manifest, int status)
    {
        Outcome outcome = Programs.Cardiac(
            "batch",
            folder.Write("manifest.txt", manifest),
            "-o",
            folder["out"],
            "--json"
        );
        Assert.True(status == outcome.Status, outcome.Errors);
        return string.Join(' ', JsonNode.Parse(outcome.Output)!["scans"]!.AsArray().Select(scan => scan!["status"]));
    }
}
