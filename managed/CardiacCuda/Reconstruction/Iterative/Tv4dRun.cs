using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>The stages of one 4-D reconstruction. Its results are in 1/mm, and last as long as it does.</summary>
internal sealed class Tv4dRun : IDisposable
{
    private const int PaperIterations = 200,
        CoarseIterations = 200,
        MiddleIterations = 80,
        MostIterations = 100,
        CheckEvery = 10;
    private const int CoarsePasses = 20,
        MiddlePasses = 3,
        ViewsABin = 3;

    // The image has settled when it moves by less than this share of its length in ten iterations.
    private const double Settled = 0.015;

    // Our weights, and the differences at which they have halved, as shares of water's attenuation.
    private const double Spatial = 1.1,
        Temporal = 0.03,
        SpatialEdge = 0.12,
        TemporalEdge = 0.03;

    // The paper's best weights. Its pixel is the detector's, which is 1.5 times that at the axis.
    private const double PaperSpatial = 0.01 / 16 / 2.25,
        PaperTemporal = 0.01 / 8 / 2.25;

    private readonly Device device;
    private readonly Tv4dOptions options;
    private readonly ScanGeometry geometry;
    private readonly double[] phases;
    private readonly int bins;
    private readonly Grid grid;
    private readonly RunReport report;
    private readonly IProgress<double>? progress;
    private readonly CancellationToken cancellation;
    private readonly Surroundings surroundings;

    // Every grid's voxels are blocks of the finest one's.
    private readonly Grid finest;
    private readonly int middleBlock;
    private readonly int coarseBlock;
    private FrameStack frames;
    private Grid field = null!;
    private Region? heart;
    private Volume? moving;

    public Tv4dRun(
        Device device,
        Tv4dOptions options,
        SurveyedScan scan,
        int[] used,
        double[] phases,
        int bins,
        Grid grid,
        RunReport report,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        (
            this.device,
            this.options,
            geometry,
            this.phases,
            this.bins,
            this.grid,
            this.report,
            this.progress,
            this.cancellation
        ) = (device, options, scan.Geometry, phases, bins, grid, report, progress, cancellation);
        double unit = Math.Min(geometry.Orbit.FieldRadiusMm / 95, 1);
        double Factor(double side) =>
            options.Preset == Preset.Paper ? 1
            : side < 0.85 * unit ? Math.Ceiling(0.85 * unit / side)
            : 1 / Math.Ceiling(side / (2.2 * unit));
        Vector3D spacing = grid.SpacingMm.Times(
            new(Factor(grid.SpacingMm.X), Factor(grid.SpacingMm.Y), Factor(grid.SpacingMm.Z))
        );
        finest = new(1, 1, 1, spacing, grid.Faces().Low + (spacing * 0.5));
        middleBlock = (int)Math.Max(Math.Round(1.9 * unit / Side(1)), 1);
        coarseBlock = middleBlock * (int)Math.Max(Math.Round(3.8 * unit / Side(middleBlock)), 1);

        long start = Stopwatch.GetTimestamp();
        frames = FrameStack.Read(scan, used, Side(1), device.Threads, cancellation);
        report.Add("read", Stopwatch.GetElapsedTime(start));
        surroundings = new(
            device,
            geometry,
            BodyGuess.Make(device, scan, used, finest, coarseBlock, options.WaterPerMm, cancellation),
            options.WaterPerMm,
            cancellation
        );
    }

    /// <summary>Strict gating, and a fixed number of iterations from zeros on the user's grid.</summary>
    public (Volume Still, Volume Moving) AsPublished()
    {
        Still(
            surroundings.Still.Grid,
            frames.Coarsened(Side(coarseBlock), device.Threads),
            null,
            CoarsePasses,
            0,
            0.02
        );
        NarrowToField(grid.Faces());
        Still(field, frames.Coarsened(Side(middleBlock), device.Threads), null, 2 * MiddlePasses, 0.02, 0.06);
        Dictionary<int, int> slots = frames
            .Detectors.Index()
            .ToDictionary(entry => entry.Item.Frame, entry => entry.Index);
        IEnumerable<BinView> strict = Enumerable
            .Range(0, bins)
            .SelectMany(bin =>
                new Cycle(phases, (double)bin / bins).Beats.Select(beat => new BinView(slots[beat.Key], bin))
            );
        heart = new(device, geometry, grid, bins, surroundings.Without(grid, frames), strict, cancellation);
        heart.Weigh(PaperSpatial * options.SpatialWeight, PaperTemporal * options.TemporalWeight);
        Iterate(new(heart.Image, heart.Fit, heart.Variation), options.Iterations ?? PaperIterations, 0, 0.06, 1);
        return (surroundings.Still, moving!);
    }

    /// <summary>The surroundings and the heart in turn, on finer grids and in the box where something moves.</summary>
    public (Volume Still, Volume Moving) CoarseToFine()
    {
        Orbit orbit = geometry.Orbit;
        FrameStack on = frames.Coarsened(Side(coarseBlock), device.Threads);
        Still(surroundings.Still.Grid, on, null, CoarsePasses, 0, 0.08);
        Open(
            coarseBlock,
            (orbit.FieldCentre - (orbit.FieldExtentMm * 0.5), orbit.FieldCentre + (orbit.FieldExtentMm * 0.5)),
            on
        );
        Heart(on, CoarseIterations, 0, 0.08, 0.15);
        (Vector3D, Vector3D) box = MovingBox.Find(moving!, orbit, Side(coarseBlock));
        Still(null, on, MovingShadows(), MiddlePasses, 0.15, 0.18);

        NarrowToField(box);
        Open(middleBlock, box, on = middleBlock > 1 ? frames.Coarsened(Side(middleBlock), device.Threads) : frames);
        Still(field, on, MovingShadows(), MiddlePasses, 0.18, 0.3);
        Heart(on, MiddleIterations, 0, 0.3, 0.45);
        Still(null, on, MovingShadows(), MiddlePasses, 0.45, 0.55);
        if (middleBlock > 1)
        {
            Open(1, box, frames);
        }

        Heart(frames, options.Iterations ?? MostIterations, options.Iterations is null ? Settled : 0, 0.55, 1);
        return (surroundings.Still, moving!);
    }

    public void Dispose()
    {
        heart?.Dispose();
        moving?.Dispose();
        surroundings.Dispose();
    }

    private double Side(int block) => block * Math.Cbrt(finest.VoxelMm3);

    // What lies beyond the field of view and a box keeps its coarse image from here on.
    private void NarrowToField((Vector3D Low, Vector3D High) box)
    {
        Orbit orbit = geometry.Orbit;
        Vector3D half = orbit.FieldExtentMm * 0.55,
            low = orbit.FieldCentre - half,
            high = orbit.FieldCentre + half;
        (low, high) = (
            new(Math.Min(low.X, box.Low.X), Math.Min(low.Y, box.Low.Y), Math.Min(low.Z, box.Low.Z)),
            new(Math.Max(high.X, box.High.X), Math.Max(high.Y, box.High.Y), Math.Max(high.Z, box.High.Z))
        );
        field = Lattice.Round(finest, middleBlock, low, high, coarseBlock / middleBlock);
        frames = surroundings.Without(field, frames);
    }

    private void Still(Grid? next, FrameStack on, float[]? shadows, int passes, double from, double to)
    {
        using IDisposable? mark = device.Mark("surroundings");
        long start = Stopwatch.GetTimestamp();
        if (next is not null)
        {
            surroundings.Open(next, on);
        }

        surroundings.Solve(shadows, passes, progress.Part(from, to - from));
        report.Add("surroundings", Stopwatch.GetElapsedTime(start));
    }

    private void Open(int block, (Vector3D Low, Vector3D High) box, FrameStack on)
    {
        long start = Stopwatch.GetTimestamp();
        heart?.Dispose();
        heart = null;
        heart = new(
            device,
            geometry,
            Lattice.Round(finest, block, box.Low, box.High, Math.Max(middleBlock / block, 1)),
            bins,
            on,
            on.Detectors.Select((detector, slot) => new BinView(slot, phases[detector.Frame] * bins)),
            cancellation
        );
        heart.Start(surroundings.Still, moving);
        report.Add("allocate", Stopwatch.GetElapsedTime(start));
    }

    // Those of the heart's differences from its mean over the cycle.
    private float[] MovingShadows()
    {
        using Volume differences = heart!.Image.Read();
        Workers.For(
            differences.Grid.SizeZ,
            device.Threads,
            (_, z) =>
            {
                float[] mean = new float[differences.Slice(z).Length];
                Array.ForEach([.. Enumerable.Range(0, bins)], bin =>
                    Signals.Add(mean, differences.Slice(z, bin), 1.0 / bins)
                );
                Array.ForEach([.. Enumerable.Range(0, bins)], bin => Signals.Add(differences.Slice(z, bin), mean, -1));
            },
            cancellation
        );
        return heart.Project(differences);
    }

    private void Heart(FrameStack on, int iterations, double tolerance, double from, double to)
    {
        double water = options.WaterPerMm;
        heart!.Fit.Measure(surroundings.Without(heart.Grid, on).Values);
        heart.Fit.Split(Math.Min(on.Detectors.Length / (ViewsABin * bins), CheckEvery));
        heart.Weigh(Spatial * water * options.SpatialWeight, Temporal * water * options.TemporalWeight);
        heart.Variation.Edge = (SpatialEdge * water, TemporalEdge * water);
        Iterate(new(heart.Image, heart.Fit, heart.Variation), iterations, tolerance, from, to);
    }

    private void Iterate(PrimalDual solver, int most, double tolerance, double from, double to)
    {
        using IDisposable? mark = device.Mark("iterate");
        long start = Stopwatch.GetTimestamp();

        // Checks are whole turns of the subsets apart.
        (int done, int every) = (0, Numbers.Blocks(CheckEvery, heart!.Fit.Subsets) * heart.Fit.Subsets);
        if (tolerance > 0)
        {
            heart.Coast(0);
        }

        for (bool settled = false; done < most && !settled; )
        {
            solver.Iterate();
            done++;

            // Asking also keeps the progress in step with a GPU.
            settled =
                done % every == 0
                && (tolerance > 0 ? heart.Drift() * CheckEvery / every : solver.RelativeChange) < tolerance;
            progress?.Report(double.Lerp(from, to, (double)done / most));
        }

        (report.Iterations, report.IterationSeconds) = (done, Stopwatch.GetElapsedTime(start).TotalSeconds / done);
        Volume solved = heart.Image.Read();
        moving?.Dispose();
        moving = solved;
        report.Add("iterate", Stopwatch.GetElapsedTime(start));
    }
}
