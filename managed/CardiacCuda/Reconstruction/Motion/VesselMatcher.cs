using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>How one frame shows a tree.</summary>
/// <param name="Warp">From the tree's projection to the frame.</param>
/// <param name="Shifts">One a point: where its vessel's crest was found. The weight is 0 where none agrees with the warp.</param>
/// <param name="Heights">One a point: how high that crest is; 0 where the warp misses it, and NaN where the point cannot be seen.</param>
/// <param name="Share">The share of the visible points that the warp puts on a crest.</param>
internal sealed record FrameMatch(Warp Warp, NormalShift[] Shifts, double[] Heights, double Share);

/// <summary>Sharpens a rough warp by finding each centreline point's crest across its own direction.</summary>
/// <remarks>
/// A measure over whole images also tries to make widths and brightnesses agree, and is pulled by ribs and the lungs'
/// edges. That moves vessels by a good part of their radius. Crests do not depend on either, and outliers get no weight.
/// </remarks>
internal sealed class VesselMatcher(VesselFrames frames, Warp grid, double scaleMm)
{
    private const int FewestPoints = 8;
    private const double StepMm = 0.4;

    // Steps from a crest to where it is compared with its surroundings, and along the vessel to two more profiles.
    private const int Flank = 3;

    // A deformation changes by its own size over about this length.
    private const double SmoothMm = 20;

    // A crest's error as a share of the search's reach, and the miss beyond which it does not count as met.
    private const double Scatter = 0.2,
        CloseMm = 0.8;

    // Pixels to a millimetre of a human heart.
    private readonly double unit = scaleMm / frames.PixelMm;
    private readonly NormalFit fit = new(
        grid,
        grid.Values.Length / 2 * Math.Pow(SmoothMm * scaleMm / frames.PixelMm, 4),
        grid.Values.Length / 2 * Math.Pow(SmoothMm * scaleMm / frames.PixelMm, 2)
    );

    /// <param name="tree">The vessels.</param>
    /// <param name="frame">Which frame.</param>
    /// <param name="warp">The rough warp.</param>
    /// <param name="reaches">How far off it may be at each step, in millimetres of a human heart.</param>
    public FrameMatch Match(VesselTree tree, int frame, Warp warp, double[] reaches)
    {
        NormalShift[] seen = Project(tree, frames.Geometry.Views[frame]),
            shifts = new NormalShift[seen.Length];
        double[] heights = new double[seen.Length];
        Image2D image = frames.Smooth[frame]!;
        foreach (double reach in reaches)
        {
            for (int n = 0; n < seen.Length; n++)
            {
                (shifts[n], heights[n]) = seen[n].Weight > 0 ? Search(image, seen[n], warp, reach) : default;
            }

            NormalShift[] used = [.. Agreeing(shifts, warp, reach).Where(shift => shift.Weight > 0)];
            warp = used.Length < FewestPoints ? warp : fit.Fit(used, Stiffness(used, warp, reach));
        }

        NormalShift[] close = Agreeing(shifts, warp, CloseMm);
        return new(
            warp,
            Agreeing(shifts, warp, reaches[^1]),
            [
                .. heights.Select(
                    (height, n) =>
                        seen[n].Weight == 0 ? double.NaN
                        : close[n].Weight > 0 ? height
                        : 0
                ),
            ],
            close.Sum(shift => shift.Weight) / (seen.Sum(shift => shift.Weight) + 1e-9)
        );
    }

    // Tukey's weights.
    private NormalShift[] Agreeing(NormalShift[] shifts, Warp warp, double reach) =>
        Array.ConvertAll(shifts, shift =>
            shift.Weight == 0
                ? shift
                : shift with
                {
                    Weight =
                        shift.Weight
                        * Numbers.Square(
                            Math.Max(
                                1 - Numbers.Square(shift.Miss(warp.DisplacementAt(shift.X, shift.Y)) / (reach * unit)),
                                0
                            )
                        ),
                }
        );

    // The ratio of the crests' variance to the deformation's. So a frame that shows the tree undeformed is only shifted.
    private double Stiffness(NormalShift[] shifts, Warp warp, double reach)
    {
        (double X, double Y)[] moves = Array.ConvertAll(shifts, shift => warp.DisplacementAt(shift.X, shift.Y));
        (double, double) mean = (moves.Average(move => move.X), moves.Average(move => move.Y));
        double deformation = (1.5 * shifts.Select(shift => Math.Abs(shift.Miss(mean))).Median() / unit) + 0.01;
        return Numbers.Square(Scatter * reach / deformation);
    }

    // A point counts less the more it is seen end on.
    private NormalShift[] Project(VesselTree tree, ProjectionMatrix view) => Array.ConvertAll(tree.Points, point =>
        {
            ((double x, double y), (double nextX, double nextY)) = (
                view.Project(point.Position),
                view.Project(point.Position + (point.Tangent * scaleMm))
            );
            double length = double.Hypot(nextX - x, nextY - y) + 1e-9,
                across = point.Tangent.Across((point.Position - view.Source).Unit).Length;
            bool inside = x > 0 && y > 0 && x < frames.Geometry.Columns - 1 && y < frames.Geometry.Rows - 1;
            return new NormalShift(
                x,
                y,
                (y - nextY) / length,
                (nextX - x) / length,
                0,
                inside && across > 0.4 ? point.Strength * across : 0
            );
        });

    // The highest crest within reach, favouring near ones. A second difference ignores a sloping background.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (NormalShift Shift, double Height) Search(Image2D image, NormalShift point, Warp warp, double reach)
    {
        int steps = (int)Math.Ceiling(reach / StepMm),
            middle = steps + Flank + 1;
        (double dx, double dy) = warp.DisplacementAt(point.X, point.Y);
        (double stepX, double stepY) = (point.NormalX * StepMm * unit, point.NormalY * StepMm * unit);
        Span<float> profile = stackalloc float[(2 * middle) + 1],
            crest = stackalloc float[(2 * steps) + 3];
        for (int n = 0; n < profile.Length; n++)
        {
            (double x, double y) = (point.X + dx + ((n - middle) * stepX), point.Y + dy + ((n - middle) * stepY));
            profile[n] =
                image.At(x, y)
                + image.At(x + (Flank * stepY), y - (Flank * stepX))
                + image.At(x - (Flank * stepY), y + (Flank * stepX));
        }

        for (int n = 0; n < crest.Length; n++)
        {
            crest[n] = (2 * profile[n + Flank]) - profile[n] - profile[n + (2 * Flank)];
        }

        (double best, double offset) = (0, 0);
        for (int n = 1; n < crest.Length - 1; n++)
        {
            double score = crest[n] / (1 + Numbers.Square((n - steps - 1.0) / steps));
            if (crest[n] > crest[n - 1] && crest[n] >= crest[n + 1] && score > best)
            {
                (best, offset) = (
                    score,
                    n
                        - steps
                        - 1
                        + ((crest[n + 1] - crest[n - 1]) / (2 * ((2 * crest[n]) - crest[n - 1] - crest[n + 1])))
                );
            }
        }

        return best > 0
            ? (point with { Offset = (point.NormalX * dx) + (point.NormalY * dy) + (offset * StepMm * unit) }, best)
            : default;
    }
}
