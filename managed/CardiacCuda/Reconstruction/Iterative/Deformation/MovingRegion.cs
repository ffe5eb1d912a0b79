using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>One reference image f on a grid, which every frame sees through the motion of its phase.</summary>
/// <remarks>As a data term it is ½ Σ ‖A W f − p‖² over the groups of frames, and each gradient is one group's.</remarks>
internal sealed class MovingRegion : IDataTerm, IDisposable
{
    // Where the motion squeezes the image, W lengthens it.
    private const double SqueezeMargin = 1.1;

    // The solver's step stays stable for this much more.
    private const double ToleratedSqueeze = 1.3;
    private const double Momentum = 0.7;

    private readonly Region region;
    private readonly FrameStack frames;
    private readonly CyclicMotion motion;
    private readonly PhaseGroup[] groups;
    private readonly Deformation deformation;
    private readonly DeviceVolume deformed;
    private readonly DeviceVolume backprojected;
    private readonly PrimalDual solver;
    private int passes;
    private double margin = SqueezeMargin;

    public MovingRegion(
        Device device,
        ScanGeometry geometry,
        Grid grid,
        FrameStack frames,
        PhaseGroup[] groups,
        CyclicMotion motion,
        CancellationToken cancellation
    )
    {
        this.frames = frames;
        this.groups = groups;
        this.motion = motion;
        IEnumerable<BinView> views = frames.Detectors.Select((_, slot) => new BinView(slot, 0));
        region = new(device, geometry, grid, 1, frames, views, cancellation);
        try
        {
            region.Fit.Split(groups.Select(group => group.Slots));
            deformation = new(Space, motion, Array.ConvertAll(groups, group => group.Phase));
            deformed = Space.Create();
            backprojected = Space.Create();
            solver = new(region.Image, this, region.Variation);
        }
        catch
        {
            region.Dispose();
            throw;
        }
    }

    public Grid Grid => region.Grid;

    public double Lipschitz => margin * region.Fit.Lipschitz;

    private VolumeSpace Space => region.Image.Space;

    public void Start(params Volume?[] layers) => region.Start(layers);

    /// <summary>The reference image, which the caller disposes.</summary>
    public Volume Read() => region.Image.Read();

    public void Measure(FrameStack on) => region.Fit.Measure(on.Values);

    public void Regularise(Smoothness smoothness) => region.Regularise(smoothness);

    public void SetGradient(DeviceVolume image, DeviceVolume gradient)
    {
        int group = region.Fit.Turn;
        deformation.Apply(group, image, deformed);
        region.Fit.SetGradient(deformed, backprojected);
        deformation.ApplyTransposed(group, backprojected, gradient);
    }

    /// <summary>One step of the image for each group. Each pass goes on in the direction of the last.</summary>
    public void Pass()
    {
        region.Coast(Math.Clamp((passes - 1.0) / (passes + 1), 0, Momentum));
        margin = Math.Max(Squeeze.Largest(motion) / ToleratedSqueeze, SqueezeMargin);
        passes++;
        for (int step = 0; step < groups.Length; step++)
        {
            solver.Iterate();
        }
    }

    /// <summary>Changes the motion by what the last pass left unexplained in the frames.</summary>
    public void ImproveMotion(MotionDescent descent)
    {
        // Filtered as for FDK, a group's residuals backproject to the error of its deformed image.
        region.Fit.ReplaceResiduals(ResidualFilter.Apply(frames, region.Fit.ReadResiduals(), Space.Device.Threads));
        for (int group = 0; group < groups.Length; group++)
        {
            double gain = Math.PI / region.Fit.PathPerVoxelMm * Grid.VoxelMm3;
            region.Fit.BackprojectResiduals(group, gain, backprojected);
            deformation.Differentiate(group, region.Image, backprojected);
        }

        using Volume reference = Read();
        descent.Step(groups, deformation.ReadDerivatives(), reference);
        deformation.Refresh();
    }

    /// <summary>The line integrals of the image as it moves, laid out as the frames' values.</summary>
    public float[] Project()
    {
        for (int group = 0; group < groups.Length; group++)
        {
            deformation.Apply(group, region.Image, deformed);
            region.Fit.ProjectSubset(group, deformed);
        }

        return region.Fit.ReadResiduals();
    }

    /// <summary>The same for the image at rest.</summary>
    public float[] ProjectStill() => region.Fit.Project(region.Image);

    /// <summary>The image in each of so many evenly spaced phases, which the caller disposes.</summary>
    public Volume Phases(int bins)
    {
        var even = new Deformation(Space, motion, [.. Enumerable.Range(0, bins).Select(bin => (double)bin / bins)]);
        return Volume.Stack(Grid, bins, new(), bin =>
        {
            even.Apply(bin, region.Image, deformed);
            return deformed.Read();
        });
    }

    public void Dispose() => region.Dispose();
}
