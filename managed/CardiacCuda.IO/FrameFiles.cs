using System.Runtime.InteropServices;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO;

/// <summary>Writes frames as one stack: an image of three dimensions, the pages of a TIFF file, or raw samples.</summary>
internal static class FrameFiles
{
    public static bool Handles(string path) =>
        SliceImage.Handles(path) || InputFile.HasExtension(path, ".tif", ".tiff", ".raw", ".bin");

    // Frames are read on several threads.
    private static void Save(
        this FrameSource frames,
        string path,
        SampleType type,
        (double Across, double Down) pixelMm,
        int threads,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        var header = ImageHeader.OfFrames(
            frames.Columns,
            frames.Rows,
            frames.Count,
            pixelMm.Across,
            type,
            pixelMm.Down
        );
        (float[] Pixels, byte[] Bytes)[] buffers =
        [
            .. Enumerable
                .Range(0, Math.Min(2 * threads, frames.Count))
                .Select(_ => (new float[frames.Pixels], new byte[header.SliceBytes])),
        ];
        void Each(Action<byte[]> write)
        {
            foreach (int[] batch in Enumerable.Range(0, frames.Count).Chunk(buffers.Length))
            {
                Workers.For(
                    batch.Length,
                    threads,
                    (_, n) =>
                    {
                        frames.Read(
                            batch[n],
                            type == SampleType.Float32
                                ? MemoryMarshal.Cast<byte, float>(buffers[n].Bytes.AsSpan())
                                : buffers[n].Pixels
                        );
                        Span<ushort> packed =
                            type == SampleType.Float32
                                ? []
                                : MemoryMarshal.Cast<byte, ushort>(buffers[n].Bytes.AsSpan());
                        for (int pixel = 0; pixel < packed.Length; pixel++)
                        {
                            packed[pixel] = buffers[n].Pixels[pixel] is >= 0 and <= ushort.MaxValue and float value
                                ? (ushort)value
                                : throw new OverflowException();
                        }
                    },
                    cancellation
                );
                Array.ForEach(buffers[..batch.Length], buffer => write(buffer.Bytes));
                progress?.Report((batch[^1] + 1.0) / frames.Count);
            }
        }

        if (InputFile.HasExtension(path, ".tif", ".tiff"))
        {
            TiffPicture.Write(path, header, Each);
        }
        else if (SliceImage.Handles(path))
        {
            SliceImage.Write(path, header, threads, stream => Each(bytes => stream.Write(bytes)));
        }
        else
        {
            OutputFile.Write(path, stream => Each(bytes => stream.Write(bytes)));
        }
    }

    public static void Save(
        this FrameSource frames,
        string path,
        double pixelMm,
        int threads,
        IProgress<double>? progress,
        CancellationToken cancellation
    ) => frames.Save(path, (pixelMm, pixelMm), threads, progress, cancellation);

    /// <summary>Counts as 16 bits where they fit, and anything else as floats. Returns the type.</summary>
    public static SampleType Save(
        this FrameSource frames,
        string path,
        (double Across, double Down) pixelMm,
        int threads,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        try
        {
            frames.Save(
                path,
                frames.IsInteger ? SampleType.UInt16 : SampleType.Float32,
                pixelMm,
                threads,
                progress,
                cancellation
            );
            return frames.IsInteger ? SampleType.UInt16 : SampleType.Float32;
        }
        catch (OverflowException)
        {
            frames.Save(path, SampleType.Float32, pixelMm, threads, progress, cancellation);
            return SampleType.Float32;
        }
    }
}
