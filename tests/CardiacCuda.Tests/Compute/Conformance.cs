using System.Collections.Concurrent;
using CardiacCuda.Corrections;

namespace CardiacCuda.Tests.Compute;

/// <summary>Every operator of the device seam against its reference. Each device and SIMD target inherits these tests.</summary>
public abstract unsafe partial class Conformance
{
    private const double Exact = 2e-4;

    // The slow references, which all devices share.
    private static readonly ConcurrentDictionary<(int, double, int, int), Lazy<double[]>> Backprojected = [];

    /// <summary>For operators that interpolate between samples of noise, relative to the largest result.</summary>
    protected virtual double InterpolationTolerance => Exact;

    [SkippableTheory]
    [InlineData("short scan", 1, 67)]
    [InlineData("short scan", 2, 131)]
    [InlineData("tilted", 1, 90)]
    [InlineData("rolled", 3, 150)]
    [InlineData("turned", 1, 70)]
    [InlineData("turned", 4, 150)]
    [InlineData("mirrored", 5, 190)]
    [InlineData("half fan", 1, 60)]
    public void FiltersAFrame(string kind, int binning, int columns)
    {
        Protocol protocol = Phantom.Protocol with { Columns = columns, Rows = columns - 13, PixelMm = 380.0 / columns };
        (double c, double r) = ((protocol.Columns - 1) / 2.0, (protocol.Rows - 1) / 2.0);
        Func<ProjectionMatrix, ProjectionMatrix> Roll(double angle) =>
            view =>
                view.OnDetector(
                    new Matrix3(new(1, 0, c), new(0, 1, r), new(0, 0, 1))
                        * Matrix3.Rotation(new(0, 0, 1), angle)
                        * new Matrix3(new(1, 0, -c), new(0, 1, -r), new(0, 0, 1))
                );
        ScanGeometry geometry = Phantom.Views(
            kind == "half fan" ? Phantom.Steps(0, 350, 36) : Phantom.Steps(0, 200, 36),
            kind switch
            {
                "tilted" => view => view.Moved(Matrix3.Rotation(new(0.6, 0.8, 0), 0.3)),
                "rolled" => Roll(0.7),
                "turned" => Roll(1.6),
                "mirrored" => view => view.OnDetector(new(new(-1, 0.01, 2 * c), new(0.02, -1, 2 * r), new(0, 0, 1))),
                "half fan" => Phantom.Shifted(0.3 * columns),
                _ => null,
            },
            protocol
        );
        using Scan scan = Phantom.Body(230, 150).Scan(geometry);
        var outline = new BodyOutline(
            geometry,
            new FrameReader(scan, geometry.Orbit.Sample(32), 1, default).Surveyed,
            1
        );
        var slab = Slab.Whole(Phantom.Grid, 2);
        int[] frames = [1, 17, 34];
        var planner = new ViewPlanner(geometry, slab.Grid, binning, outline, frames);
        FrameLayout layout = planner.Layout(slab);
        Assert.True(layout.Extension > 0);
        Assert.Equal(kind == "turned", layout.Turned != 0);
        using Device device = Open();
        foreach (int frame in frames)
        {
            AssertFilters(
                device,
                layout,
                planner.Filter(frame, slab, layout) with
                {
                    Air = frame == 17 ? 3 : 0,
                },
                FilterResponse.Of(RampFilter.SheppLogan, layout.FftSize)
            );
        }
    }

    [SkippableTheory]
    [InlineData(32)]
    [InlineData(64)]
    [InlineData(2048)]
    [InlineData(4096)]
    [InlineData(8192)]
    public void FiltersAtEveryTransformSize(int size)
    {
        using Device device = Open();
        FrameLayout layout = Plain(16, 32) with { FftSize = size };
        AssertFilters(device, layout, Copying(layout), FilterResponse.Of(RampFilter.Hann, size));
    }

    // Steps from a fraction of a row to many reach every window of the SIMD core, and its gathers.
    [SkippableTheory]
    [InlineData(2, 0.4, 0, 1)]
    [InlineData(1, 1.3, 0, 1)]
    [InlineData(0, 2.2, 0, 1)]
    [InlineData(2, 3.1, 0, 6)]
    [InlineData(1, 4.2, 0, 2)]
    [InlineData(2, 5.0, 0, 1)]
    [InlineData(2, 9.0, 0, 1)]
    [InlineData(2, 1.2, 1, 1)]
    [InlineData(0, 2.5, 3, 2)]
    [InlineData(2, 0.9, 3, 10)]
    [InlineData(1, 8.0, 8, 1)]
    public void Backprojects(int axis, double step, int dropped, int bins)
    {
        const int Views = 70;
        FrameLayout layout = Plain(45, 96);
        var random = new Random(axis + dropped);
        float Between(double low, double high) => (float)random.Between(low, high);
        int Size(int along, int across) => along == axis ? 75 : across;
        var slab = new Slab(new(Size(0, 37), Size(1, 11), Size(2, 9), new(1, 1, 1)), axis, 3, 70);
        float[][] frames = [.. Enumerable.Range(0, 5).Select(n => Measures.Noise(layout.Columns * layout.Rows, n))];
        View[] views =
        [
            .. Enumerable
                .Range(0, Views)
                .Select(_ =>
                {
                    var view = new View
                    {
                        RowStep = (float)step,
                        Weight = Between(0.5, 2),
                        Slot = random.Next(frames.Length),
                    };
                    (view.Column[0], view.Column[1], view.Column[2]) = (
                        Between(-1.5, 1.5),
                        Between(-1.5, 1.5),
                        Between(0, 45)
                    );
                    (view.Row[0], view.Row[1], view.Row[2]) = (
                        Between(-0.3, 0.3),
                        Between(-0.3, 0.3),
                        Between(-70 * step, 96)
                    );
                    (view.Depth[0], view.Depth[1], view.Depth[2]) = (Between(-0.001, 0.001), Between(-0.001, 0.001), 1);
                    return view;
                }),
        ];
        BinWeights[] weights =
        [
            .. Enumerable
                .Range(0, bins)
                .Select(_ => new BinWeights(
                    [.. views.Select(_ => bins + dropped == 1 ? 1 : Math.Max(Between(-1, 2), 0))],
                    dropped
                )),
        ];
        ColumnSpan[] spans =
        [
            .. Enumerable
                .Range(0, slab.SizeI * slab.SizeJ)
                .Select(n =>
                    n % 3 > 0 ? new ColumnSpan { End = 75 } : new() { First = random.Next(50), End = random.Next(76) }
                ),
        ];
        float[] response = [.. Enumerable.Repeat(1f, layout.FftSize)];
        using Device device = Open();
        using Volume volume = Run(
            device,
            layout,
            Copying(layout),
            response,
            frames,
            slab,
            spans,
            views,
            weights,
            fill: -7
        );

        double[] reference = Backprojected
            .GetOrAdd((axis, step, dropped, bins), _ => new(() =>
                {
                    double[][,] store =
                    [
                        .. frames.Select(frame => Reference.Filter(layout, Copying(layout), response, frame)),
                    ];
                    Block block = slab.Block;
                    double[] expected = new double[slab.Grid.Count * bins];
                    for (int n = 0; n < slab.Voxels * bins; n++)
                    {
                        (int i, int j, int k, int bin) = (
                            n % slab.SizeI,
                            n / slab.SizeI % slab.SizeJ,
                            n / spans.Length % slab.Count,
                            n / (int)slab.Voxels
                        );
                        bool seen =
                            slab.First + k >= spans[n % spans.Length].First
                            && slab.First + k < spans[n % spans.Length].End;
                        expected[
                            (bin * slab.Grid.Count)
                                + (i * block.StrideI)
                                + (j * block.StrideJ)
                                + ((slab.First + k) * block.StrideK)
                        ] = -7 + (seen ? Reference.Backproject(store, views, weights[bin], i, j, k) : 0);
                    }

                    return expected;
                }))
            .Value;
        Assert.InRange(Measures.RelativeError(reference, volume.ToArray()), 0, InterpolationTolerance);
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void CastsRays(bool maximum)
    {
        using var volume = new Volume(new Grid(21, 17, 13, new(7, 9, 11), new(5, -8, 3)));
        Measures.Noise((int)volume.Grid.Count, 1).CopyTo(new Span<float>(volume.Pointer(0), (int)volume.Grid.Count));
        Protocol protocol = Phantom.Protocol with { Columns = 37, Rows = 21, PixelMm = 11 };
        ProjectionMatrix[] views =
        [
            protocol.View(3),
            protocol.View(128),
            protocol.View(260).Moved(Matrix3.Rotation(new(1, 0, 0), 1.3)),
            (protocol with { SourceToAxisMm = 40, SourceToDetectorMm = 150 }).View(77),
        ];
        using Device device = Open();
        var cast = new List<float>();
        new Projector(device, volume, 0, maximum).Project(new(views, 37, 21), (_, frame) => cast.AddRange(frame));
        double[] expected =
        [
            .. views.SelectMany(view =>
                Enumerable.Range(0, 37 * 21).Select(n => Reference.Cast(volume, view, n % 37, n / 37, maximum))
            ),
        ];
        Assert.InRange(Measures.RelativeError(expected, cast), 0, InterpolationTolerance);
    }

    [SkippableTheory]
    [InlineData(1, 5)]
    [InlineData(37, 2500)]
    public void MultipliesAllPairsOfVectors(int count, int length)
    {
        float[] vectors = [.. Measures.Noise(count * length, 2).Select(value => value - 0.4f)];
        double[] expected =
        [
            .. Enumerable
                .Range(0, count * count)
                .Select(n =>
                    Enumerable
                        .Range(0, length)
                        .Sum(k => (double)vectors[(n / count * length) + k] * vectors[(n % count * length) + k])
                ),
        ];
        using Device device = Open();
        Assert.InRange(Measures.RelativeError(expected, device.Gram(vectors, count)), 0, 1e-5);
    }

    protected abstract Device Open();

    private static FrameLayout Plain(int width, int height) =>
        new()
        {
            Columns = width,
            Rows = height,
            BinColumns = 1,
            BinRows = 1,
            Width = width,
            Height = height,
            FftSize = 128,
        };

    private static ViewFilter Copying(FrameLayout layout)
    {
        var filter = new ViewFilter
        {
            LineCount = layout.Rows,
            Du = 1e-3f,
            Dv = 1e-3f,
            Inward = 1,
            Right = new() { Column = layout.Width },
        };
        Matrix3.Identity.CopyTo(new(filter.ToFrame, 9));
        Matrix3.Identity.CopyTo(new(filter.ToView, 9));
        return filter;
    }

    private static void AssertFilters(Device device, FrameLayout layout, ViewFilter filter, float[] response)
    {
        float[] frame = [.. Measures.Noise(layout.Columns * layout.Rows, 3).Select(value => value + 0.5f)];
        using Volume volume = ReadBack(device, layout, filter, response, frame, null);
        double[,] expected = Reference.Filter(layout, filter, response, frame);
        Assert.InRange(
            Measures.RelativeError(
                [.. Enumerable.Range(0, expected.Length).Select(n => expected[n % layout.Width, n / layout.Width])],
                volume.ToArray()
            ),
            0,
            5 * Exact
        );
    }

    // A view that puts pixel (i, k) into voxel (i, 0, k) reads a filtered view back through the seam.
    private static Volume ReadBack(
        Device device,
        FrameLayout layout,
        ViewFilter filter,
        float[] response,
        float[] frame,
        ViewWarp? warp
    )
    {
        var view = new View { RowStep = 1, Weight = 1 };
        (view.Column[0], view.Depth[2]) = (1, 1);
        return Run(
            device,
            layout,
            filter,
            response,
            [frame],
            Slab.Whole(new(layout.Width, 1, layout.Height, new(1, 1, 1)), 2),
            [.. Enumerable.Repeat(new ColumnSpan { End = layout.Height }, layout.Width)],
            [view],
            [new([1], 0)],
            fill: 0,
            warp
        );
    }

    private static Volume Run(
        Device device,
        FrameLayout layout,
        ViewFilter filter,
        float[] response,
        float[][] frames,
        Slab slab,
        ColumnSpan[] spans,
        View[] views,
        BinWeights[] weights,
        float fill,
        ViewWarp? warp = null
    )
    {
        var volume = new Volume(slab.Grid, weights.Length);
        using DeviceSlab target = device.OpenSlab(volume, slab, spans, fill);
        using ViewStore store = device.CreateViewStore(layout, response, new(frames.Length, 1, 1));
        foreach ((int slot, float[] frame) in frames.Index())
        {
            frame.CopyTo(store.Stage(0));
            store.Submit(0, slot, filter, warp);
        }

        store.Backproject(target, views, weights, default);
        target.Finish(default);
        return volume;
    }
}
