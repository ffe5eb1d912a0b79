using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>What a 4-D reconstruction is asked for.</summary>
/// <param name="Scan">The frames.</param>
/// <param name="Used">Those that have a phase.</param>
/// <param name="Phases">One a frame, counted from the first bin's.</param>
/// <param name="Bins">The evenly spaced phases to solve.</param>
/// <param name="Grid">The user's.</param>
/// <param name="Options">The user's.</param>
internal sealed record Tv4dTask(
    SurveyedScan Scan,
    int[] Used,
    double[] Phases,
    int Bins,
    Grid Grid,
    Tv4dOptions Options
)
{
    /// <summary>The cardiac phase of the first bin.</summary>
    public required double FirstPhase { get; init; }

    /// <summary>That of the frames as the user has them.</summary>
    public required ScanGeometry FrameGeometry { get; init; }

    /// <summary>The user's motion, or null if it is to be estimated.</summary>
    public DisplacementFields? Motion { get; init; }

    /// <summary>The usual length of a heartbeat.</summary>
    public double FramesABeat
    {
        get
        {
            IEnumerable<double> steps = Phases.Zip(Phases.Skip(1), (before, after) =>
                Math.Abs(Numbers.WrapSigned(after - before))
            );
            double usual = steps.Where(double.IsFinite).DefaultIfEmpty().Median();
            return 1 / Math.Max(usual, 1.0 / Phases.Length);
        }
    }
}
