using CardiacCuda.Compute;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;
using static CardiacCuda.Cuda.Driver;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>The stream and the buffers with which one loader thread filters frames on one GPU.</summary>
/// <remarks>The GPU's context must be current.</remarks>
internal sealed unsafe class FilterLane
{
    private readonly Gpu gpu;
    private readonly FrameLayout layout;
    private readonly CUdeviceptr tables;
    private readonly CUdeviceptr even;
    private readonly CUdeviceptr odd;
    private readonly CUdeviceptr scratch;
    private readonly CUdeviceptr points;

    public FilterLane(Gpu gpu, Resources resources, FrameLayout layout, CUdeviceptr tables)
    {
        (this.gpu, this.layout, this.tables) = (gpu, layout, tables);
        Stream = resources.Stream();
        Uploaded = [resources.Event(), resources.Event()];
        Filtered = resources.Event();

        // The stages pass their results back and forth between two buffers.
        even = resources.Memory(BufferBytes(layout));
        odd = resources.Memory(BufferBytes(layout));
        scratch = resources.Memory(ScratchBytes(layout));
        points = resources.Memory(WarpBytes(layout));
    }

    public CUstream Stream { get; }

    /// <summary>For each of the loader's two pinned buffers: its frame has reached the GPU.</summary>
    public CUevent[] Uploaded { get; }

    /// <summary>The lane's last view is in its layer.</summary>
    public CUevent Filtered { get; }

    public static long Bytes(FrameLayout layout) =>
        (2 * BufferBytes(layout)) + ScratchBytes(layout) + WarpBytes(layout);

    /// <summary>Queues a frame's way from a pinned buffer to a layer. Only the last copy waits for the layer to be free.</summary>
    public void Filter(
        nint pinned,
        int buffer,
        in ViewFilter filter,
        ViewWarp? warp,
        CUarray array,
        int layer,
        CUevent layerFree
    )
    {
        if (warp is not null)
        {
            Transfers.Upload<float>(points, warp.Points, Stream);
        }

        Check(
            AsynchronousMemcpy_v2.cuMemcpyHtoDAsync_v2(
                even,
                pinned,
                (long)layout.Columns * layout.Rows * sizeof(float),
                Stream
            )
        );
        Check(Events.cuEventRecord(Uploaded[buffer], Stream));
        var forth = new FilterArguments
        {
            Input = even.Floats(),
            Output = odd.Floats(),
            Tables = tables.Floats(),
            Scratch = scratch.Floats(),
            Layout = layout,
            Filter = filter,
        };
        FilterArguments back = forth with { Input = forth.Output, Output = forth.Input };
        int along = layout.Turned != 0 ? layout.Rows / layout.BinRows : layout.Columns / layout.BinColumns;
        gpu.Kernels.Launch(
            "rectify",
            "bin_and_take_logarithm",
            Kernels.Tiles(along, filter.LineCount),
            Kernels.Tile,
            Stream,
            forth
        );
        gpu.Kernels.Launch(
            "rectify",
            "rectify_lines",
            Kernels.Tiles(layout.Width, filter.LineCount),
            Kernels.Tile,
            Stream,
            back
        );
        gpu.Kernels.Launch(
            "rectify",
            "rectify_columns",
            Kernels.Tiles(layout.Width, layout.Height),
            Kernels.Tile,
            Stream,
            forth
        );
        bool shared = ScratchBytes(layout) == 0;
        gpu.Kernels.Launch(
            "ramp_filter",
            shared ? "ramp_filter" : "ramp_filter_long_rows",
            (layout.Height / 2, 1, 1),
            ((int)LaunchShape.FilterThreads, 1),
            Stream,
            back,
            shared ? SignalBytes(layout) : 0
        );
        if (warp is not null)
        {
            gpu.Kernels.Launch(
                "warp",
                "warp_image",
                Kernels.Tiles(layout.Width, layout.Height),
                Kernels.Tile,
                Stream,
                new WarpJob
                {
                    Input = even.Floats(),
                    Output = odd.Floats(),
                    Spline = warp.At(points.Floats()),
                    Width = layout.Width,
                    Height = layout.Height,
                    Pitch = layout.Width,
                }
            );
        }

        Check(Streams.cuStreamWaitEvent(Stream, layerFree, 0));
        Transfers.ToArray(array, layer, warp is null ? even : odd, null, layout.Width, layout.Height, 1, Stream);
        Check(Events.cuEventRecord(Filtered, Stream));
    }

    private static long BufferBytes(FrameLayout layout) =>
        sizeof(float)
        * Math.Max(
            (long)layout.Columns * layout.Rows,
            (long)layout.Width
                * Math.Max(
                    layout.Height,
                    layout.Turned != 0 ? layout.Columns / layout.BinColumns : layout.Rows / layout.BinRows
                )
        );

    private static long WarpBytes(FrameLayout layout) =>
        2L * sizeof(float) * ViewWarp.PointsFor(layout.Width) * ViewWarp.PointsFor(layout.Height);

    private static int SignalBytes(FrameLayout layout) =>
        2 * sizeof(float) * (layout.FftSize + (layout.FftSize / (int)LaunchShape.FftPadding));

    private static long ScratchBytes(FrameLayout layout) =>
        layout.FftSize > (int)LaunchShape.LargestSharedFft ? layout.Height / 2L * SignalBytes(layout) : 0;
}
