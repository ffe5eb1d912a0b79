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

    private const double WantedPixelMm = 0.8;
    private const double SearchVoxelMm = 1.25;
    private static readonly double FineVoxelMm = Tune.Of("voxel", 1);
    private const double DiscMm = 4;

    // The standard deviations of the two levels' narrow and wide Gaussians.
    private static readonly (double Narrow, double Wide) FineMm = (Tune.Of("fn", 0.8), Tune.Of("fw", 2.7));
    private static readonly (double Narrow, double Wide) CoarseMm = (Tune.Of("cn", 2.6), 7);

    private readonly Device device;
    private readonly CancellationToken cancellation;
    private readonly ScanGeometry geometry;
    private readonly Image2D?[] vessels;
    private readonly Workspace workspace;

    /// <param name="device">Where the work runs.</param>
    /// <param name="surveyed">The frames.</param>
    /// <param name="used">Those that are needed.</param>
    /// <param name="centre">A point in the heart.</param>
    /// <param name="scale">1 for a human heart; every length here is a multiple of it.</param>
    /// <param name="cancellation">Stops the work.</param>
    public VesselFrames(
        Device device,
        SurveyedScan surveyed,
        int[] used,
        Vector3D centre,
        double scale,
        CancellationToken cancellation
    )
    {
        using IDisposable? mark = device.Mark("top-hat");
        this.device = device;
        this.cancellation = cancellation;
        var scan = new BinnedScan(surveyed, WantedPixelMm * scale);
        geometry = scan.Geometry;
        Scale = scale;
        PixelMm = scan.PixelMm;
        CoarseGeometry = geometry.Binned(2);
        double voxelMm = Math.Max(SearchVoxelMm * scale, PixelMm);
        Region = Grid.Cube((int)Math.Ceiling(RegionMm * scale / voxelMm), voxelMm, centre);

        var whole = new Image2D?[geometry.Views.Count];
        vessels = new Image2D?[whole.Length];
        CoarseVessels = new Image2D?[whole.Length];
        Image2D Read(int frame)
        {
            Image2D image = scan.Read(frame);
            whole[frame] = image;
            return image.Smoothed();
        }

        void Keep(int frame, Image2D image)
        {
            vessels[frame] = image;
            CoarseVessels[frame] = ImageFilters.Binned(image.Values, image.Columns, 2);
        }

        TopHat.Each(device, used, geometry, DiscMm * scale / PixelMm, floor: 0.5, Read, Keep, cancellation);
        workspace = device.OpenWorkspace(device.Threads, cancellation);
        try
        {
            // The top-hat filter spares the coarse level the edges of the heart and the diaphragm. The fine level does
            // without it, because it would cut the brightness of vessels that overlap.
            Coarse = new(workspace, CoarseGeometry, CoarseVessels, 2 * PixelMm, CoarseMm.Narrow * scale, CoarseMm.Wide * scale, device.Threads);
            Fine = new(workspace, geometry, Tune.Of("raw", 1) > 0 ? whole : vessels, PixelMm, FineMm.Narrow * scale, FineMm.Wide * scale, device.Threads);
            Matcher = new(workspace, Fine);
        }
        catch
        {
            workspace.Dispose();
            throw;
        }
    }

    public double Scale { get; }

    /// <summary>Of the fine level, at the axis.</summary>
    public double PixelMm { get; }

    /// <summary>A cube with the voxels of the first templates.</summary>
    public Grid Region { get; }

    public ScanGeometry CoarseGeometry { get; }

    /// <summary>Line integrals of the vessels, on the coarse level's pixels; null for frames that are not used.</summary>
    public Image2D?[] CoarseVessels { get; }

    public FrameLevel Coarse { get; }

    public FrameLevel Fine { get; }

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
        var options = new FdkOptions { Units = Units.PerMillimetre, Binning = 1, DroppedViews = 0 };
        using Volume image = new FdkRun(
            device,
            options,
            new(geometry, vessels),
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
}
