using CardiacCuda.Compute;
using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Frames that are ready to be reconstructed, once or many times: their meaning, their usable part and the body's outline are known.</summary>
internal class SurveyedScan
{
    protected const int SurveyedFrames = 32;

    private readonly IReadOnlyList<Image2D?>? images;
    private readonly FrameSource? filtered;
    private readonly List<string> warnings = [];

    public SurveyedScan(
        Device device,
        Scan scan,
        bool extrapolate,
        CancellationToken cancellation,
        double waterPerMm = ValueScale.DefaultWaterPerMm
    )
        : this(device, scan, extrapolate, scan.RequireGeometry().Orbit.Sample(SurveyedFrames), cancellation) =>
        Outline = extrapolate ? FindOutline(waterPerMm, device.Threads) : null;

    /// <summary>Line integrals that a method has made itself. Frames that it never uses may be null.</summary>
    public SurveyedScan(ScanGeometry geometry, IReadOnlyList<Image2D?> images) =>
        (Geometry, Uncropped, this.images) = (geometry, geometry, images);

    /// <summary>Frames that are filtered already, and taken as they are.</summary>
    private SurveyedScan(Scan scan)
    {
        (Geometry, Uncropped, filtered) = (scan.RequireGeometry(), scan.RequireGeometry(), scan.Frames);
        warnings.AddRange(scan.Warnings);
    }

    /// <summary>Surveys some frames, and leaves the outline open.</summary>
    protected SurveyedScan(Device device, Scan scan, bool crop, int[] surveyed, CancellationToken cancellation)
    {
        using IDisposable? mark = device.Mark("survey");
        Geometry = Uncropped = scan.RequireGeometry();
        warnings.AddRange(scan.Warnings);

        // Shadows go first, because they would pass for an inverted grey scale. In a true one they are found afterwards.
        (Scan Scan, string Warning)? open = crop
            ? Collimation.Crop(scan, surveyed, device.Threads, cancellation)
            : null;
        Reader = new FrameReader(open?.Scan ?? scan, surveyed, device.Threads, cancellation);
        if (crop && open is null && Reader.IsInverted && scan.Inverted is null)
        {
            open = Collimation.Crop(
                scan.With(scan.Frames, Geometry, scan.Air, inverted: true),
                surveyed,
                device.Threads,
                cancellation
            );
            if (open?.Scan is Scan found)
            {
                // The reader decides again, so that its warning stays.
                Reader = new(
                    found.With(found.Frames, found.Geometry, scan.Air, inverted: null),
                    surveyed,
                    device.Threads,
                    cancellation
                );
            }
        }

        if (open is (Scan cropped, string warning))
        {
            Geometry = cropped.RequireGeometry();
            warnings.Add(warning);
        }

        warnings.AddRange(Geometry.Orbit.Warnings);
    }

    public bool IsFiltered => filtered is not null;

    /// <summary>That of the frames as they are read here.</summary>
    public ScanGeometry Geometry { get; }

    /// <summary>That of the frames as the user has them.</summary>
    public ScanGeometry Uncropped { get; }

    public BodyOutline? Outline { get; set; }

    /// <summary>What was assumed, and what was repaired in the frames read so far.</summary>
    public IEnumerable<string> Warnings => warnings.Concat(OutlineWarnings()).Concat(Reader?.Warnings ?? []);

    protected FrameReader? Reader { get; }

    /// <summary>Frames that are filtered already are taken as they are, unless they are to be gated.</summary>
    public static SurveyedScan ForFdk(
        Device device,
        Scan scan,
        bool gated,
        bool extrapolate,
        CancellationToken cancellation,
        double waterPerMm = ValueScale.DefaultWaterPerMm
    ) => scan.Frames.IsFiltered && !gated ? new(scan) : new(device, scan, extrapolate, cancellation, waterPerMm);

    /// <summary>Reads one frame and returns its unattenuated intensity, or 0 when it holds line integrals.</summary>
    public virtual float Read(int frame, Span<float> pixels)
    {
        images?[frame]!.Pixels.CopyTo(pixels);
        filtered?.Read(frame, pixels);
        return Reader?.Read(frame, pixels) ?? 0;
    }

    /// <summary>The outline that the reader's survey shows. On a chest this also settles the frames' levels of air.</summary>
    protected BodyOutline FindOutline(double waterPerMm, int threads)
    {
        ChestModel? chest = Reader!.FitChest(Geometry.Orbit, waterPerMm, threads);
        return new(Geometry, Reader.Surveyed, threads, chest);
    }

    private IEnumerable<string> OutlineWarnings()
    {
        if (Outline is { IsCutEverywhere: true })
        {
            yield return "The body is wider than the field of view from every side, so what lies outside is a guess and values may be off by 100 HU or more.";
        }

        // With estimated exposures the reader's own warning says as much.
        if (Outline is { RestsOnTissue: true, Chest.Offsets: null })
        {
            yield return "Much of the chest is outside the field of view and was assumed to be lung within a wall of soft tissue, so values may be off by 30 HU.";
        }
    }
}
