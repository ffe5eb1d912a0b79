using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Our 4-D method: one sharp image of the heart and its motion, solved together from all frames, coarse to fine.</summary>
/// <remarks>
/// A still image can explain much of a sweep's motion by streaks, and most freely far from the heart. Whatever it
/// explains is lost to the motion. So the surroundings are solved again each time that the motion has grown.
/// </remarks>
internal sealed class DeformedTv4d : IDisposable
{
    private const int PhaseKnots = 10;

    private readonly Tv4dRun run;
    private readonly NestedGrids grids;
    private readonly TvWeights weights;
    private readonly PhaseGroup[] groups;
    private MovingRegion? heart;
    private int[] poorFrames = [];

    private DeformedTv4d(Tv4dRun run)
    {
        this.run = run;
        grids = run.Grids;
        weights = new(FrameNoise.Of(run.Frames), run.Task.Used.Length, grids.Scale, run.Task.Options);
        groups = PhaseGroup.Of(Array.ConvertAll(run.Frames.Detectors, detector => run.Task.Phases[detector.Frame]));
    }

    private MovingRegion Heart => heart ?? throw new InvalidOperationException("No stage has opened the heart.");

    /// <summary>All bins, in 1/mm, in the box where something moves. The caller disposes them.</summary>
    public static Volume Solve(Tv4dRun run, out FrameMotion frameMotion)
    {
        using var method = new DeformedTv4d(run);
        ChamberMotion motion = run.Task.Motion is null ? method.Estimate() : method.Take(run.Task.Motion);
        (Vector3D Low, Vector3D High) box = motion.Box;
        FrameStack unexplained = method.Sharpen(motion.Beat, box);
        frameMotion = motion.FromFirstBin(run, method.poorFrames);
        Volume phases = method.Heart.Phases(run.Task.Bins);
        try
        {
            method.Close();
            PhaseRemainders.AddTo(
                phases,
                run,
                run.Grids.Round(box, run.Grids.Middle),
                unexplained,
                method.weights.Remainder
            );
            return phases;
        }
        catch
        {
            phases.Dispose();
            throw;
        }
    }

    public void Dispose() => Close();

    private ChamberMotion Estimate()
    {
        const double KnotMm = 13;
        run.SolveBody(doneAfter: 0.1);
        Vector3D[] shifts = FollowBreath();
        (CyclicMotion rough, (Vector3D Low, Vector3D High) box) = FindWhatMoves();
        CyclicMotion beat = rough.Resampled(SlabOf(grids.Round(box, grids.Coarse)), KnotMm * grids.Scale);
        SolveCoarse(beat, box, DescentOf(beat));
        SolveMiddle(beat, box, DescentOf(beat));
        return new(beat, box, shifts);
    }

    private ChamberMotion Take(Motion.DisplacementFields fields)
    {
        ChamberMotion motion = GivenMotion.Fit(fields, run, PhaseKnots);
        run.Follow(motion.Shifts);
        run.SolveBody(doneAfter: 0.1);
        SolveCoarse(motion.Beat, motion.Box, descent: null);
        SolveMiddle(motion.Beat, motion.Box, descent: null);
        return motion;
    }

    private Vector3D[] FollowBreath()
    {
        // With the breath held, the skeleton alone can suggest a shallower one than this.
        const double SuspectMm = 10;
        Geometry.Orbit orbit = run.Geometry.Orbit;
        var held = new Vector3D[run.Task.Used.Length];
        var curve = new BreathCurve(run.Task.Used, run.Task.FramesABeat);
        if (BreathSignal.Find(run.FramesFor(grids.Middle), orbit, curve, grids.Scale) is not double[] depths)
        {
            return held;
        }

        Vector3D[] shifts = Array.ConvertAll(depths, depth => orbit.Circle.Axis * depth);
        if (TryShifts(shifts))
        {
            return shifts;
        }

        if (depths.Max() - depths.Min() > SuspectMm * grids.Scale)
        {
            run.Report.Warn(
                "The patient may have breathed, but no one shift of the chest fits the frames, so the breath is taken as held. If it was not, the heart is blurred."
            );
        }

        return held;
    }

    // Follows the shifts if the still body then fits the frames better, and otherwise leaves all as it was.
    private bool TryShifts(Vector3D[] shifts)
    {
        const int TrialPasses = 10;
        const double ConfirmedBelow = 0.95;
        double Inconsistency() => BreathSignal.Inconsistency(run.Unexplained(), run.Geometry.Orbit);
        double before = Inconsistency();
        using var body = new Volume(run.Still.Grid);
        body.Paste(0, run.Still, 0, run.Device.Threads);

        run.Follow(shifts);
        run.SettleBody(TrialPasses);
        if (Inconsistency() < ConfirmedBelow * before)
        {
            return true;
        }

        run.Follow(Array.ConvertAll(shifts, shift => shift * -1));
        run.Still.Paste(0, body, 0, run.Device.Threads);
        run.SettleBody(passes: 0);
        return false;
    }

    // A rough motion of the whole field of view, on voxels of about 6 mm.
    private (CyclicMotion Motion, (Vector3D Low, Vector3D High) Box) FindWhatMoves()
    {
        const double Enlargement = 1.5;
        const double KnotMm = 20;
        const int Passes = 7;
        Grid field = grids.Round(run.FieldBox, grids.Coarse);
        Vector3D extent = field.Faces().High - field.Faces().Low;
        int Size(int axis) => Math.Max((int)(field.Size(axis) / Enlargement), 2);
        var grid = new Grid(Size(0), Size(1), Size(2), extent.Over(new(Size(0), Size(1), Size(2))), field.CenterMm);
        FrameStack frames = run.Without(field, run.Frames)
            .Coarsened(Enlargement * grids.Side(grids.Coarse), run.Device.Threads);

        var motion = new CyclicMotion(SlabOf(grid), KnotMm * grids.Scale, PhaseKnots);
        Open(grid, frames, motion, weights.First);
        ImproveBoth(DescentOf(motion), Passes);
        using Volume phases = Heart.Phases(Tv4d.UsualBins);
        Close();
        run.Tell(0.17);
        return (motion, MovingBox.Find(phases, run.Geometry.Orbit, grids.Side(grids.Coarse)));
    }

    // Without a descent the motion stays as it is.
    private void SolveCoarse(CyclicMotion motion, (Vector3D Low, Vector3D High) box, MotionDescent? descent)
    {
        const int Rounds = 4;
        const int HeartPasses = 4;
        const int BodyPasses = 3;
        const double JudgedRadiusMm = 60;
        Grid grid = grids.Round(box, grids.Coarse);
        FrameStack frames = run.FramesFor(grids.Coarse);
        Open(grid, run.Without(grid, frames), motion, weights.Coarse);
        ImproveImage(1);
        ImproveSurroundings(run.BodySmoothness, BodyPasses);
        for (int round = 1; round <= Rounds; round++)
        {
            Heart.Measure(run.Without(grid, frames));
            ImproveBoth(descent, HeartPasses);
            ImproveSurroundings(run.BodySmoothness, BodyPasses);
            run.Tell(double.Lerp(0.17, 0.35, (double)round / Rounds));
        }

        // A finer image, with less smoothing, would absorb a wrong frame as streaks.
        FrameStack own = run.Without(grid, frames);
        FrameStack unexplained = own with { Values = own.Values.Minus(Heart.Project()) };
        poorFrames = FrameMisfit.PoorFrames(
            unexplained,
            grid.CenterMm,
            JudgedRadiusMm * grids.Scale,
            run.Device.Threads
        );
    }

    private void SolveMiddle(CyclicMotion motion, (Vector3D Low, Vector3D High) box, MotionDescent? descent)
    {
        const int Rounds = 2;
        const int HeartPasses = 4;
        const int FieldPasses = 2;
        run.NarrowToField(box);
        Grid grid = grids.Round(box, grids.Middle);
        FrameStack frames = run.FramesFor(grids.Middle);
        Open(grid, frames, motion, weights.Middle);
        for (int round = 1; round <= Rounds; round++)
        {
            ImproveSurroundings(weights.MiddleSurroundings, FieldPasses);
            Heart.Measure(run.Without(grid, frames));
            ImproveImage(1);
            ImproveBoth(descent, HeartPasses);
            run.Tell(double.Lerp(0.35, 0.7, (double)round / Rounds));
        }
    }

    // With the motion known, both images need only enough smoothing for the noise. Returns what they leave unexplained.
    private FrameStack Sharpen(CyclicMotion motion, (Vector3D Low, Vector3D High) box)
    {
        const int FieldPasses = 4;
        const int HeartPasses = 4;
        ImproveSurroundings(weights.Final(grids.Side(grids.Middle)), FieldPasses);
        run.Tell(0.78);

        Grid grid = grids.Round(box, 1);
        FrameStack frames = run.Without(grid, run.Frames);
        Open(grid, frames, motion, weights.Final(grids.Side(1)));
        ImproveImage(HeartPasses);
        run.Tell(0.9);
        FrameStack unexplained = frames with { Values = frames.Values.Minus(Heart.Project()) };
        return unexplained.Coarsened(grids.Side(grids.Middle), run.Device.Threads);
    }

    private Slab SlabOf(Grid grid) => Slab.Whole(grid, run.Geometry.Orbit.Circle.Axis.MainAxis);

    private MotionDescent DescentOf(CyclicMotion motion) => new(motion, run.Water / grids.Scale, run.Device.Threads);

    // Starts the heart on another grid, from the still image and the heart so far.
    private void Open(Grid grid, FrameStack frames, CyclicMotion motion, Smoothness smoothness)
    {
        using IDisposable stage = run.Stage("allocate");
        using Volume? before = heart?.Read();
        Close();
        heart = new(run.Device, run.Geometry, grid, frames, groups, motion, run.Cancellation);
        heart.Start(run.Still, before);
        heart.Regularise(smoothness);
    }

    private void Close()
    {
        heart?.Dispose();
        heart = null;
    }

    private void ImproveImage(int passes)
    {
        using IDisposable stage = run.Stage("iterate");
        for (int pass = 0; pass < passes; pass++)
        {
            Heart.Pass();
        }
    }

    private void ImproveBoth(MotionDescent? descent, int passes)
    {
        for (int pass = 0; pass < passes; pass++)
        {
            ImproveImage(1);
            if (descent is not null)
            {
                using IDisposable stage = run.Stage("register");
                Heart.ImproveMotion(descent);
            }
        }
    }

    private void ImproveSurroundings(Smoothness smoothness, int passes)
    {
        using Volume mean = Heart.Read();
        float[] shadows = Heart.Project().Minus(Heart.ProjectStill());
        run.SolveStill((mean, shadows), smoothness, passes);
    }
}
