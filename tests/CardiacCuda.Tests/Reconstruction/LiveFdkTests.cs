namespace CardiacCuda.Tests.Reconstruction;

public sealed class LiveFdkTests : IDisposable
{
    private static readonly ScanGeometry Views = Phantom.Views(Phantom.Steps(0, 200, 67));

    private readonly CpuDevice device = new();

    [Theory]
    [InlineData(false, 1.5)]
    [InlineData(true, 3)]
    public void PushedLineIntegralsGiveTheVolumeOfAStoredScan(bool wide, double hu)
    {
        using Scan scan = (wide ? Phantom.Wide : Phantom.Narrow).Scan(Views);
        using Volume stored = Phantom.Reconstruct(scan),
            live = Push(scan, Air.None, device);
        Assert.InRange(live.Rms(stored, 85), 0, hu);
        Assert.InRange(live.Rms(stored), 0, 4 * hu);
        Assert.Equal(stored.Report.Warnings, live.Report.Warnings);
    }

    [Fact]
    public void AirThatOnlyLaterFramesShowIsTakenIntoAccount()
    {
        // From the front the body fills the detector, and the sweep starts there.
        ScanGeometry views = Phantom.Views(Phantom.Steps(90, 290, 67));
        ushort[] counts = Array.ConvertAll(Phantom.Body(175, 95).Frames(views), value =>
            (ushort)Math.Round(60000 * Math.Exp(-value))
        );
        int pixels = views.Columns * views.Rows;
        Assert.True(counts[..pixels].Max() < 10000);
        using LiveFdk live = new Fdk(device).Start(views, Air.Auto, Phantom.Grid);
        counts.Chunk(pixels).ToList().ForEach(frame => live.Push(frame));
        using Volume pushed = live.Finish();
        using Volume stored = Phantom.Reconstruct(
            new(
                FrameSource.FromMemory(Array.ConvertAll(counts, count => (float)count), views.Columns, views.Rows),
                views
            )
            {
                Air = Air.Auto,
            }
        );
        Assert.InRange(pushed.Rms(stored, 85), 0, 5);
        Assert.Equal(stored.Report.Warnings, pushed.Report.Warnings);
    }

    [Fact]
    public void ADeviceThatNeedsSeveralSlabsKeepsTheFrames()
    {
        using Scan scan = Phantom.Wide.Scan(Views);
        using var small = new CpuDevice(new() { MemoryBytes = 3_050_000, Threads = 1 });
        using Volume whole = Push(scan, Air.None, device),
            split = Push(scan, Air.None, small);
        Assert.InRange(whole.Rms(split), 0, 0.05);
    }

    [Fact]
    public void MisuseIsRefusedAndStoppingEarlyDoesNotHang()
    {
        float[] frame = Phantom.Narrow.Frames(Phantom.Views([0]));
        Measures.AssertRefused(
            () => new Fdk(device).Start(Views, Air.None, Grid.Cube(8, 1, new(5000, 0, 0))),
            "field of view"
        );
        using var stop = new CancellationTokenSource();
        LiveFdk live = new Fdk(device).Start(Views, Air.None, Phantom.Grid, stop.Token);
        Measures.AssertRefused(() => live.Push(frame.AsSpan(1)), "248×192");
        live.Push(frame);
        Measures.AssertRefused(() => live.Finish(), "67 views", "only 1 frames");
        stop.Cancel();
        Assert.ThrowsAny<OperationCanceledException>(() => live.Push(frame));
        live.Dispose();
        Assert.Throws<InvalidOperationException>(() => live.Push(frame));
    }

    [Fact]
    public void FramesOfTheWrongKindAreRefused()
    {
        using Scan scan = Phantom.Narrow.Scan(Views);
        Measures.AssertRefused(() => Push(scan, Air.Of(50000), device), "look like line integrals");
    }

    public void Dispose() => device.Dispose();

    private static Volume Push(Scan scan, Air air, Device on)
    {
        float[] frame = new float[scan.Frames.Pixels];
        using LiveFdk live = new Fdk(on).Start(scan.Geometry!, air, Phantom.Grid);
        for (int n = 0; n < scan.Frames.Count; n++)
        {
            scan.Frames.Read(n, frame);
            live.Push(frame);
        }

        return live.Finish();
    }
}
