using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>The method of Taubmann et al. 2017: strict gating, and a fixed number of iterations from zeros on the user's grid.</summary>
internal static class PaperTv4d
{
    private const int Iterations = 200;
    private const int FieldPasses = 6;

    // The paper's best weights. Its pixel is the detector's, which is 1.5 times that at the axis.
    private const double Spatial = 0.01 / 16 / 2.25;
    private const double Temporal = 0.01 / 8 / 2.25;

    /// <summary>All bins on the user's grid, in 1/mm. The caller disposes them.</summary>
    public static Volume Solve(Tv4dRun run)
    {
        Tv4dTask task = run.Task;
        run.SolveBody(doneAfter: 0.02);
        run.NarrowToField(task.Grid.Faces());
        run.SolveStill(null, run.BodySmoothness, FieldPasses);

        FrameStack frames = run.Without(task.Grid, run.Frames);
        using var heart = new Region(
            run.Device,
            run.Geometry,
            task.Grid,
            task.Bins,
            frames,
            StrictViews(run),
            run.Cancellation
        );
        heart.Regularise(new(Spatial * task.Options.SpatialWeight, Temporal * task.Options.TemporalWeight));
        var solver = new PrimalDual(heart.Image, heart.Fit, heart.Variation);
        run.IterateToEnd(solver, task.Options.Iterations ?? Iterations, doneBefore: 0.06);
        return heart.Image.Read();
    }

    // For each bin, the nearest frame of each beat.
    private static List<BinView> StrictViews(Tv4dRun run)
    {
        Dictionary<int, int> slots = run
            .Frames.Detectors.Index()
            .ToDictionary(entry => entry.Item.Frame, entry => entry.Index);
        var views = new List<BinView>();
        for (int bin = 0; bin < run.Task.Bins; bin++)
        {
            var cycle = new Cycle(run.Task.Phases, (double)bin / run.Task.Bins);
            views.AddRange(cycle.Keys.Select(key => new BinView(slots[key], bin)));
        }

        return views;
    }
}
