using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.Cli;

public sealed class MethodVerbTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void CompensationSavesAndTakesItsMotionAndDrawsBeforeAndAfter()
    {
        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "simulate",
                    "-o",
                    folder["scan"],
                    "--binning",
                    "5",
                    "--contrast",
                    "coronaries",
                    "--photons",
                    "60000",
                    "--size",
                    "8",
                    "--bins",
                    "1"
                )
                .Status
        );
        string[] job =
        [
            "reconstruct",
            folder["scan"],
            "-o",
            folder["v.mha"],
            "--size",
            "64",
            "--spacing",
            "2",
            "--phase",
            "0.75",
            "--json",
        ];
        JsonNode json = Programs
            .Cardiac([
                .. job,
                "--method",
                "moco",
                "--iterations",
                "1",
                "--save-motion",
                folder["motion.mha"],
                "--warps",
                folder["warps.json"],
                "--picture",
                folder["mip.png"],
            ])
            .Json;
        JsonNode bin = JsonNode.Parse(File.ReadAllText(folder["warps.json"]))!["bins"]![0]!,
            warp = bin["warps"]![0]!;
        Assert.InRange((int)json["usedFrames"]!, 100, 133);
        Assert.Equal((0.75, (int)json["usedFrames"]!), ((double)bin["phase"]!, bin["warps"]!.AsArray().Count));
        Assert.Equal((int)warp["size"]![0]! * (int)warp["size"]![1]!, warp["dx"]!.AsArray().Count);
        Assert.True(SixLabors.ImageSharp.Image.Identify(folder["mip.png"]).Height > 400);

        Assert.InRange((double)json["motionMm"]!, 5, 30);
        Assert.InRange((double)json["breathMm"]!, 0, 1);

        // The fields give the same image again, and the warps nearly the same.
        using Volume estimated = VolumeFiles.Load(folder["v.mha"]);
        double Difference(params string[] words)
        {
            Programs.Cardiac([.. job, .. words]).Succeeded();
            using Volume other = VolumeFiles.Load(folder["v.mha"]);
            Console.WriteLine("DIFF " + other.Rms(estimated));
            return other.Rms(estimated);
        }

        Assert.InRange(Difference("--method", "moco", "--motion", folder["motion.mha"]), 0, 1);
        Assert.InRange(Difference("--method", "moco", "--motion", folder["warps.json"]), 1, 2);

        string[] moco = [.. job, "--method", "moco"];
        Programs
            .Cardiac([.. moco, "--motion", folder["motion.mha"], "--iterations", "2"])
            .AssertRefused("--iterations");
        Programs.Cardiac([.. moco, "--motion", folder["scan/scan.json"]]).AssertRefused("not a file of warps");
        Programs.Cardiac([.. moco, "--save-motion", folder["m.nii"]]).AssertRefused(".mha");
        Programs.Cardiac([.. moco, "--preset", "paper", "--save-motion", folder["m.mha"]]).AssertRefused("--warps");
        Programs.Cardiac([.. job, "--warps", folder["w.json"]]).AssertRefused("--warps", "moco");
        Programs
            .Cardiac([.. job, "--method", "moco", "--warps", folder["scan/scan.json"]])
            .AssertRefused("replace the input");
        Programs.Cardiac([.. job, "--method", "tv4d", "--filter", "hann"]).AssertRefused("--filter");
    }

    public void Dispose() => folder.Dispose();
}
