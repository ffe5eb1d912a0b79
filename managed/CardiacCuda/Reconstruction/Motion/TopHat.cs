using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Removes from frames everything that is wider than a disc.</summary>
internal static class TopHat
{
    // The frames of a batch go to the device and back together.
    private const int BatchFloats = 2 << 20;

    /// <param name="device">Where the filter runs.</param>
    /// <param name="frames">Which frames.</param>
    /// <param name="size">Their size.</param>
    /// <param name="radius">The disc's, in pixels.</param>
    /// <param name="floor">The share of each result's pixels that is taken for background, and whose level is subtracted.</param>
    /// <param name="read">Gives a frame, on any thread.</param>
    /// <param name="use">Takes its result, on any thread.</param>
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
        int pitch = Workspace.PitchFor(size.Columns);
        int frameFloats = pitch * size.Rows;
        int batchFrames = Math.Min(Math.Max(BatchFloats / frameFloats, device.Threads), frames.Length);
        float[] staged = new float[batchFrames * frameFloats];
        Span<float> StagedRow(int slot, int y) => staged.AsSpan((slot * frameFloats) + (y * pitch), size.Columns);
        void Stage(int slot, int frame)
        {
            Image2D image = read(frame);
            for (int y = 0; y < size.Rows; y++)
            {
                image.Row(y).CopyTo(StagedRow(slot, y));
            }
        }

        void Finish(int slot, int frame)
        {
            var vessels = new Image2D(size.Columns, size.Rows);
            for (int y = 0; y < size.Rows; y++)
            {
                StagedRow(slot, y).CopyTo(vessels.Row(y));
            }

            use(frame, vessels.Map(vessels.Quantile(floor), 0));
        }

        using Workspace workspace = device.OpenWorkspace(device.Threads, cancellation);
        DeviceArray images = workspace.Allocate(staged.Length);
        DeviceArray spare = workspace.Allocate(frameFloats);
        double usableRadius = Math.Clamp(radius, 1.5, Math.Max(size.Columns, size.Rows));
        foreach (int[] batch in frames.Chunk(batchFrames))
        {
            Workers.For(batch.Length, device.Threads, (_, slot) => Stage(slot, batch[slot]), cancellation);
            workspace.Upload(images, staged.AsSpan(0, batch.Length * frameFloats));
            for (int slot = 0; slot < batch.Length; slot++)
            {
                DeviceImage.TopHat(
                    workspace,
                    images.Slice((long)slot * frameFloats, frameFloats),
                    spare,
                    size.Columns,
                    usableRadius
                );
            }

            workspace.Download(images, staged.AsSpan(0, batch.Length * frameFloats));
            Workers.For(batch.Length, device.Threads, (_, slot) => Finish(slot, batch[slot]), cancellation);
        }
    }
}
