using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>The frames of a scan as the motion estimate needs them: binned and smooth, and at half that size with only the vessels left.</summary>
internal sealed class VesselFrames
{
    private const double WantedPixelMm = 0.65,
        BlurMm = 0.6,
        DiscMm = 4;

    private readonly BinnedScan scan;

    /// <param name="device">Where the top-hat filter runs.</param>
    /// <param name="surveyed">The frames.</param>
    /// <param name="used">Those that are needed.</param>
    /// <param name="scaleMm">1 for a human heart.</param>
    /// <param name="cancellation">Stops the work.</param>
    public VesselFrames(
        Device device,
        SurveyedScan surveyed,
        int[] used,
        double scaleMm,
        CancellationToken cancellation
    )
    {
        using IDisposable? mark = device.Mark("top-hat");
        scan = new(surveyed, WantedPixelMm * scaleMm);
        Coarse = Geometry.Binned(2);
        (Smooth, Vessels) = (new Image2D?[Geometry.Views.Count], new Image2D?[Geometry.Views.Count]);
        TopHat.Each(
            device,
            used,
            Coarse,
            DiscMm * scaleMm / (2 * PixelMm),
            0.5,
            frame =>
            {
                Image2D image = scan.Read(frame);
                for (double variance = 0; variance < Numbers.Square(BlurMm * scaleMm / PixelMm) - 0.25; variance += 0.5)
                {
                    image = image.Smoothed();
                }

                return (Smooth[frame] = image).Halved();
            },
            (frame, vessels) => Vessels[frame] = vessels,
            cancellation
        );
    }

    /// <summary>That of <see cref="Smooth"/>.</summary>
    public ScanGeometry Geometry => scan.Geometry;

    /// <summary>That of <see cref="Vessels"/>.</summary>
    public ScanGeometry Coarse { get; }

    /// <summary>Of <see cref="Smooth"/>, at the axis.</summary>
    public double PixelMm => scan.PixelMm;

    /// <summary>Line integrals; null for frames that are not used.</summary>
    public Image2D?[] Smooth { get; }

    public Image2D?[] Vessels { get; }

    public static Warp ToCoarse(Warp warp) => warp.Rescaled(0.5, (-0.25, -0.25));

    public static Warp FromCoarse(Warp warp) => warp.Rescaled(2, (0.5, 0.5));

    public Warp InFramePixels(Warp warp) => scan.InFramePixels(warp);
}
