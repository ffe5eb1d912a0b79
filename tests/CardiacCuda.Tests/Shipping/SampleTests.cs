using CardiacCuda.Tests.Cli;

namespace CardiacCuda.Tests.Shipping;

[Collection(TinyScan.Collection)]
public sealed class SampleTests(TinyScan scan) : IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void TheGatedSampleGivesWhatTheCommandGives() => AssertSameAsCommand("gated", 0.5, "--gating", "ecg");

    [Fact]
    public void TheStreamingSampleGivesWhatTheCommandGives() =>
        AssertSameAsCommand("streaming", 6, "--method", "fdk", "--air", "auto");

    [Fact]
    public void TheCustomRegulariserGivesAHeartThatBeats()
    {
        using Volume volume = Run("regulariser"),
            truth = VolumeFiles.Load(scan["truth/volumes.mha"]);
        double Filling(int bin) => volume.Mean(default, 50, bin);
        Assert.InRange(Filling(0), 0.015, 0.035);
        Assert.True(truth.Mean(default, 50, 0) > truth.Mean(default, 50, 3) + 20);
        Assert.True(Filling(0) > Filling(2) + 2e-4);
    }

    public void Dispose() => folder.Dispose();

    private void AssertSameAsCommand(string sample, double hu, params string[] options)
    {
        Programs
            .Cardiac([
                "reconstruct",
                scan.Folder,
                .. options,
                "--size",
                "128",
                "--spacing",
                "1.2",
                "-o",
                folder["command.mha"],
            ])
            .Succeeded();
        using Volume expected = VolumeFiles.Load(folder["command.mha"]),
            actual = Run(sample);
        Assert.InRange(actual.Rms(expected, 60), 0, hu);
    }

    private Volume Run(string sample)
    {
        Programs
            .Run(Path.Combine(AppContext.BaseDirectory, "Samples"), [sample, scan.Folder, folder["sample.mha"]])
            .Succeeded();
        return VolumeFiles.Load(folder["sample.mha"]);
    }
}
