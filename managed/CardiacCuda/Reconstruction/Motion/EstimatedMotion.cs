using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The result of <see cref="MotionEstimator"/>, from which the motion from any phase follows.</summary>
/// <param name="model">The fitted model.</param>
/// <param name="nodes">Points of the template, a few millimetres apart.</param>
/// <param name="contrasts">How much of the template each frame shows, against the median frame.</param>
/// <param name="sharesMet">And the share of it that each shows where the model puts it.</param>
internal sealed class EstimatedMotion(HeartMotion model, Vector3D[] nodes, double[] contrasts, double[] sharesMet)
{
    // A frame that shows less of the template than this has no agent, or the model has lost it.
    private const double LeastContrast = 0.4;

    // In a frame that meets less of the template than this, the fit is poor.
    private const double LeastShareMet = 0.6;

    private const double LatticeMm = 4.5;
    private const double MarginMm = 10;

    // Breaths this close together count as the same depth.
    private const double DwellMm = 0.2;

    /// <summary>The motion from the heart at a phase of a usual beat, and at the depth of breath where it dwells.</summary>
    public FrameMotion From(double phase, ScanGeometry geometry, int threads)
    {
        int[] known = [.. Enumerable.Range(0, model.Frames).Where(frame => !double.IsNaN(model.Phases[frame]))];
        int[] fitted = Array.FindAll(known, frame => contrasts[frame] >= LeastContrast);
        double[] weights = new double[model.Frames];
        Array.ForEach(fitted, frame => weights[frame] = 1);
        double dwell = Breathing.Mode(Array.ConvertAll(fitted, frame => model.BreathMm[frame]), DwellMm * model.Scale);
        var state = new HeartState(phase, 1, dwell);
        Vector3D[] vessels = Array.ConvertAll(nodes, node => model.Carry(node, state));
        Grid lattice = DisplacementFields.LatticeRound(vessels, MarginMm * model.Scale, LatticeMm * model.Scale);
        double IfFitted(int frame, double value) => weights[frame] > 0 ? value : double.NaN;
        DisplacementFields Fields() => model.Fields(lattice, state, threads, CancellationToken.None);
        return new(phase, weights, [.. known.Except(fitted)], Fields, vessels, geometry)
        {
            PoorFrames = Array.FindAll(fitted, frame => sharesMet[frame] < LeastShareMet),
            BreathMm = [.. model.BreathMm.Select((breath, frame) => IfFitted(frame, breath - dwell))],
            BeatStrengths = [.. model.StrengthChanges.Select((change, frame) => IfFitted(frame, 1 + change))],
        };
    }
}
