using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>What both presets of a 4-D reconstruction share: the frames, and a still image of all that lies round the heart.</summary>
internal sealed class Tv4dRun : IDisposable
{
    private const int BodyPasses = 20;

    private readonly Surroundings surroundings;
    private readonly IProgress<double>? progress;

    public Tv4dRun(
        Device device,
        Tv4dTask task,
        RunReport report,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        Device = device;
        Task = task;
        Report = report;
        Cancellation = cancellation;
        this.progress = progress;
        Grids = new(Geometry.Orbit, task.Grid, keepSpacing: task.Options.Preset == Preset.Paper);
        using (Stage("read"))
        {
            Frames = FrameStack.Read(task.Scan, task.Used, Grids.Side(1), device.Threads, cancellation);
        }

        Volume guess = BodyGuess.Make(device, task.Scan, task.Used, Grids.Finest, Grids.Coarse, Water, cancellation);
        surroundings = new(device, Geometry, guess, cancellation);
    }

    public Device Device { get; }

    public Tv4dTask Task { get; }

    public RunReport Report { get; }

    public CancellationToken Cancellation { get; }

    public NestedGrids Grids { get; }

    public ScanGeometry Geometry => Task.Scan.Geometry;

    public double Water => Task.Options.WaterPerMm;

    /// <summary>On the finest pixels. They show nothing that lies outside the still image.</summary>
    public FrameStack Frames { get; private set; }

    /// <summary>The latest estimate of what stands still, in 1/mm.</summary>
    public Volume Still => surroundings.Still;

    /// <summary>The corners of the field of view.</summary>
    public (Vector3D Low, Vector3D High) FieldBox => AroundField(0.5);

    /// <summary>Edge-keeping and strong. Plain TV would smear the skin outward where the frames are cut, and shift all values inside.</summary>
    public Smoothness BodySmoothness => new(2 * Water) { Edge = 0.12 * Water };

    /// <summary>The frames with pixels as large as a block of the finest voxels.</summary>
    public FrameStack FramesFor(int block) => Frames.Coarsened(Grids.Side(block), Device.Threads);

    public void Tell(double done) => progress?.Report(done);

    /// <summary>Marks a stage for a profiler, and adds its time to the report when it is disposed.</summary>
    public IDisposable Stage(string name) => new TimedStage(name, Report, Device.Mark(name));

    /// <summary>From now on every image is of the body before these shifts, one for each of the frames. They add to any earlier ones.</summary>
    /// <remarks>A shift of the body is one of the scanner the other way, so the solvers follow it exactly and at no cost.</remarks>
    public void Follow(Vector3D[] shifts)
    {
        FrameStack.Detector Moved(FrameStack.Detector detector, int slot) =>
            detector with
            {
                Source = detector.Source - shifts[slot],
            };
        Frames = Frames with { Detectors = [.. Frames.Detectors.Select(Moved)] };
    }

    /// <summary>Solves the whole body as a still image on coarse voxels, which settles the level of its values.</summary>
    public void SolveBody(double doneAfter)
    {
        using IDisposable stage = Stage("surroundings");
        surroundings.Open(Still.Grid, FramesFor(Grids.Coarse));
        surroundings.Solve(null, BodySmoothness, BodyPasses, progress.Part(0, doneAfter));
    }

    /// <summary>Solves the body further, after the shifts have changed.</summary>
    public void SettleBody(int passes)
    {
        using IDisposable stage = Stage("surroundings");
        surroundings.Open(Still.Grid, FramesFor(Grids.Coarse));
        surroundings.Solve(null, BodySmoothness, passes, null);
    }

    /// <summary>The frames less the still image's line integrals.</summary>
    public FrameStack Unexplained() => surroundings.Unexplained();

    /// <summary>Moves the still image on to middle voxels, in the field of view and a box. What lies beyond keeps its coarse image.</summary>
    public void NarrowToField((Vector3D Low, Vector3D High) box)
    {
        using IDisposable stage = Stage("surroundings");
        (Vector3D low, Vector3D high) = AroundField(0.55);
        Grid field = Grids.Round((Vector3D.Min(low, box.Low), Vector3D.Max(high, box.High)), Grids.Middle);
        Frames = surroundings.Without(field, Frames);
        surroundings.Open(field, FramesFor(Grids.Middle));
    }

    /// <summary>Improves the still image.</summary>
    /// <param name="heart">The heart in its mean position and the line integrals of its motion about that, where they are known.</param>
    /// <param name="smoothness">Of the still image.</param>
    /// <param name="passes">How often each frame is used.</param>
    public void SolveStill((Volume Mean, float[] Shadows)? heart, Smoothness smoothness, int passes)
    {
        using IDisposable stage = Stage("surroundings");
        if (heart is (Volume mean, _))
        {
            surroundings.Insert(mean);
        }

        surroundings.Solve(heart?.Shadows, smoothness, passes, null);
    }

    /// <summary>Runs the last solver, whose iterations are the ones that the user sets and the report counts.</summary>
    public void IterateToEnd(PrimalDual solver, int iterations, double doneBefore)
    {
        const int IterationsAWait = 10;
        using IDisposable stage = Stage("iterate");
        long start = Stopwatch.GetTimestamp();
        for (int done = 1; done <= iterations; done++)
        {
            solver.Iterate();
            if (done % IterationsAWait == 0)
            {
                // Asking waits for a GPU, which keeps the progress in step with it.
                _ = solver.RelativeChange;
            }

            Tell(double.Lerp(doneBefore, 1, (double)done / iterations));
        }

        Report.Iterations = iterations;
        Report.IterationSeconds = Stopwatch.GetElapsedTime(start).TotalSeconds / iterations;
    }

    /// <summary>Some frames less the shadows of all that lies outside a grid.</summary>
    public FrameStack Without(Grid inner, FrameStack frames) => surroundings.Without(inner, frames);

    public void Dispose() => surroundings.Dispose();

    private (Vector3D Low, Vector3D High) AroundField(double share)
    {
        Vector3D half = Geometry.Orbit.FieldExtentMm * share;
        return (Geometry.Orbit.FieldCentre - half, Geometry.Orbit.FieldCentre + half);
    }

    private sealed class TimedStage(string name, RunReport report, IDisposable? mark) : IDisposable
    {
        private readonly long start = Stopwatch.GetTimestamp();

        public void Dispose()
        {
            report.Add(name, Stopwatch.GetElapsedTime(start));
            mark?.Dispose();
        }
    }
}
