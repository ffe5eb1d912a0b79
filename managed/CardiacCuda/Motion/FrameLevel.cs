using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Motion;

/// <summary>The vessels in all frames at one resolution, band-passed and kept on the device.</summary>
/// <remarks>
/// The band is a narrow Gaussian less a wide one. The narrow one sets from how far a vessel draws the template, and the
/// wide one takes out what is left of the background.
/// </remarks>
internal sealed unsafe class FrameLevel
{
    private const double ReachInDeviations = 2.5;

    /// <param name="workspace">Where the frames are kept.</param>
    /// <param name="geometry">That of the images.</param>
    /// <param name="images">Line integrals of the vessels; null for frames that are not used.</param>
    /// <param name="pixelMm">The size of their pixels at the axis.</param>
    /// <param name="narrowMm">The standard deviation of the narrow Gaussian.</param>
    /// <param name="wideMm">And that of the wide one.</param>
    /// <param name="threads">How many prepare the frames.</param>
    public FrameLevel(
        Workspace workspace,
        ScanGeometry geometry,
        Image2D?[] images,
        double pixelMm,
        double narrowMm,
        double wideMm,
        int threads
    )
    {
        Geometry = geometry;
        PixelMm = pixelMm;
        BlurMm = Math.Max(narrowMm, pixelMm);
        Narrow = Gaussian(BlurMm / pixelMm);
        Wide = Gaussian(BlurMm / pixelMm * wideMm / narrowMm);
        Pitch = Workspace.PitchFor(geometry.Columns);
        float[] staged = new float[checked(images.Length * FrameFloats)];
        Workers.For(images.Length, threads, (_, frame) =>
        {
            if (images[frame] is Image2D image)
            {
                Span<float> filtered = staged.AsSpan(frame * FrameFloats, FrameFloats);
                AddFiltered(image, Narrow, 1, filtered);
                AddFiltered(image, Wide, -1, filtered);
            }
        });
        Frames = workspace.Upload(staged);
    }

    public ScanGeometry Geometry { get; }

    public double PixelMm { get; }

    /// <summary>The standard deviation of the narrow Gaussian, which is at least a pixel.</summary>
    public double BlurMm { get; }

    public SymmetricFilter Narrow { get; }

    public SymmetricFilter Wide { get; }

    public int Pitch { get; }

    public int FrameFloats => Pitch * Geometry.Rows;

    public DeviceArray Frames { get; }

    private static SymmetricFilter Gaussian(double deviation)
    {
        int reach = Math.Min((int)Math.Ceiling(ReachInDeviations * deviation), (int)JobLimits.MatchTaps - 1);
        double Tap(int n) => Math.Exp(-0.5 * Numbers.Square(n / deviation));
        double sum = Enumerable.Range(-reach, (2 * reach) + 1).Sum(Tap);
        var filter = new SymmetricFilter { Reach = reach };
        for (int n = 0; n <= reach; n++)
        {
            filter.Taps[n] = (float)(Tap(n) / sum);
        }

        return filter;
    }

    // With zeros beyond the edges, as the device filters the template.
    private void AddFiltered(Image2D image, SymmetricFilter filter, float gain, Span<float> sums)
    {
        int count = (2 * filter.Reach) + 1;
        float[] taps = new float[count];
        for (int n = 0; n < count; n++)
        {
            taps[n] = filter.Taps[Math.Abs(n - filter.Reach)];
        }

        float[] scaledTaps = Array.ConvertAll(taps, tap => gain * tap);
        int[] columnStarts = [.. Enumerable.Range(0, count)];
        int[] rowStarts = [.. Enumerable.Range(0, image.Rows).Select(row => row * image.Columns)];
        float[] line = new float[image.Columns + count - 1];
        for (int y = 0; y < image.Rows; y++)
        {
            int first = Math.Max(y - filter.Reach, 0);
            int end = Math.Min(y + filter.Reach + 1, image.Rows);
            ReadOnlySpan<float> inside = taps.AsSpan(first - y + filter.Reach, end - first);
            Array.Clear(line);
            Rows.Combine(inside, rowStarts.AsSpan(first), image.Values, line.AsSpan(filter.Reach, image.Columns));
            Rows.Combine(scaledTaps, columnStarts, line, sums.Slice(y * Pitch, image.Columns));
        }
    }
}
