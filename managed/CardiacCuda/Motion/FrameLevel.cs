using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Motion;

/// <summary>The standard deviations of a band-pass filter's two Gaussians.</summary>
internal readonly record struct Band(double NarrowMm, double WideMm)
{
    public Band Times(double scale) => new(NarrowMm * scale, WideMm * scale);
}

/// <summary>The vessels in all frames at one resolution, band-passed and kept on the device.</summary>
/// <remarks>
/// The band is a narrow Gaussian less a wide one. The narrow one sets from how far a vessel draws the template, and the
/// wide one takes out what is left of the background.
/// </remarks>
internal sealed unsafe class FrameLevel
{
    private const double ReachInDeviations = 2.5;

    // So many pixels go to the device together.
    private const int BatchFloats = 4 << 20;

    private readonly Workspace workspace;

    /// <summary>Makes room for all frames of a scan.</summary>
    /// <param name="workspace">Where the frames are kept.</param>
    /// <param name="geometry">That of the frames.</param>
    /// <param name="pixelMm">The size of their pixels at the axis.</param>
    /// <param name="band">What is kept of them. It is widened where the pixels are too large for it.</param>
    public FrameLevel(Workspace workspace, ScanGeometry geometry, double pixelMm, Band band)
    {
        this.workspace = workspace;
        Geometry = geometry;
        PixelMm = pixelMm;
        BlurMm = Math.Max(band.NarrowMm, pixelMm);
        Narrow = Gaussian(BlurMm / pixelMm);
        Wide = Gaussian(BlurMm / pixelMm * band.WideMm / band.NarrowMm);
        Pitch = Workspace.PitchFor(geometry.Columns);
        Frames = workspace.Allocate((long)geometry.Views.Count * FrameFloats);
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

    /// <summary>Filters the frames and sends them to the device.</summary>
    /// <param name="read">Gives a frame's line integrals on any thread, or null for one that is not used.</param>
    /// <param name="threads">How many work.</param>
    /// <param name="cancellation">Stops the work.</param>
    public void Load(Func<int, Image2D?> read, int threads, CancellationToken cancellation)
    {
        int count = Geometry.Views.Count;
        int batchFrames = Math.Min(Math.Max(BatchFloats / FrameFloats, threads), count);
        float[] staged = new float[batchFrames * FrameFloats];
        void Stage(int slot, int frame)
        {
            Span<float> filtered = staged.AsSpan(slot * FrameFloats, FrameFloats);
            filtered.Clear();
            if (read(frame) is Image2D image)
            {
                AddFiltered(image, Narrow, 1, filtered);
                AddFiltered(image, Wide, -1, filtered);
            }
        }

        foreach (int[] batch in Enumerable.Range(0, count).Chunk(batchFrames))
        {
            Workers.For(batch.Length, threads, (_, slot) => Stage(slot, batch[slot]), cancellation);
            int floats = batch.Length * FrameFloats;
            workspace.Upload(Frames.Slice((long)batch[0] * FrameFloats, floats), staged.AsSpan(0, floats));
        }
    }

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
