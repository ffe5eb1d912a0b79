using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>The default estimate: the vessels alone are reconstructed and the frames registered to them in turn, through a gate that widens to the whole cycle.</summary>
/// <param name="device">Where it runs.</param>
/// <param name="frames">The vessels in the frames.</param>
/// <param name="phases">One a frame.</param>
/// <param name="scaleMm">1 for a human heart; every length here is a multiple of it.</param>
/// <param name="advance">Called after each round.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class MotionEstimator(
    Device device,
    VesselFrames frames,
    double[] phases,
    double scaleMm,
    Action advance,
    CancellationToken cancellation
) : IDisposable
{
    public const int UsualRounds = 5;

    private const int FewestPoints = 20;
    private const double VoxelMm = 1.2;
    private const double SearchMm = 160;

    // A frame that meets this much less of the tree than the best of its beat counts half.
    private const double HalvingShare = 0.05;

    // A warp cannot part vessels that overlap and move apart, so in the image a frame half a cycle away counts this much less. More costs sharpness and noise.
    private const double FarDiscount = 0.25;

    // The line integral through 3 mm at 250 HU. What ribs and noise leave is lower.
    private const double LeastCrest = 0.015;

    private readonly Orbit orbit = frames.Geometry.Orbit;
    private FrameTracker tracker = null!;
    private VesselTree tree = new([]);
    private TreeMotion? contraction;

    /// <summary>Starts from nothing. Null when the frames show no vessels.</summary>
    public FrameMotion? Start(double target, Vector3D centre, int rounds)
    {
        var cycle = new Cycle(phases, target);
        bool found = Seed(cycle, centre);
        double[] widths =
        [
            .. Enumerable
                .Range(0, rounds)
                .Select(round =>
                    round >= rounds - 2 ? 1
                    : round < 2 ? 0
                    : (round - 0.8) / (rounds - 3)
                ),
        ];
        for (int round = 0; round < widths.Length; round++)
        {
            double width = Math.Max(widths[round], cycle.NarrowWidth);
            if (!found || !Cover([.. tracker.Matches.Select(match => match?.Warp)]))
            {
                return null;
            }

            tracker.Track(tree, cycle, width);
            contraction = width < 1 ? null : Triangulate(tree, new(phases, target + 0.5), 2);
            if (round < widths.Length - 1)
            {
                Warp?[] warps = [.. tracker.Matches.Select(match => match?.Warp)];
                (Vector3D low, Vector3D high) = tree.Bounds;
                Reconstruct(
                    Weights(cycle, width),
                    warps,
                    (low + high) * 0.5,
                    high - low + (new Vector3D(1, 1, 1) * ((width < 1 ? 50 : 20) * scaleMm))
                );
                found = Cover(warps) && Anchor(cycle) > 0;
            }

            advance();
        }

        return Result(cycle);
    }

    /// <summary>Carries the tree that <see cref="Start"/> found to another phase, and registers all frames to it there.</summary>
    public FrameMotion MovedTo(double target)
    {
        var cycle = new Cycle(phases, target);
        (FrameTracker home, VesselTree found) = (tracker, tree);
        try
        {
            TreeMotion motion = Triangulate(tree, cycle, 3);
            tree = tree.Moved(motion.At);

            // The key frames keep their crests, which the moved tree now nearly meets.
            tracker = new(device, frames, tree, scaleMm, cancellation);
            Array.ForEach(cycle.Beats, beat => tracker.Start(beat.Key, (_, _) => default));
            tracker.Track(tree, cycle, cycle.NarrowWidth);
            tree = TreeMotion.Straightened(
                tree,
                orbit,
                tracker.Matches,
                Near(cycle).SelectMany(beat => beat).ToArray()
            );
            tree = tree.Moved(Triangulate(tree, cycle, 3).At);
            tracker.Track(tree, cycle, 1);
            advance();
            return Result(cycle);
        }
        finally
        {
            (tracker == home ? null : tracker)?.Dispose();
            (tracker, tree) = (home, found);
        }
    }

    public void Dispose() => tracker?.Dispose();

    // The first tree. A poor key frame can mislead the search for the breath, so a held one is tried as well, and the clearer tree stays.
    private bool Seed(Cycle cycle, Vector3D centre)
    {
        double[] weights =
        [
            .. cycle.Distances.Select(distance =>
                distance < cycle.NarrowWidth / 2 ? Numbers.Square(Math.Cos(Math.PI * distance / cycle.NarrowWidth)) : 0
            ),
        ];
        double Clarity(double[] shifts)
        {
            Warp?[] warps = Shifted(cycle, centre, shifts);
            Reconstruct(weights, warps, centre, new Vector3D(1, 1, 1) * (SearchMm * scaleMm));
            return Cover(warps) ? Anchor(cycle) : 0;
        }

        double[] breath = Breathing.Shifts(
            frames,
            [.. cycle.Beats.Select(beat => beat.Key)],
            centre,
            scaleMm,
            device.Threads,
            cancellation
        );
        double breathing = Clarity(breath);
        if (breath.Max() - breath.Min() < 3 * VoxelMm * scaleMm)
        {
            return breathing > 0;
        }

        (FrameTracker other, VesselTree first) = (tracker, tree);
        try
        {
            tracker = null!;
            double held = Clarity(new double[breath.Length]);
            (tracker, other, tree) = held > breathing ? (tracker, other, tree) : (other, tracker, first);
            return Math.Max(held, breathing) > 0;
        }
        finally
        {
            other?.Dispose();
        }
    }

    // The frames of each beat, shifted by its breath.
    private Warp?[] Shifted(Cycle cycle, Vector3D centre, double[] shifts)
    {
        var warps = new Warp?[phases.Length];
        foreach ((Beat beat, double shift) in cycle.Beats.Zip(shifts))
        {
            foreach (int frame in cycle.Within(beat, cycle.NarrowWidth))
            {
                ((double x, double y), (double toX, double toY)) = (
                    orbit.Views[frame].Project(centre),
                    orbit.Views[frame].Project(centre + (orbit.Circle.Axis * shift))
                );
                warps[frame] = Warp.Zero(frames.Geometry.Columns, frames.Geometry.Rows, 1, 1)
                    .Following((_, _) => (toX - x, toY - y));
            }
        }

        return warps;
    }

    // Puts the warps on a grid that covers the tree.
    private bool Cover(Warp?[] warps)
    {
        if (tree.Points.Length < FewestPoints)
        {
            return false;
        }

        tracker?.Dispose();
        tracker = new(device, frames, tree, scaleMm, cancellation);
        foreach ((int frame, Warp? warp) in warps.Index().Where(entry => entry.Item is not null))
        {
            tracker.Start(frame, warp!.DisplacementAt);
        }

        return true;
    }

    // Keeps the points that show as a crest from most sides, which streaks do not, and puts them where the frames near the phase saw them.
    // Returns the height of the clear crests, or 0 when too few are left.
    private double Anchor(Cycle cycle)
    {
        tracker.Track(tree, cycle, cycle.NarrowWidth);
        (int Frame, double Weight)[] near =
        [
            .. Weights(cycle, cycle.NarrowWidth).Index().Where(entry => entry.Item > 0),
        ];
        tree = TreeMotion.Straightened(tree, orbit, tracker.Matches, near);
        double[] heights =
        [
            .. tree.Points.Select(
                (_, n) =>
                    near.Select(entry => tracker.Matches[entry.Frame]!.Heights[n])
                        .Where(double.IsFinite)
                        .Order()
                        .ToArray()
                        is [_, _, _, ..] seen
                        ? seen[(int)(seen.Length * 0.3)]
                        : 0
            ),
        ];
        double strong = heights.OrderDescending().Take(3 * FewestPoints).Last(),
            least = strong < LeastCrest * scaleMm ? double.PositiveInfinity : 0.12 * strong;
        var real = new VesselTree([
            .. tree.Points.Select((point, n) => heights[n] > least ? point : point with { Strength = 0 }),
        ]);
        tree = Ridges.Connected(
            real.Points.Where(point => point.Strength > 0),
            Math.Max(VoxelMm * scaleMm, frames.PixelMm)
        );
        if (tree.Points.Length >= FewestPoints)
        {
            tree = tree.Moved(Triangulate(real, cycle, 2).At);
        }

        return tree.Points.Length >= FewestPoints ? strong : 0;
    }

    // Frames that have lost the tree would bend it, and a beat without any other would shift it.
    private (int Frame, double Weight)[][] Near(Cycle cycle)
    {
        double width = 0.75 * cycle.NarrowWidth,
            least = tracker.LeastShare(cycle);
        return
        [
            .. cycle
                .Beats.Select(beat =>
                {
                    (int Frame, double Weight)[] own =
                    [
                        .. cycle
                            .Within(beat, width)
                            .Where(frame => tracker.Matches[frame]!.Share >= least)
                            .Select(frame => (frame, Math.Max(1 - (2 * cycle.Distances[frame] / width), 0.01))),
                    ];
                    return Array.ConvertAll(own, entry => (entry.Frame, entry.Weight / own.Sum(any => any.Weight)));
                })
                .Where(own => own.Length > 0),
        ];
    }

    private TreeMotion Triangulate(VesselTree from, Cycle cycle, int degree) =>
        new(from, orbit, tracker.Matches, Near(cycle), degree, contraction, scaleMm);

    // A frame counts less the further it falls below the best of its beat, and not at all when it has lost the tree.
    private double[] Weights(Cycle cycle, double width)
    {
        double[] weights = new double[phases.Length];
        double least = tracker.LeastShare(cycle);
        foreach (Beat beat in cycle.Beats)
        {
            double best = cycle.Within(beat, width).Max(frame => tracker.Matches[frame]!.Share);
            foreach (int frame in cycle.Within(beat, width))
            {
                double share = tracker.Matches[frame]!.Share;
                weights[frame] = share < least ? 0 : 1 / (1 + Numbers.Square((best - share) / HalvingShare));
            }
        }

        return weights;
    }

    private FrameMotion Result(Cycle cycle)
    {
        double[] weights =
        [
            .. Weights(cycle, 1)
                .Select(
                    (weight, frame) =>
                        weight > 0
                            ? weight * (1 - (FarDiscount * Numbers.Square(Math.Sin(Math.PI * cycle.Distances[frame]))))
                            : 0
                ),
        ];
        return new(
            cycle.Target,
            [.. tracker.Matches.Select(match => match is null ? null : frames.InFramePixels(match.Warp))],
            weights,
            [.. Enumerable.Range(0, phases.Length).Where(frame => weights[frame] == 0 && !double.IsNaN(phases[frame]))]
        );
    }

    private void Reconstruct(double[] weights, Warp?[] warps, Vector3D centre, Vector3D sizeMm)
    {
        double spacing = Math.Max(VoxelMm * scaleMm, frames.PixelMm);
        int Size(int axis) => (int)Math.Ceiling(sizeMm[axis] / spacing);
        var options = new FdkOptions { Units = Units.PerMillimetre, Binning = 1 };
        using Volume volume = new FdkRun(
            device,
            options,
            new(frames.Coarse, frames.Vessels),
            [new(weights, false)],
            [.. warps.Select((warp, frame) => weights[frame] > 0 ? VesselFrames.ToCoarse(warp!) : null)],
            new(Size(0), Size(1), Size(2), new(spacing, spacing, spacing), centre),
            null,
            cancellation
        ).Execute();
        tree = Ridges.Find(volume, device.Threads);
    }
}
