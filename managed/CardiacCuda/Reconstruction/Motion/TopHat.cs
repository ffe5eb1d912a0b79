using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Removes from frames everything that is wider than a disc.</summary>
internal static class TopHat
{
    /// <param name="device">Where the filter runs.</param>
    /// <param name="frames">Which frames.</param>
    /// <param name="size">Their size.</param>
    /// <param name="radius">The disc's, in pixels.</param>
    /// <param name="floor">The share of each result's pixels that is taken for background, and whose level is subtracted.</param>
    /// <param name="read">Gives a frame, on any thread.</param>
    /// <param name="use">Takes its result.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static void Each(
        Device device,
        int[] frames,
        ScanGeometry size,
        double radius,
        double floor,
        Func<int, Image2D> read,
        Action<int, Image2D> use,
        CancellationToken cancellation
    )
    {
        int workers = Math.Min(device.Threads, frames.Length);
        Workers.For(
            workers,
            workers,
            (_, worker) =>
            {
                using Workspace workspace = device.OpenWorkspace(1, cancellation);
                DeviceImage image = new(workspace, size.Columns, size.Rows),
                    spare = new(workspace, size.Columns, size.Rows);
                for (int n = worker; n < frames.Length; n += workers)
                {
                    image.Set(read(frames[n]));
                    image.TopHat(Math.Clamp(radius, 1.5, Math.Max(size.Columns, size.Rows)), spare);
                    Image2D vessels = image.Get();
                    use(frames[n], vessels.Map(vessels.Quantile(floor), 0));
                }
            },
            cancellation
        );
    }
}
