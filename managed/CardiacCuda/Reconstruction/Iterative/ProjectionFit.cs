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
    private int turn;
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

    /// <inheritdoc/>
    public void SetGradient(DeviceVolume image, DeviceVolume gradient)
    {
        FootprintJob part = Views(starts[turn], starts[turn + 1]);
        space.Workspace.Run(Operator.ProjectFootprints, part with { Voxels = image.In(space).Array.Address });
        space.Workspace.Run(
            Operator.BackprojectFootprints,
            part with
            {
                Voxels = gradient.In(space).Array.Address,
                Gain = (float)views.Length / part.ViewCount,
            }
        );
        turn = (turn + 1) % Subsets;
    }

    /// <summary>From now on each gradient is estimated from one of so many interleaved subsets of the views, in turn.</summary>
    internal void Split(int subsets)
    {
        subsets = Math.Clamp(subsets, 1, views.Length);

        // Steps of the golden ratio keep each subset far from the last few.
        PhaseView[][] parts =
        [
            .. views
                .OrderBy(view => (int)(view.Bins[0] + view.Shares[1] + 0.5f) % space.Bins)
                .Index()
                .GroupBy(entry => entry.Index % subsets, entry => entry.Item)
                .OrderBy(part => part.Key * 0.618034 % 1)
                .Select(part => part.OrderBy(view => view.Bins[0]).ToArray()),
        ];
        space.Workspace.Upload(
            table,
            MemoryMarshal.Cast<PhaseView, float>((PhaseView[])[.. parts.SelectMany(part => part)])
        );
        (starts, turn) = ([.. Enumerable.Range(0, subsets + 1).Select(n => parts.Take(n).Sum(part => part.Length))], 0);
    }

    /// <summary>Replaces p.</summary>
    internal void Measure(float[] values) => space.Workspace.Upload(measured, values);

    /// <summary>A · image, laid out as the frames' values.</summary>
    internal float[] Project(DeviceVolume image)
    {
        float[] values = new float[residuals.Length];
        space.Workspace.Run(
            Operator.ProjectFootprints,
            Views(0, views.Length) with
            {
                Voxels = image.Array.Address,
                Measured = null,
            }
        );
        space.Workspace.Download(residuals, values);
        return values;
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
