namespace CardiacCuda.Imaging;

/// <summary>The frames of a scan, read one at a time so that they never need to be in memory together.</summary>
public abstract class FrameSource : IDisposable
{
    /// <summary>The most pixels along one side of a frame.</summary>
    internal const int LargestSide = 16384;

    /// <summary>Creates a source of frames of one size.</summary>
    protected FrameSource(int count, int columns, int rows)
    {
        if (count < 1 || columns < 1 || rows < 1 || columns > LargestSide || rows > LargestSide)
        {
            throw new InvalidInputException(
                $"A scan needs at least one frame of 1 to {LargestSide} pixels a side, not {count} of {columns}×{rows}."
            );
        }

        (Count, Columns, Rows) = (count, columns, rows);
    }

    /// <summary>The number of frames.</summary>
    public int Count { get; }

    /// <summary>A frame's width in pixels.</summary>
    public int Columns { get; }

    /// <summary>A frame's height in pixels.</summary>
    public int Rows { get; }

    /// <summary>Whether the pixels were stored as integers. Such frames are taken for intensities unless the scan says otherwise.</summary>
    public virtual bool IsInteger => false;

    /// <summary>The file or folder that messages name.</summary>
    internal virtual string? Source => null;

    /// <summary>Whether the file says that bright is dense; null when it does not say.</summary>
    internal virtual bool? IsInverted => null;

    /// <summary>The largest count, where the first frames must not decide it.</summary>
    internal virtual float? FullScale => null;

    /// <summary>Whether the frames are weighted and filtered already, so that their sum over the views is the attenuation at the axis.</summary>
    internal virtual bool IsFiltered => false;

    /// <summary>The tube's output in each frame relative to the first; null when the file does not say that it changes.</summary>
    internal virtual IReadOnlyList<double>? Exposures => null;

    /// <summary>What was noticed in the frames read so far.</summary>
    internal virtual IEnumerable<string> Warnings => [];

    internal int Pixels => Columns * Rows;

    /// <summary>Frames that are in memory already: frame after frame, row after row.</summary>
    public static FrameSource FromMemory(ReadOnlyMemory<float> pixels, int columns, int rows) =>
        new InMemory(pixels, columns, rows);

    /// <summary>Copies one frame, row after row. Several threads call this at once.</summary>
    public abstract void Read(int frame, Span<float> pixels);

    /// <inheritdoc/>
    public void Dispose()
    {
        Dispose(true);
        GC.SuppressFinalize(this);
    }

    /// <summary>The mean of some frames, or of all.</summary>
    internal Image2D Mean(int[]? frames = null, CancellationToken cancellation = default)
    {
        (Image2D mean, float[] pixels) = (new(Columns, Rows), new float[Pixels]);
        foreach (int frame in frames ??= [.. Enumerable.Range(0, Count)])
        {
            cancellation.ThrowIfCancellationRequested();
            Read(frame, pixels);
            Signals.Add(mean.Pixels, pixels, 1.0 / frames.Length);
        }

        return mean;
    }

    /// <summary>Closes what the source holds open.</summary>
    protected virtual void Dispose(bool disposing) { }

    private sealed class InMemory(ReadOnlyMemory<float> memory, int columns, int rows)
        : FrameSource(WholeFrames(memory.Length, columns, rows), columns, rows)
    {
        public override void Read(int frame, Span<float> pixels) =>
            memory.Span.Slice(frame * Pixels, Pixels).CopyTo(pixels);

        private static int WholeFrames(int length, long columns, long rows) =>
            columns > 0 && rows > 0 && length % (columns * rows) == 0
                ? (int)(length / (columns * rows))
                : throw new InvalidInputException(
                    $"{length} pixels are no whole number of frames of {columns}×{rows}."
                );
    }
}
