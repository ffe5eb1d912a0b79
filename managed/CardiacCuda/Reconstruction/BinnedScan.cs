using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>A scan's line integrals on larger pixels, which are averaged before the logarithm.</summary>
internal sealed class BinnedScan
{
    private const int FewestPixels = 64;

    private readonly SurveyedScan scan;
    private readonly int bin;

    /// <param name="scan">The frames.</param>
    /// <param name="pixelMm">About how large the pixels should be at the axis.</param>
    public BinnedScan(SurveyedScan scan, double pixelMm)
    {
        Fan fan = scan.Geometry.Orbit.Fan;
        double own = Math.Sqrt(fan.PixelAlongMm * fan.PixelAcrossMm);
        bin = (int)
            Math.Clamp(
                Math.Round(pixelMm / own),
                1,
                Math.Max(Math.Min(scan.Geometry.Columns, scan.Geometry.Rows) / FewestPixels, 1)
            );
        (this.scan, Geometry, PixelMm) = (scan, scan.Geometry.Binned(bin), own * bin);
    }

    public ScanGeometry Geometry { get; }

    /// <summary>At the axis.</summary>
    public double PixelMm { get; }

    public Image2D Read(int frame)
    {
        int count = scan.Geometry.Columns * scan.Geometry.Rows;
        float[] pixels = System.Buffers.ArrayPool<float>.Shared.Rent(count);
        float air = scan.Read(frame, pixels.AsSpan(0, count));
        Image2D image = ImageFilters.Binned(pixels.AsSpan(0, count), scan.Geometry.Columns, bin);
        System.Buffers.ArrayPool<float>.Shared.Return(pixels);
        foreach (ref float value in air > 0 ? image.Pixels : [])
        {
            value = -MathF.Log(Math.Max(value / air, 1e-9f));
        }

        return image;
    }

    /// <summary>From a warp of these pixels to one of the frames as the user has them.</summary>
    public Warp InFramePixels(Warp warp)
    {
        Vector3D point = Geometry.Orbit.FieldCentre;
        ((double x, double y), (double binnedX, double binnedY)) = (
            scan.Uncropped.Views[0].Project(point),
            Geometry.Views[0].Project(point)
        );
        return warp.Rescaled(bin, (x - (bin * binnedX), y - (bin * binnedY)));
    }
}
