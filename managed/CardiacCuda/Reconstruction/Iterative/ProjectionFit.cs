using System.Runtime.InteropServices;
using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>A frame as a view of one bin, or of a blend with the next.</summary>
/// <param name="Slot">Its place in a <see cref="FrameStack"/>.</param>
/// <param name="Bin">Between two whole numbers, both bins are blended linearly.</param>
internal readonly record struct BinView(int Slot, double Bin);

/// <summary>The data term ½‖A · image − p‖², where p holds a scan's line integrals and A projects each frame's cardiac phase.</summary>
/// <remarks>A is distance-driven, and its transpose is exact. The grid must hold everything that the rays meet.</remarks>
public sealed unsafe class ProjectionFit : IDataTerm
{
    private const int PowerSteps = 2;

    private readonly VolumeSpace space;
    private readonly FrameStack frames;
    private readonly PhaseView[] views;
    private readonly DeviceArray table;
    private readonly DeviceArray measured;
    private readonly DeviceArray residuals;
    private readonly FootprintJob job;
    private int[] starts = [];
    private double? lipschitz;

    /// <summary>Reads the frames, binned to about the voxels' size. Bin k of the space is the phase k / bins.</summary>
    /// <param name="space">The images' space.</param>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="phases">One a frame, from 0 to 1; NaN leaves a frame out. Each frame sees a blend of the two bins nearest to it.</param>
    /// <exception cref="InvalidInputException">The scan or the phases cannot be used.</exception>
    public ProjectionFit(VolumeSpace space, Scan scan, IReadOnlyList<double> phases)
        : this(space, Read(space, scan, phases), phases) { }

    internal ProjectionFit(VolumeSpace space, FrameStack frames, IEnumerable<BinView> used)
    {
        (this.space, this.frames) = (space, frames);
        views =
        [
            .. used.Select(entry =>
            {
                var view = new PhaseView { View = frames.View(entry.Slot, space.Slab) };
                (int bin, float share) = ((int)entry.Bin % space.Bins, (float)(entry.Bin % 1));
                (view.Bins[0], view.Bins[1], view.Shares[0], view.Shares[1]) = (
                    bin,
                    share > 0 ? (bin + 1) % space.Bins : bin,
                    1 - share,
                    share
                );
                return view;
            }),
        ];
        (table, measured, residuals) = (
            space.Allocate(views.Length * sizeof(PhaseView) / sizeof(float)),
            space.Allocate(frames.Values.Length),
            space.Allocate(frames.Values.Length)
        );
        DeviceArray weights = space.Allocate(frames.Values.Length);
        space.Workspace.Upload(weights, frames.Weights);
        job = new()
        {
            Frames = residuals.Address,
            Measured = measured.Address,
            Weights = weights.Address,
            Field = space.Field,
            Width = frames.Width,
            Height = frames.Height,
            FramePitch = frames.Pitch,
        };
        Measure(frames.Values);
        Split(1);
    }

    private ProjectionFit(VolumeSpace space, FrameStack frames, IReadOnlyList<double> phases)
        : this(
            space,
            frames,
            frames.Detectors.Select((detector, slot) => new BinView(slot, phases[detector.Frame] * space.Bins))
        ) { }

    /// <summary>‖AᵀA‖, measured by power iteration when it is first needed.</summary>
    public double Lipschitz
    {
        get => lipschitz ??= MeasureNorm();
        internal set => lipschitz = value;
    }

    /// <summary>The length of all rays within one voxel at the axis.</summary>
    internal double PathPerVoxelMm => views.Sum(view => (double)view.View.Weight);

    internal int Subsets => starts.Length - 1;

    /// <summary>The subset that the next gradient is estimated from.</summary>
    internal int Turn { get; private set; }

    /// <inheritdoc/>
    public void SetGradient(DeviceVolume image, DeviceVolume gradient)
    {
        FootprintJob part = Subset(Turn);
        space.Workspace.Run(Operator.ProjectFootprints, part with { Voxels = image.In(space).Array.Address });
        BackprojectResiduals(Turn, (double)views.Length / part.ViewCount, gradient);
        Turn = (Turn + 1) % Subsets;
    }

    /// <summary>From now on each gradient is estimated from one of so many interleaved subsets of the views, in turn.</summary>
    internal void Split(int subsets)
    {
        // Steps of the golden ratio keep each subset far from the last few.
        const double GoldenRatio = 0.618034;
        subsets = Math.Clamp(subsets, 1, views.Length);
        int NearestBin(int view) => (int)(views[view].Bins[0] + views[view].Shares[1] + 0.5f) % space.Bins;
        int[] byBin = [.. Enumerable.Range(0, views.Length).OrderBy(NearestBin)];
        IEnumerable<int> order = Enumerable.Range(0, subsets).OrderBy(subset => subset * GoldenRatio % 1);
        Split(order.Select(subset => byBin.Where((_, place) => place % subsets == subset).ToArray()));
    }

    /// <summary>The same for given subsets, each a list of places among the views.</summary>
    internal void Split(IEnumerable<int[]> subsets)
    {
        var ordered = new List<PhaseView>();
        var firsts = new List<int> { 0 };
        foreach (int[] subset in subsets)
        {
            ordered.AddRange(subset.Select(view => views[view]).OrderBy(view => view.Bins[0]));
            firsts.Add(ordered.Count);
        }

        space.Workspace.Upload(table, MemoryMarshal.Cast<PhaseView, float>(CollectionsMarshal.AsSpan(ordered)));
        starts = [.. firsts];
        Turn = 0;
    }

    /// <summary>Sets the residuals of one subset's frames to the image's line integrals.</summary>
    internal void ProjectSubset(int subset, DeviceVolume image) =>
        space.Workspace.Run(
            Operator.ProjectFootprints,
            Subset(subset) with
            {
                Voxels = image.In(space).Array.Address,
                Measured = null,
            }
        );

    /// <summary>result ← gain · Aᵀ residuals, over one subset's frames.</summary>
    internal void BackprojectResiduals(int subset, double gain, DeviceVolume result) =>
        space.Workspace.Run(
            Operator.BackprojectFootprints,
            Subset(subset) with
            {
                Voxels = result.In(space).Array.Address,
                Gain = (float)gain,
            }
        );

    /// <summary>What the last projection of each frame left, laid out as the frames' values. This waits for the device.</summary>
    internal float[] ReadResiduals()
    {
        float[] values = new float[residuals.Length];
        space.Workspace.Download(residuals, values);
        return values;
    }

    internal void ReplaceResiduals(float[] values) => space.Workspace.Upload(residuals, values);

    /// <summary>Replaces p.</summary>
    internal void Measure(float[] values) => space.Workspace.Upload(measured, values);

    /// <summary>A · image, laid out as the frames' values.</summary>
    internal float[] Project(DeviceVolume image)
    {
        space.Workspace.Run(
            Operator.ProjectFootprints,
            Views(0, views.Length) with
            {
                Voxels = image.Array.Address,
                Measured = null,
            }
        );
        return ReadResiduals();
    }

    private static FrameStack Read(VolumeSpace space, Scan scan, IReadOnlyList<double> phases)
    {
        Scan.RequireOneEach(scan.Frames, phases.Count, "phases", null);
        int[] used = Gate.Around(phases, 0).UsedFrames();
        return FrameStack.Read(
            new(space.Device, scan, extrapolate: false, space.Cancellation),
            used,
            space.Grid.SpacingMm[space.Slab.Axis],
            space.Device.Threads,
            space.Cancellation
        );
    }

    private FootprintJob Subset(int subset) => Views(starts[subset], starts[subset + 1]);

    private FootprintJob Views(int first, int end) =>
        job with
        {
            Views = (PhaseView*)table.Address + first,
            ViewCount = end - first,
            Bands = Numbers.Blocks(2 * space.Device.Threads, end - first),
            Gain = 1,
        };

    // AᵀA has no negative entry, so the backprojected weights are a good start. The estimate rises to the norm, hence the margin.
    private double MeasureNorm()
    {
        (DeviceVolume vector, DeviceVolume product, FootprintJob all) = (
            space.Create(),
            space.Spare,
            Views(0, views.Length)
        );
        space.Workspace.Run(
            Operator.BackprojectFootprints,
            all with
            {
                Voxels = product.Array.Address,
                Frames = job.Weights,
            }
        );
        vector.Descend(product, 0, -1, 0);
        double size = vector.LastDescent().Size;
        for (int step = 0; step < PowerSteps && size > 0; step++)
        {
            space.Workspace.Run(
                Operator.ProjectFootprints,
                all with
                {
                    Voxels = vector.Array.Address,
                    Measured = null,
                }
            );
            space.Workspace.Run(
                Operator.BackprojectFootprints,
                all with
                {
                    Voxels = product.Array.Address,
                    Gain = (float)(1 / size),
                }
            );
            vector.Descend(product, 0, -1, 0);
            size = vector.LastDescent().Size;
        }

        space.Recycle(vector);
        return size > 0 ? 1.1 * size : throw new InvalidInputException("No frame sees the grid.");
    }
}
