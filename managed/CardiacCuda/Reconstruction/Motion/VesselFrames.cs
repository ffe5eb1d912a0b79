using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The frames of a scan as the search for vessels needs them, and the region round the heart that is searched.</summary>
/// <remarks>Images of the vessels are made from top-hat filtered frames. Templates are compared with band-passed ones, on the device.</remarks>
internal sealed class VesselFrames : IDisposable
{
    public const double RegionMm = 170;

    private const double MediumPixelMm = 0.8;
    private const double FinePixelMm = 0.5;
    private const double SearchVoxelMm = 1.25;
    private const double FineVoxelMm = 1;
    private const double DiscMm = 4;

    // Ribs and the lungs' vessels bias a match by tenths of a millimetre. They have little in the fine band.
    private static readonly Band CoarseBand = new(NarrowMm: 2.6, WideMm: 7);
    private static readonly Band MediumBand = new(NarrowMm: 0.8, WideMm: 2.7);
    private static readonly Band FineBand = new(NarrowMm: 0.55, WideMm: 1.1);

    private readonly Device device;
    private readonly CancellationToken cancellation;
    private readonly int[] used;
    private readonly BinnedScan medium;
    private readonly Image2D?[] vessels;
    private readonly Workspace workspace;
    private readonly Lazy<FrameLevel> fine;

    /// <param name="device">Where the work runs.</param>
    /// <param name="scan">The frames.</param>
    /// <param name="used">Those that are needed.</param>
    /// <param name="centre">A point in the heart.</param>
    /// <param name="scale">1 for a human heart; every length here is a multiple of it.</param>
    /// <param name="cancellation">Stops the work.</param>
    public VesselFrames(
        Device device,
        SurveyedScan scan,
        int[] used,
        Vector3D centre,
        double scale,
        CancellationToken cancellation
    )
    {
        this.device = device;
        this.cancellation = cancellation;
        this.used = used;
        Scale = scale;
        medium = new(scan, MediumPixelMm * scale);
        CoarseGeometry = medium.Geometry.Binned(2);
        double voxelMm = Math.Max(SearchVoxelMm * scale, PixelMm);
        Region = Grid.Cube((int)Math.Ceiling(RegionMm * scale / voxelMm), voxelMm, centre);
        vessels = new Image2D?[CoarseGeometry.Views.Count];
        CoarseVessels = new Image2D?[vessels.Length];
        var finest = new BinnedScan(scan, FinePixelMm * scale);
        fine = new(() => LoadFine(finest));
        workspace = device.OpenWorkspace(device.Threads, cancellation);
        try
        {
            Coarse = new(workspace, CoarseGeometry, 2 * PixelMm, CoarseBand.Times(scale));
            Medium = new(workspace, medium.Geometry, PixelMm, MediumBand.Times(scale));
            Matcher = new(workspace, finest.Geometry);
            Load();
        }
        catch
        {
            workspace.Dispose();
            throw;
        }
    }

    public double Scale { get; }

    /// <summary>Of the medium level, at the axis.</summary>
    public double PixelMm => medium.PixelMm;

    /// <summary>A cube with the voxels of the first templates.</summary>
    public Grid Region { get; }

    public ScanGeometry CoarseGeometry { get; }

    /// <summary>Line integrals of the vessels, on the coarse level's pixels; null for frames that are not used.</summary>
    public Image2D?[] CoarseVessels { get; }

    /// <summary>For frames that the model may miss by millimetres.</summary>
    public FrameLevel Coarse { get; }

    /// <summary>For those that it meets within a millimetre or so.</summary>
    public FrameLevel Medium { get; }

    /// <summary>For the last steps. It is large, and so is loaded when it is first needed.</summary>
    public FrameLevel Fine => fine.Value;

    public TemplateMatcher Matcher { get; }

    /// <summary>Finer voxels for the part of the region that a lattice covers; null when it covers none.</summary>
    public Grid? FineGridWithin(Grid lattice)
    {
        double voxelMm = Math.Max(FineVoxelMm * Scale, PixelMm);
        Vector3D Last(Grid grid) => grid.Position(grid.SizeX - 1, grid.SizeY - 1, grid.SizeZ - 1);
        double Low(int axis) => Math.Max(lattice.Origin[axis], Region.Origin[axis]);
        double High(int axis) => Math.Min(Last(lattice)[axis], Last(Region)[axis]);
        int Size(int axis) => (int)Math.Ceiling((High(axis) - Low(axis)) / voxelMm);
        double Middle(int axis) => (Low(axis) + High(axis)) / 2;
        return Math.Min(Size(0), Math.Min(Size(1), Size(2))) > 0
            ? new(Size(0), Size(1), Size(2), new(voxelMm, voxelMm, voxelMm), new(Middle(0), Middle(1), Middle(2)))
            : null;
    }

    /// <summary>Reconstructs the vessels through a motion, and takes the bright ones.</summary>
    /// <param name="grid">Where the voxels are.</param>
    /// <param name="fields">The motion.</param>
    /// <param name="weights">One a frame, of which some must be positive.</param>
    /// <param name="faintest">The least share of the large arteries' brightness that is kept.</param>
    public VesselTemplate Template(Grid grid, DisplacementFields fields, double[] weights, double faintest)
    {
        var options = new FdkOptions
        {
            Units = Units.PerMillimetre,
            Binning = 1,
            DroppedViews = 0,
        };
        using Volume image = new FdkRun(
            device,
            options,
            new(medium.Geometry, vessels),
            [new(weights, false)],
            null,
            grid,
            null,
            cancellation,
            fields: fields
        ).Execute();
        return VesselTemplate.Of(image, faintest, gain: 1);
    }

    public void Dispose() => workspace.Dispose();

    // The top-hat filter spares the coarse level the edges of the heart and the diaphragm. The other levels do without
    // it, because it would cut the brightness of vessels that overlap.
    private void Load()
    {
        using IDisposable? mark = device.Mark("top-hat");
        var whole = new Image2D?[vessels.Length];
        Image2D Read(int frame)
        {
            Image2D image = medium.Read(frame);
            whole[frame] = image;
            return image.Smoothed();
        }

        void Keep(int frame, Image2D image)
        {
            vessels[frame] = image;
            CoarseVessels[frame] = ImageFilters.Binned(image.Values, image.Columns, 2);
        }

        TopHat.Each(device, used, medium.Geometry, DiscMm * Scale / PixelMm, floor: 0.5, Read, Keep, cancellation);
        Coarse.Load(frame => CoarseVessels[frame], device.Threads, cancellation);
        Medium.Load(frame => whole[frame], device.Threads, cancellation);
    }

    private FrameLevel LoadFine(BinnedScan finest)
    {
        var level = new FrameLevel(workspace, finest.Geometry, finest.PixelMm, FineBand.Times(Scale));
        level.Load(frame => vessels[frame] is null ? null : finest.Read(frame), device.Threads, cancellation);
        return level;
    }
}
