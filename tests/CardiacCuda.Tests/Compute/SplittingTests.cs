namespace CardiacCuda.Tests.Compute;

public sealed class SplittingTests
{
    private static readonly Scan Tilted = Phantom.Wide.Scan(
        Phantom.Views(Phantom.Steps(0, 200, 133), view => view.Moved(Matrix3.Rotation(new(1, 0, 0), 0.1)))
    );
    private static readonly double[] Phases = [.. Enumerable.Range(0, 133).Select(n => n * 0.047 % 1)];

    [Theory]
    [InlineData(0, 3_400_000)]
    [InlineData(2, 26_000_000)]
    public void ALimitOnMemoryChangesNothing(int dropped, long bytes)
    {
        Volume Run(long? limit, out int reads)
        {
            using var device = new CpuDevice(new() { MemoryBytes = limit, Threads = 1 });
            using var counting = new Counting(Tilted.Frames);
            Volume volume = new Fdk(device, new() { DroppedViews = dropped }).Reconstruct(
                new(counting, Tilted.Geometry),
                Gate.Bins(Phases, 2),
                Phantom.Grid
            );
            reads = counting.Reads;
            return volume;
        }

        using Volume whole = Run(null, out int once),
            split = Run(bytes + 700_000, out int often);
        Assert.True(often > once + 50, "the limit must force several slabs");
        Assert.InRange(whole.Rms(split), 0, 0.05);
    }

    [Theory]
    [InlineData(5, null)]
    [InlineData(40, null)]
    [InlineData(5, 12_000_000L)]
    public void ThreadsChangeNothing(int threads, long? bytes)
    {
        using CpuDevice one = new(new() { Threads = 1, MemoryBytes = bytes }),
            many = new(new() { Threads = threads, MemoryBytes = bytes });
        using Volume a = new Fdk(one).Reconstruct(Tilted, Phantom.Grid),
            b = new Fdk(many).Reconstruct(Tilted, Phantom.Grid);
        Assert.Equal(a.ToArray(), b.ToArray());
    }

    [Fact]
    public void MoreThreadsThanViewsChangeNothingInTheSolver()
    {
        float[] Solve(int threads)
        {
            using var device = new CpuDevice(new() { Threads = threads });
            using var space = new VolumeSpace(device, Tilted.Geometry!, Grid.Cube(24, 7), 3);
            DeviceVolume image = space.Create();
            var solver = new PrimalDual(
                image,
                new ProjectionFit(space, Tilted, [.. Phases.Select((phase, n) => n % 30 == 0 ? phase : double.NaN)]),
                new TotalVariation(space, 1, 1)
            );
            Array.ForEach(new int[4], _ => solver.Iterate());
            using Volume volume = image.Read();
            return volume.ToArray();
        }

        Assert.Contains(Solve(1), value => value > 0);
        Assert.Equal(Solve(1), Solve(16));
    }

    [Fact]
    public void TooLittleMemoryIsRefused()
    {
        using var device = new CpuDevice(new() { MemoryBytes = 1 << 20 });
        Measures.AssertRefused(() => new Fdk(device).Reconstruct(Tilted, Phantom.Grid), "too small", "--memory");
    }

    [Fact]
    public void AGridBeyondTheMachineIsRefusedBeforeAnyWork()
    {
        using var counting = new Counting(Tilted.Frames);
        Measures.AssertRefused(
            () => Phantom.Reconstruct(new(counting, Tilted.Geometry), Grid.Cube(30000, 0.005)),
            "30000×30000×30000",
            "GiB"
        );
        Assert.Equal(0, counting.Reads);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ProjectingInSlabsChangesNothing(bool maximum)
    {
        using Volume volume = Phantom.Reconstruct(Tilted, options: new() { Units = Units.PerMillimetre });
        List<float> Project(long? bytes)
        {
            using var device = new CpuDevice(new() { MemoryBytes = bytes });
            var frames = new List<float>();
            new Projector(device, volume, 0, maximum).Project(Phantom.Views([10, 70]), (_, frame) =>
                frames.AddRange(frame)
            );
            return frames;
        }

        Assert.InRange(
            Measures.RelativeError([.. Project(null).Select(value => (double)value)], Project(64 * 64 * 4 * 10)),
            0,
            2e-2
        );
        Assert.InRange(Measures.Rms(Project(null), Project(64 * 64 * 4 * 10)) / Project(null).Max(), 0, 1e-4);
    }

    [SkippableFact]
    public void MoreThanTwoToThe31VoxelsAreAddressed()
    {
        var grid = new Grid(1300, 1300, 1280, new(0.05, 0.05, 0.05));
        Places.RequireFull();
        Skip.If(NativeBuffer.MachineBytes < 16L << 30, "this needs 9 GB of memory");
        using Scan scan = Phantom.Narrow.Scan(Phantom.Views(Phantom.Steps(0, 330, 12)));
        using Volume large = Phantom.Reconstruct(scan, grid, new() { Binning = 1 });
        using Volume corner = Phantom.Reconstruct(
            scan,
            Grid.Cube(1, 0.05, grid.Position(1299, 1298, 1279)),
            new() { Binning = 1 }
        );
        Assert.True(grid.Count > int.MaxValue && corner[0, 0, 0] > -900);
        Assert.Equal(corner[0, 0, 0], large[1299, 1298, 1279], 0.5);
    }

    private sealed class Counting(FrameSource inner) : FrameSource(inner.Count, inner.Columns, inner.Rows)
    {
        private int reads;

        public int Reads => reads;

        public override void Read(int frame, Span<float> pixels)
        {
            Interlocked.Increment(ref reads);
            inner.Read(frame, pixels);
        }
    }
}
