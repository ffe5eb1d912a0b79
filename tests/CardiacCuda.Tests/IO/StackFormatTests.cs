namespace CardiacCuda.Tests.IO;

/// <summary>The files of write_stacks.py.</summary>
public sealed class PeerStacks : IDisposable
{
    private readonly TempFolder folder = new();

    public PeerStacks() =>
        Programs
            .Run("/usr/bin/python3", [Path.Combine(Places.Root, "tests", "peers", "write_stacks.py"), folder.Path])
            .Succeeded();

    public string this[string name] => folder[name];

    public void Dispose() => folder.Dispose();
}

public sealed class StackFormatTests(PeerStacks stacks) : IClassFixture<PeerStacks>
{
    private const int Frames = 12;
    private const int Columns = 40;
    private const int Rows = 32;

    [Theory]
    [InlineData("plain.npy")]
    [InlineData("fortran.npy")]
    [InlineData("imagej.tif")]
    [InlineData("truncated.tif")]
    [InlineData("rgb.tif")]
    [InlineData("planes.tif")]
    [InlineData("zstd.tif")]
    [InlineData("zstd-big.tif")]
    [InlineData("zstd-floats.tif")]
    [InlineData("deflate-floats.tif")]
    [InlineData("signed")]
    [InlineData("separated")]
    [InlineData("nrrds")]
    [InlineData("niftis")]
    [InlineData("negative")]
    [InlineData("imagej-signed.tif")]
    [InlineData("text.nrrd")]
    [InlineData("only.h5")]
    [InlineData("lzf.h5")]
    [InlineData("zstd.h5")]
    [InlineData("linked.h5")]
    [InlineData("virtual.h5")]
    [InlineData("sinograms.h5")]
    [InlineData("orientation2.tif")]
    [InlineData("orientation3.tif")]
    [InlineData("orientation4.tif")]
    [InlineData("orientation5.tif")]
    [InlineData("orientation6.tif")]
    [InlineData("orientation7.tif")]
    [InlineData("orientation8.tif")]
    [InlineData("strays", "preview.tif")]
    [InlineData("swapped.nrrd", "byte order")]
    [InlineData("unnamed", "show no object")]
    [InlineData("sweeps", "named in 2 ways")]
    [InlineData("swapped-gzip.nrrd", "byte order")]
    [InlineData("swapped.raw", "byte order")]
    public void EveryFormGivesTheSameCounts(string name, string? warning = null)
    {
        using Scan scan = ScanReader.Open(
            stacks[name],
            new() { Raw = name == "swapped.raw" ? new(Columns, Rows, "uint16") : null }
        );

        Assert.Equal((Frames, Columns, Rows), (scan.Frames.Count, scan.Frames.Columns, scan.Frames.Rows));
        Assert.All(Enumerable.Range(0, Frames), frame => Assert.Equal(Counts(frame), Pixels(scan, frame)));
        Assert.Equal(warning is null ? 0 : 1, scan.Warnings.Count);
        Assert.All(scan.Warnings, sentence => Assert.Contains(warning!, sentence));
    }

    [Theory]
    [InlineData("fields")]
    [InlineData("tomo.nxs")]
    [InlineData("big.nxs")]
    [InlineData("bare.nxs")]
    [InlineData("exchange.h5")]
    public void DarkAndFlatFieldsAmongTheFramesCorrectThem(string name)
    {
        using Scan scan = ScanReader.Open(stacks[name], new() { Air = Air.Of(20100) });

        Assert.Equal(Frames, scan.Frames.Count);
        Assert.All([0, 5, 11], frame =>
            Assert.InRange(
                Measures.Rms(Counts(frame).Select(count => MathF.Log(20000 / (count - 100))), Pixels(scan, frame)),
                0,
                1e-5
            )
        );
    }

    // This goes through the built program, because the HDF5 library needs help to work in a native one.
    [Theory]
    [InlineData("tomo.nxs")]
    [InlineData("big.nxs")]
    [InlineData("exchange.h5", "--pixel", "4")]
    public void AnHdf5FileBringsItsAngles(string name, params string[] more)
    {
        var json = Programs
            .Cardiac(["info", stacks[name], "--source-axis", "750", "--source-detector", "1200", .. more, "--json"])
            .Json;

        Assert.Equal(198, (double)json["arcDegrees"]!, 1e-6);
        Assert.Equal(100, (double)json["fieldOfViewMm"]![0]!, 3.0);
        Assert.DoesNotContain(json["warnings"]!.AsArray(), warning => warning!.ToString().Contains("radians"));
    }

    [Theory]
    [InlineData("tomo.nxs")]
    [InlineData("lzf.h5")]
    [InlineData("zstd.h5")]
    [InlineData("virtual.h5")]
    [InlineData("zstd.tif")]
    public void TheBuiltProgramExpandsTheSameFrames(string name)
    {
        Programs.Cardiac("convert", stacks[name], "-o", stacks[$"{name}.mha"]).Succeeded();

        using Scan own = ScanReader.Open(stacks[name]);
        using Scan converted = ScanReader.Open(stacks[$"{name}.mha"]);
        Assert.Equal(Pixels(own, 7), Pixels(converted, 7));
    }

    [Theory]
    [InlineData("swapped-frames", "byte order")]
    [InlineData("dangling.h5", "absent")]
    [InlineData("big-bigtiff.tif", "big-endian BigTIFF")]
    public void WhatCannotBeReadIsNamed(string name, string cause) =>
        Measures.AssertRefused(() => ScanReader.Open(stacks[name]), cause);

    [Theory]
    [InlineData("exchange.h5")]
    [InlineData("text.nrrd")]
    [InlineData("swapped-gzip.nrrd")]
    public void ACutFileIsRefusedAndClosed(string name)
    {
        string cut = stacks[$"cut-{name}"];
        File.WriteAllBytes(cut, File.ReadAllBytes(stacks[name])[..300]);

        Measures.AssertRefused(() => ScanReader.Open(cut), name, "damaged");
        Assert.Null(Record.Exception(() => File.Open(cut, FileMode.Open, FileAccess.Write, FileShare.None).Dispose()));
    }

    [Fact]
    public void ColourIsRefused()
    {
        using Scan scan = ScanReader.Open(stacks["coloured.tif"]);

        Measures.AssertRefused(() => Pixels(scan, 0), "coloured.tif", "colour");
    }

    private static float[] Counts(int frame) =>
        [
            .. Enumerable
                .Range(0, Columns * Rows)
                .Select(pixel => 1000f + (700 * frame) + (40 * (pixel / Columns)) + (13 * (pixel % Columns))),
        ];

    private static float[] Pixels(Scan scan, int frame)
    {
        float[] pixels = new float[Columns * Rows];
        scan.Frames.Read(frame, pixels);
        return pixels;
    }
}
