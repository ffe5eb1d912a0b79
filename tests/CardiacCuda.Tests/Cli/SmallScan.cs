namespace CardiacCuda.Tests.Cli;

/// <summary>A small scan that <c>cardiac simulate</c> wrote, shared by a class of tests.</summary>
public sealed class SmallScan : IDisposable
{
    private readonly TempFolder folder = new();

    public SmallScan() =>
        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "simulate",
                    "-o",
                    folder.Path,
                    "--protocol",
                    "four-sweeps",
                    "--binning",
                    "4",
                    "--frames",
                    "80",
                    "--bpm",
                    "66",
                    "--bins",
                    "4",
                    "--size",
                    "48",
                    "--spacing",
                    "3"
                )
                .Status
        );

    public string this[string name] => folder[name];

    public void Dispose() => folder.Dispose();
}
