using CardiacCuda.Compute;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;

namespace CardiacCuda.Cuda;

/// <summary>Turns a batch of views into launches of the backprojection kernels, none longer than a bound.</summary>
/// <remarks>The GPU's context must be current.</remarks>
internal sealed unsafe class BackprojectionLaunches(
    CudaSlab.Part part,
    long texture,
    long workPerLaunch,
    CancellationToken cancellation
)
{
    private const int LaunchBins = (int)LaunchShape.LaunchBins,
        FewDropped = (int)LaunchShape.FewDropped;

    public void Queue(View[] views, BinWeights[] bins)
    {
        views = Array.ConvertAll(views, InPart);
        for (int bin = 0, count; bin < bins.Length; bin += count)
        {
            count = Math.Max(
                bins.Skip(bin)
                    .Take(LaunchBins)
                    .TakeWhile(weights =>
                        bins[bin].Dropped == 0 ? weights.Dropped == 0 : weights.Dropped is > 0 and <= FewDropped
                    )
                    .Count(),
                1
            );
            if (bins[bin].Dropped > 0)
            {
                Ranked(views, bins[bin..(bin + count)], bin);
            }
            else
            {
                Weighted(views, bins[bin..(bin + count)], bin);
            }
        }
    }

    /// <summary>Queues views that the voxels meet after they have moved. The motion's values are on the GPU already.</summary>
    public void QueueMoving(View[] views, VoxelDisplacements motion, CUdeviceptr values)
    {
        // An update costs about this many of the plain kernel's.
        const int Cost = 6;
        for (int first = 0; first < views.Length; first += (int)LaunchShape.LaunchViews)
        {
            var arguments = new MovingArguments
            {
                Motion = motion.At(values.Floats() + ((long)first * motion.FloatsPerView), part.Offset),
                ViewCount = Math.Min((int)LaunchShape.LaunchViews, views.Length - first),
            };
            for (int n = 0; n < arguments.ViewCount; n++)
            {
                arguments.Views[n] = InPart(views[first + n]);
            }

            foreach (
                (VoxelTarget target, (int, int, int) grid) in Pieces(
                    0,
                    (int)LaunchShape.MovingDepth,
                    Cost * arguments.ViewCount
                )
            )
            {
                arguments.Target = target;
                part.Gpu.Kernels.Launch(
                    "backproject_moving",
                    "backproject_moving",
                    grid,
                    Kernels.Tile,
                    part.Gpu.Compute,
                    arguments
                );
            }
        }
    }

    // The views count k from the start of the slab, and the kernels from the start of this GPU's part.
    private View InPart(View view)
    {
        view.Row[2] += view.RowStep * part.Offset;
        return view;
    }

    private void Weighted(View[] views, BinWeights[] bins, int firstBin)
    {
        int[] used = BinWeights.Used(bins);
        foreach (
            int[] chunk in used.Length == 0
                ? []
                : used.Chunk(Numbers.Blocks(used.Length, Numbers.Blocks(used.Length, (int)LaunchShape.LaunchViews)))
        )
        {
            var arguments = new BackprojectArguments
            {
                BinStride = part.Slab.Voxels,
                ViewCount = chunk.Length,
                BinCount = bins.Length,
            };
            foreach ((int n, int view) in chunk.Index())
            {
                arguments.Views[n] = views[view];
                arguments.Views[n].Weight *= bins.Length == 1 ? bins[0].Gate[view] : 1;
                for (int bin = 0; bin < bins.Length; bin++)
                {
                    arguments.Gate[(n * LaunchBins) + bin] = bins[bin].Gate[view];
                }
            }

            (string kernel, LaunchShape depth) =
                bins.Length == 1
                    ? ("backproject", LaunchShape.PlainDepth)
                    : ("backproject_gated", LaunchShape.GatedDepth);
            foreach ((VoxelTarget target, (int, int, int) grid) in Pieces(firstBin, (int)depth, chunk.Length))
            {
                part.Gpu.Kernels.Launch(
                    "backproject",
                    kernel,
                    grid,
                    Kernels.Tile,
                    part.Gpu.Compute,
                    arguments with
                    {
                        Target = target,
                    }
                );
            }
        }
    }

    private void Ranked(View[] views, BinWeights[] bins, int firstBin)
    {
        int[] used = BinWeights.Used(bins);
        var constant = default(RankedViews);
        var arguments = new RankedArguments
        {
            BinStride = part.Slab.Voxels,
            ViewCount = used.Length,
            BinCount = bins.Length,
        };
        for (int bin = 0; bin < bins.Length; bin++)
        {
            (arguments.Dropped[bin], arguments.Totals[bin]) = (bins[bin].Dropped, bins[bin].Gate.Sum());
            foreach ((int n, int view) in used.Index())
            {
                (constant.Views[n], constant.Shares[(n * LaunchBins) + bin]) = (
                    views[view],
                    bins[bin].Gate[view] / arguments.Totals[bin]
                );
            }
        }

        Gpu gpu = part.Gpu;
        (string kernel, LaunchShape depth) =
            bins.Length > 1
                ? ("backproject_dropping_gated", LaunchShape.RankedGatedDepth)
                : (
                    bins[0].Dropped <= FewDropped ? "backproject_dropping_few" : "backproject_dropping_many",
                    LaunchShape.RankedDepth
                );
        lock (gpu.ConstantMemory)
        {
            Transfers.Upload(
                gpu.Kernels.Constant<RankedViews>("backproject_ranked", "ranked_views"),
                new ReadOnlySpan<RankedViews>(in constant),
                gpu.Compute
            );
            foreach ((VoxelTarget target, (int, int, int) grid) in Pieces(firstBin, (int)depth, 2 * used.Length))
            {
                gpu.Kernels.Launch(
                    "backproject_ranked",
                    kernel,
                    grid,
                    Kernels.Tile,
                    gpu.Compute,
                    arguments with
                    {
                        Target = target,
                    }
                );
            }
        }
    }

    // Whole planes of blocks where they fit the bound, and otherwise some rows of blocks.
    private List<(VoxelTarget Target, (int, int, int) Grid)> Pieces(int bin, int depth, int fetchesPerVoxel)
    {
        cancellation.ThrowIfCancellationRequested();
        (int across, int down, int planes) = Kernels.Tiles(
            part.Slab.SizeI,
            part.Slab.SizeJ,
            Numbers.Blocks(part.Slab.Count, depth)
        );
        long rows = Math.Max(
            workPerLaunch / ((long)across * Kernels.Tile.X * Kernels.Tile.Y * depth * fetchesPerVoxel),
            1
        );
        (int rowStep, int planeStep) = ((int)Math.Min(rows, down), (int)Math.Clamp(rows / down, 1, planes));
        var pieces = new List<(VoxelTarget, (int, int, int))>();
        for (int plane = 0; plane < planes; plane += planeStep)
        {
            for (int row = 0; row < down; row += rowStep)
            {
                pieces.Add(
                    (
                        part.Target(texture, bin) with
                        {
                            StartJ = row * Kernels.Tile.Y,
                            StartK = plane * depth,
                        },
                        (across, Math.Min(rowStep, down - row), Math.Min(planeStep, planes - plane))
                    )
                );
            }
        }

        return pieces;
    }
}
