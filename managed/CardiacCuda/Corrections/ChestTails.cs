using System.Runtime.Intrinsics;

namespace CardiacCuda.Corrections;

/// <summary>How far rows must continue to stand for what a chest model holds beyond the field of view.</summary>
/// <remarks>
/// Far from its centre the ramp filter's kernel is -1/(2π²s²). So the tail p(s) of a parallel projection lowers the value
/// on the axis in proportion to its pull, the integral of p/s², and a continuation stands for it if it has the same pull.
/// Levels are shares of water's attenuation here, so 0.01 is 10 HU.
/// </remarks>
internal sealed class ChestTails
{
    // The tails' effect on the level is good to this part of itself, and the tissues' usual values to this level.
    private const double RelativeShapeError = 0.1;
    private const double TissueError = 0.018;

    // Tissues that are much farther off than this are so for another reason, such as scatter or another beam.
    private const double PlausibleExcess = 0.08;

    // The user is told of an assumption that is likely to move the level by more.
    private const double Notable = 0.015;

    private readonly double cutMm;
    private readonly Vector512<float>[] pulls;
    private readonly double scale;

    /// <param name="chest">The model.</param>
    /// <param name="directions">How many outward directions divide the full circle.</param>
    /// <param name="cutMm">The distance from the axis at which the tails begin.</param>
    /// <param name="threads">How many may work.</param>
    public ChestTails(ChestModel chest, int directions, double cutMm, int threads)
    {
        this.cutMm = cutMm;
        pulls = new Vector512<float>[directions];
        Workers.For(directions, threads, (_, n) => pulls[n] = PullsOf(chest, Math.Tau * n / directions));
        double meanPull = pulls.Average(pull => Vector512.Sum(pull)) / SliceGrid.Slices;
        double lowering = (meanPull / Math.PI / chest.WaterPerMm) + 1e-9;
        double shapeError = RelativeShapeError * lowering;

        // Open exposures have been set by the tissues already.
        double furtherLowering = chest.Offsets is null ? Trusted(chest.TissueExcess(), shapeError) : 0;
        scale = 1 + (furtherLowering / lowering);
        RestOnTissue = Math.Max(shapeError, Math.Abs(furtherLowering)) > Notable;
    }

    /// <summary>Whether the level in the field of view depends notably on what was assumed of the tissues.</summary>
    public bool RestOnTissue { get; }

    /// <summary>The length of the continuation from a line integral at the edge, up to a limit.</summary>
    public double Length(int direction, int slice, double edge, double longestMm)
    {
        const int Halvings = 10;
        double pull = scale * pulls[direction][slice];
        double low = 0;
        double high = longestMm;
        for (int n = 0; n < Halvings; n++)
        {
            double middle = (low + high) / 2;
            if (edge * PullOfEllipse(middle) < pull)
            {
                low = middle;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }

    // The shape and the tissues are two estimates of the level, and each counts by the inverse of its variance.
    private static double Trusted(double excess, double shapeError)
    {
        double weight = Numbers.Square(shapeError) / (Numbers.Square(shapeError) + Numbers.Square(TissueError));
        return excess * weight * Math.Exp(-Numbers.Square(excess / PlausibleExcess) / 2);
    }

    private Vector512<float> PullsOf(ChestModel chest, double radians)
    {
        const double StepMm = SliceGrid.CellMm;
        Vector512<float> sum = default;
        for (double near = cutMm; near + StepMm < SliceGrid.ReachMm; near += StepMm)
        {
            sum += chest.LineIntegrals(radians, near + (StepMm / 2)) * (float)((1 / near) - (1 / (near + StepMm)));
        }

        return sum;
    }

    // That of a continuation which starts from 1.
    private double PullOfEllipse(double length)
    {
        const int Steps = 12;
        double bulge = BodyOutline.Bulge(length, cutMm);
        double sum = 0;
        for (int n = 0; n < Steps; n++)
        {
            double x = (n + 0.5) / Steps;
            sum += Math.Sqrt((1 - x) * (1 + (bulge * x))) / Numbers.Square(cutMm + (x * length));
        }

        return sum * length / Steps;
    }
}
