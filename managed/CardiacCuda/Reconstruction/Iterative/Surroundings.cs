using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A still image of what the rays meet, so that what lies outside a smaller grid can be taken out of the frames.</summary>
internal sealed class Surroundings(Device device, ScanGeometry geometry, Volume first, CancellationToken cancellation)
    : IDisposable
{
    private const int StepsAPass = 13,
        FewestViews = 4;

    // Only TV settles what cut frames leave open, and slowly. So each pass goes on in the last one's direction.
    private const double Momentum = 0.9;

    private Region? region;
    private FrameStack frames = null!;

    /// <summary>The latest estimate, in 1/mm.</summary>
    public Volume Still { get; private set; } = first;

    /// <summary>Moves on to a grid, and to frames that show nothing outside it.</summary>
    public void Open(Grid grid, FrameStack on)
    {
        region?.Dispose();
        (frames, region) = (on, null);
        region = new(
            device,
            geometry,
            grid,
            1,
            frames,
            frames.Detectors.Select((_, slot) => new BinView(slot, 0)),
            cancellation
        );
        region.Start(Still);
        Volume resampled = region.Image.Read();
        Still.Dispose();
        Still = resampled;
    }

    /// <summary>Replaces a part of the estimate by a better one.</summary>
    public void Insert(Volume part)
    {
        Still.Paste(0, part, 0, device.Threads);
        region!.Start(Still);
    }

    /// <param name="moving">The line integrals of what differs from the still image in each frame, where known.</param>
    /// <param name="smoothness">Of the estimate.</param>
    /// <param name="passes">How often each frame is used.</param>
    /// <param name="progress">Told the share that is done.</param>
    public void Solve(float[]? moving, Smoothness smoothness, int passes, IProgress<double>? progress)
    {
        region!.Fit.Measure(moving is null ? frames.Values : frames.Values.Minus(moving));
        region.Fit.Split(Math.Min(frames.Detectors.Length / FewestViews, StepsAPass));
        region.Regularise(smoothness);
        var solver = new PrimalDual(region.Image, region.Fit, region.Variation);
        for (int pass = 0; pass < passes; pass++)
        {
            region.Coast(Math.Clamp((pass - 1.0) / (pass + 1), 0, Momentum));
            for (int step = 0; step < StepsAPass; step++)
            {
                solver.Iterate();
            }

            progress?.Report((pass + 1.0) / passes);
        }

        Volume solved = region.Image.Read();
        Still.Dispose();
        Still = solved;
    }

    /// <summary>The open frames less the estimate's line integrals.</summary>
    public FrameStack Unexplained() => frames with { Values = frames.Values.Minus(region!.Fit.Project(region.Image)) };

    /// <summary>Some frames less the shadows of all that lies outside a grid, whose faces must be those of voxels here.</summary>
    public FrameStack Without(Grid inner, FrameStack whole)
    {
        using var outside = new Volume(Still.Grid);
        (Range xs, Range ys, Range zs) = (
            Still.Grid.Inside(inner, 0),
            Still.Grid.Inside(inner, 1),
            Still.Grid.Inside(inner, 2)
        );
        Workers.For(Still.Grid.SizeZ, device.Threads, (_, z) =>
        {
            Still.Slice(z).CopyTo(outside.Slice(z));
            for (int y = ys.Start.Value; z >= zs.Start.Value && z < zs.End.Value && y < ys.End.Value; y++)
            {
                outside.Slice(z)[(y * Still.Grid.SizeX)..][xs].Clear();
            }
        });

        using var space = new VolumeSpace(device, geometry, outside.Grid, 1, cancellation);
        space.Spare.Write(outside);
        return whole with
        {
            Values = whole.Values.Minus(
                new ProjectionFit(space, whole, whole.Detectors.Select((_, slot) => new BinView(slot, 0))).Project(
                    space.Spare
                )
            ),
        };
    }

    public void Dispose()
    {
        region?.Dispose();
        Still.Dispose();
    }
}
