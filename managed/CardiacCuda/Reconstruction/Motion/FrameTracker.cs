using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>Registers the frames to a tree, outward from the key frame of each beat, and keeps what it found.</summary>
/// <remarks>A frame is caught by correlation with the tree's projection, affine and then from coarse to fine, and finished on the vessels' crests.</remarks>
internal sealed class FrameTracker : IDisposable
{
    private const int Levels = 2;
    private const int MaskBlock = 4;
    private const int MostCells = 16;
    private const double CellMm = 12;
    private const double LongestShiftMm = 14;

    // The share of the last step from frame to frame that the next is expected to repeat.
    private const double Momentum = 0.6;

    private const double LostShare = 0.55;

    private static readonly Stage[] Stages = [new(1, 0, 15), new(1, 4, 10), new(0, 2, 15)];

    // How far crests are looked for, in millimetres, after the stages and after an earlier match.
    private static readonly double[] Far = [3, 2, 1.2],
        Near = [1.6, 1.2];

    private readonly Device device;
    private readonly VesselFrames frames;
    private readonly CancellationToken cancellation;
    private readonly (Registrar Registrar, VesselMatcher Matcher)?[] tools;
    private readonly double scaleMm;

    /// <summary>The warps' grid covers the tree in every view.</summary>
    public FrameTracker(
        Device device,
        VesselFrames frames,
        VesselTree tree,
        double scaleMm,
        CancellationToken cancellation
    )
    {
        (this.device, this.frames, this.scaleMm, this.cancellation) = (device, frames, scaleMm, cancellation);
        Orbit orbit = frames.Geometry.Orbit;
        (double X, double Y)[] seen =
        [
            .. orbit
                .Sample(16)
                .SelectMany(frame => tree.Points.Select(point => orbit.Views[frame].Project(point.Position))),
        ];
        (double First, double Spacing, int Points) Cover(IEnumerable<double> places, int pixels)
        {
            double unit = scaleMm / frames.PixelMm,
                first = Math.Clamp(places.Min() - (5 * unit), 0, pixels - 16),
                length = Math.Clamp(places.Max() + (5 * unit), first + 16, pixels) - first;
            int cells = (int)Math.Clamp(length / Math.Max(CellMm * unit, 8), 1, MostCells);
            return (first, length / cells, cells + 3);
        }

        var (x, y) = (
            Cover(seen.Select(place => place.X), frames.Geometry.Columns),
            Cover(seen.Select(place => place.Y), frames.Geometry.Rows)
        );
        Still = new(x.Points, y.Points, (x.First, y.First), (x.Spacing, y.Spacing), new float[2 * x.Points * y.Points]);
        tools = new (Registrar, VesselMatcher)?[device.Threads];
        Matches = new FrameMatch?[orbit.Views.Length];
    }

    public Warp Still { get; }

    /// <summary>Null for a frame that has no warp yet.</summary>
    public FrameMatch?[] Matches { get; }

    /// <summary>Gives a frame a first warp. Key frames need one.</summary>
    public void Start(int frame, Func<double, double, (double X, double Y)> displacement) =>
        Matches[frame] = new(Still.Following(displacement), [], [], 0);

    /// <summary>A frame that meets less of the tree than this has lost it.</summary>
    public double LeastShare(Cycle cycle) => LostShare * cycle.Beats.Select(beat => Matches[beat.Key]!.Share).Median();

    /// <summary>A frame starts from its own warp if it has one, and from its neighbour's where it has none or did worse than that one.</summary>
    public void Track(VesselTree tree, Cycle cycle, double width)
    {
        Beat[] beats = cycle.Beats;
        using IDisposable? mark = device.Mark("register");
        Workers.For(
            beats.Length,
            tools.Length,
            (worker, n) => Register(worker, tree, beats[n].Key, BestShift(tree, beats[n].Key), 1),
            cancellation
        );
        double lost = LeastShare(cycle);
        int[][] chains =
        [
            .. beats
                .SelectMany(beat =>
                    new int[][]
                    {
                        [.. cycle.Within(beat, width).Where(frame => frame >= beat.Key)],
                        [.. cycle.Within(beat, width).Where(frame => frame <= beat.Key).Reverse()],
                    }
                )
                .OrderByDescending(chain => chain.Length),
        ];
        Workers.For(
            chains.Length,
            tools.Length,
            (worker, n) =>
            {
                (FrameMatch last, FrameMatch? before) = (Matches[chains[n][0]]!, null);
                foreach (int frame in chains[n].Skip(1))
                {
                    float[] points = [.. last.Warp.Values];
                    Signals.Add(points, points.Minus((before ?? last).Warp.Values), Momentum);
                    FrameMatch match = Register(worker, tree, frame, Still.With(points), last.Share - 0.03);

                    // Bones can drag the correlation away, and momentum then carries the error on.
                    if (
                        match.Share < last.Share - 0.1
                        && tools[worker]!.Value.Matcher.Match(tree, frame, last.Warp, Near) is FrameMatch stayed
                        && stayed.Share > match.Share
                    )
                    {
                        Matches[frame] = match = stayed;
                    }

                    // A spoilt key frame gives no start, so its neighbours look for the tree themselves.
                    if (
                        last.Share < lost
                        && match.Share < lost / LostShare
                        && cycle.Distances[frame] < cycle.NarrowWidth / 2
                    )
                    {
                        (match, last) = (Register(worker, tree, frame, BestShift(tree, frame), 1), Matches[frame]!);
                    }

                    (last, before) = match.Share > 0.6 * last.Share ? (match, last) : (last, null);
                }
            },
            cancellation
        );
    }

    public void Dispose() => Array.ForEach(tools, tool => tool?.Registrar.Dispose());

    // Thin vessels must pull nearly as hard as thick ones.
    private static Image2D Evened(Image2D image)
    {
        float typical = image.Range().High * 0.3f;
        return image.Map(0, typical > 0 ? 1 / typical : 0, new(image.Columns, image.Rows));
    }

    // The blocks that hold a vessel, and those round them.
    private static Image2D Mask(Image2D blocks, int columns, int rows, int level)
    {
        var mask = new Image2D(columns >> level, rows >> level);
        (int side, int reach) = (MaskBlock >> level, level + 1);
        for (int n = 0; n < blocks.Values.Length; n++)
        {
            (int y, int x) = Math.DivRem(n, blocks.Columns);
            for (
                int row = Math.Max(y - reach, 0) * side;
                blocks.Values[n] > 0 && row < Math.Min((y + reach + 1) * side, mask.Rows);
                row++
            )
            {
                mask.Row(row)[(Math.Max(x - reach, 0) * side)..Math.Min((x + reach + 1) * side, mask.Columns)].Fill(1);
            }
        }

        return mask;
    }

    // The translation that puts the tree on the most vessels, out of all that breathing can cause.
    private Warp BestShift(VesselTree tree, int frame)
    {
        (ProjectionMatrix view, Image2D image) = (frames.Coarse.Views[frame], Evened(frames.Vessels[frame]!));
        (double X, double Y)[] seen = Array.ConvertAll(tree.Points, point => view.Project(point.Position));
        int reach = (int)Math.Ceiling(LongestShiftMm * scaleMm / (2 * frames.PixelMm));
        (int x, int y) = Enumerable
            .Range(-reach, (2 * reach) + 1)
            .SelectMany(x => Enumerable.Range(-reach, (2 * reach) + 1).Select(y => (X: x, Y: y)))
            .MaxBy(shift =>
                seen.Select((place, n) => tree.Points[n].Strength * image.At(place.X + shift.X, place.Y + shift.Y))
                    .Sum()
            );
        return Still.Following((_, _) => (2 * x, 2 * y));
    }

    private FrameMatch Register(int worker, VesselTree tree, int frame, Warp start, double goodShare)
    {
        (int columns, int rows) = (frames.Coarse.Columns, frames.Coarse.Rows);
        (Registrar registrar, VesselMatcher matcher) = tools[worker] ??= Tools();
        FrameMatch? best = Matches[frame] is FrameMatch own ? matcher.Match(tree, frame, own.Warp, Near) : null;
        if (!(best?.Share > goodShare))
        {
            Image2D projected = tree.Project(frames.Coarse.Views[frame], columns, rows).Smoothed(),
                blocks = ImageFilters.Binned(projected.Values, columns, MaskBlock);
            registrar.Load(Evened(projected), Evened(frames.Vessels[frame]!), level =>
                Mask(blocks, columns, rows, level)
            );
            Warp rough = VesselFrames.FromCoarse(registrar.Run(VesselFrames.ToCoarse(start), Stages).Warp);
            FrameMatch fresh = matcher.Match(tree, frame, rough, Far);
            best = best?.Share > fresh.Share ? best : fresh;
        }

        return Matches[frame] = best!;
    }

    private (Registrar, VesselMatcher) Tools()
    {
        Warp grid = VesselFrames.ToCoarse(Still);
        var registrar = new Registrar(
            device,
            Similarity.Correlation,
            frames.Coarse.Columns,
            frames.Coarse.Rows,
            Levels,
            grid,
            cancellation
        )
        {
            Penalty = new(grid, 100 * Numbers.Square(scaleMm / frames.PixelMm), 0.3),
            Tolerance = 3e-4,
        };
        return (registrar, new(frames, Still, scaleMm));
    }
}
