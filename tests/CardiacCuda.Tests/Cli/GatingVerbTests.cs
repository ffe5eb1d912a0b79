using System.Text.Json.Nodes;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Tests.Cli;

public sealed class GatingVerbTests(SmallScan scan) : IClassFixture<SmallScan>, IDisposable
{
    private readonly TempFolder folder = new();

    private JsonNode Truth => JsonNode.Parse(File.ReadAllText(scan["truth/rhythm.json"]))!;

    private string[] Bare => [scan["frames.mha"], "--geometry", scan["geometry.txt"], "--air", "50000"];

    [Fact]
    public void TheEcgGivesTheTruePeaksAndPhases()
    {
        JsonNode json = Programs
            .Cardiac("ecg", scan["ecg.csv"], "--times", scan["times.txt"], "-o", folder["ecg.png"], "--json")
            .Json;
        double[] found = Numbers(json["rPeaksSeconds"]);
        Assert.All(Numbers(Truth["rPeaksSeconds"])[1..^1], peak =>
            Assert.Contains(found, time => Math.Abs(time - peak) < 0.003)
        );
        Assert.Equal((double)Truth["heartRateBpm"]!, (double)json["heartRateBpm"]!, 0.5);
        Assert.All(FrameLists.ReadPhases(scan["phases.txt"]).Zip(Numbers(json["phases"])), pair =>
            Assert.InRange(CardiacCuda.Numbers.WrapSigned(pair.First - pair.Second), -0.005, 0.005)
        );
        Assert.Equal(300, SixLabors.ImageSharp.Image.Identify(folder["ecg.png"]).Height);
    }

    [Theory]
    [InlineData("ecg")]
    [InlineData("image")]
    [InlineData("kymogram")]
    public void GateChoosesOneFrameAnAngleNearTheRest(string method)
    {
        JsonNode json = Programs
            .Cardiac(
                "gate",
                scan["scan.json"],
                "--method",
                method,
                "-o",
                folder["gate.png"],
                "--save-phases",
                folder["p.txt"],
                "--json"
            )
            .Json;
        Assert.Equal((double)Truth["heartRateBpm"]!, (double)json["heartRateBpm"]!, 1.0);
        Assert.Equal(Numbers(json["phases"]), FrameLists.ReadPhases(folder["p.txt"]));
        Assert.Equal(method == "image", json["confidence"] is not null);
        AssertNearRest(json);
        Assert.NotNull(json["bestPhase"]);
        Assert.Equal(900, SixLabors.ImageSharp.Image.Identify(folder["gate.png"]).Height);
    }

    [Theory]
    [InlineData("--graph m1")]
    [InlineData("--graph m2")]
    [InlineData("--graph m3")]
    [InlineData("--graph m4")]
    [InlineData("--graph m5")]
    [InlineData("--graph m4 --distance correlation")]
    [InlineData("--graph m4 --distance svd")]
    public void ThePapersMethodsGateToo(string options)
    {
        JsonNode json = Programs.Cardiac(["gate", scan["scan.json"], "--json", .. options.Split(' ')]).Json;
        Assert.Empty(json["warnings"]!.AsArray());
        Assert.Null(json["bestPhase"]);
        AssertNearRest(json, options.EndsWith("svd", StringComparison.Ordinal) ? 0.24 : 0.18);
    }

    [Fact]
    public void TheHeartsRegionFollowsTheHeart()
    {
        using Scan opened = ScanReader.Open(scan["scan.json"]);
        using var device = new CpuDevice();
        Sketches sketches = ImageGating.Analyse(opened, device).Sketches;
        HeartRegion region = new ProjectionGraph(sketches, device, false, FrameDistance.Euclidean, default).Region;
        double pitch = 2 * sketches.Orbit!.FieldRadiusMm / sketches.Width;
        Assert.InRange(region.Width * pitch, 70, 160);
        Assert.InRange(region.Height * pitch, 70, 160);
        Assert.InRange(double.Hypot(region.Cosine, region.Sine) * pitch, 0, 25);
    }

    [Theory]
    [InlineData("ecg")]
    [InlineData("image")]
    [InlineData("image without times")]
    public void ReconstructNeedsNoPhasesAndNoChosenPhase(string from)
    {
        string[] grid = ["--size", "48", "--spacing", "3", "--json"];
        string[] parts = from switch
        {
            "ecg" => ["--ecg", scan["ecg.csv"], "--times", scan["times.txt"]],
            "image" => ["--times", scan["times.txt"]],
            _ => [],
        };
        JsonNode json = Programs.Cardiac(["reconstruct", .. Bare, .. parts, .. grid, "-o", folder["found.mha"]]).Json;
        Assert.Equal(("gated", from.Split(' ')[0]), ((string?)json["method"], (string?)json["gating"]));
        Assert.Equal(
            0,
            Programs.Cardiac(["reconstruct", .. Bare, .. grid, "--method", "fdk", "-o", folder["all.mha"]]).Status
        );
        using Volume found = VolumeFiles.Load(folder["found.mha"]),
            all = VolumeFiles.Load(folder["all.mha"]),
            truth = VolumeFiles.Load(scan["truth/volumes.mha"]);
        Assert.InRange(found.Rms(truth, 60, 0, 3), 0, 0.9 * all.Rms(truth, 60, 0, 3));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(0.77, true)]
    public void AnEcgOnAnotherClockIsNoticedInFourD(double pace, bool warned)
    {
        FrameLists.Write(
            folder["times.txt"],
            [
                .. File.ReadLines(scan["times.txt"])
                    .Where(line => !line.StartsWith('#'))
                    .Select(line => pace * double.Parse(line)),
            ]
        );
        JsonNode json = Programs
            .Cardiac([
                "reconstruct",
                .. Bare,
                "--ecg",
                scan["ecg.csv"],
                "--times",
                folder["times.txt"],
                "--bins",
                "2",
                "--size",
                "8",
                "-o",
                folder["v.mha"],
                "--json",
            ])
            .Json;
        Assert.Equal(warned, json["warnings"]!.ToJsonString().Contains("share one clock"));
    }

    [Fact]
    public void AStillHeartIsRefusedByGateAndReconstructedPlainly()
    {
        Assert.Equal(
            0,
            Programs.Cardiac("simulate", "-o", folder["still"], "--bpm", "0", "--binning", "8", "--size", "8").Status
        );
        string[] still =
        [
            folder["still/frames.mha"],
            "--geometry",
            folder["still/geometry.txt"],
            "--times",
            folder["still/times.txt"],
        ];
        Programs.Cardiac(["gate", .. still, "--method", "image"]).AssertRefused("frames.mha", "nothing beats");
        Assert.Equal(
            "fdk",
            (string?)
                Programs.Cardiac(["reconstruct", .. still, "-o", folder["v.mha"], "--size", "16", "--json"]).Json[
                    "method"
                ]
        );
        Programs
            .Cardiac("gate", folder["still"], "--graph", "m1", "--phase", "0.5")
            .AssertRefused("--phase", "--graph");
        Programs.Cardiac(["gate", .. Bare, "--ecg", scan["ecg.csv"]]).AssertRefused("--times");
    }

    [Fact]
    public void SimulateFollowsAPlan()
    {
        JsonNode plan = Programs
            .Cardiac(
                "plan",
                "--sweeps",
                "3",
                "--bpm",
                "75",
                "--phase",
                "0.4",
                "--frames",
                "101",
                "-o",
                folder["plan.json"],
                "--json"
            )
            .Json;
        Assert.Equal(0.096, (double)plan["phaseSpread"]!, 0.002);
        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "simulate",
                    "-o",
                    folder["scan"],
                    "--plan",
                    folder["plan.json"],
                    "--variability",
                    "0",
                    "--binning",
                    "16",
                    "--size",
                    "8"
                )
                .Status
        );
        JsonNode gate = Programs.Cardiac("gate", folder["scan"], "--phase", "0.4", "--json").Json;
        Assert.Equal((double)plan["phaseSpread"]!, (double)gate["phaseSpread"]!, 1e-4);
        Assert.Equal(303, gate["phases"]!.AsArray().Count);
    }

    public void Dispose() => folder.Dispose();

    private static double[] Numbers(JsonNode? list) => [.. list!.AsArray().Select(value => (double)value!)];

    // Frames of four sweeps taken at random would be 0.29 of a cycle RMS from any phase.
    private void AssertNearRest(JsonNode json, double spread = 0.18)
    {
        double[] phases = FrameLists.ReadPhases(scan["phases.txt"]),
            frames = Numbers(json["frames"]);
        Assert.Equal(
            Enumerable.Range(0, 80),
            frames.Select(frame => (int)frame / 80 % 2 == 0 ? (int)frame % 80 : 79 - ((int)frame % 80))
        );
        Assert.InRange(
            Math.Sqrt(
                frames.Average(frame =>
                    CardiacCuda.Numbers.Square(
                        CardiacCuda.Numbers.WrapSigned(phases[(int)frame] - (double)Truth["restPhase"]!)
                    )
                )
            ),
            0,
            spread
        );
    }
}
