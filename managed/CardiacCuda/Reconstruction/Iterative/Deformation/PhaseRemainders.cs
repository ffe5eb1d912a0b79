using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Solves for what no motion of one image can show, such as valves that open and agent that swirls.</summary>
/// <remarks>It is a 4-D image of differences under total variation in space and time. Each frame sees a blend of its two nearest phases.</remarks>
internal static class PhaseRemainders
{
    private const int UsualIterations = 20;
    private const int ViewsABin = 3;
    private const int MostSubsets = 10;

    /// <param name="phases">The moving image, which is corrected in place.</param>
    /// <param name="run">The reconstruction.</param>
    /// <param name="grid">Where the differences are solved.</param>
    /// <param name="unexplained">The frames less the moving image's line integrals.</param>
    /// <param name="smoothness">Of the differences.</param>
    public static void AddTo(Volume phases, Tv4dRun run, Grid grid, FrameStack unexplained, Smoothness smoothness)
    {
        int bins = phases.Bins;
        IEnumerable<BinView> views = unexplained.Detectors.Select(
            (detector, slot) => new BinView(slot, run.Task.Phases[detector.Frame] * bins)
        );
        using var region = new Region(run.Device, run.Geometry, grid, bins, unexplained, views, run.Cancellation);
        region.Fit.Split(Math.Min(unexplained.Detectors.Length / (ViewsABin * bins), MostSubsets));
        region.Regularise(smoothness);
        var solver = new PrimalDual(region.Image, region.Fit, region.Variation) { Floor = float.MinValue };
        run.IterateToEnd(solver, run.Task.Options.Iterations ?? UsualIterations, doneBefore: 0.9);

        using Volume differences = region.Image.Read();
        for (int bin = 0; bin < bins; bin++)
        {
            phases.Paste(bin, differences, bin, run.Device.Threads, add: true);
        }
    }
}
