namespace CardiacCuda.Imaging;

/// <summary>A 2-D image. Pixel centres have whole coordinates (column, row), counted from 0.</summary>
public sealed class Image2D
{
    /// <summary>Creates an image of zeros.</summary>
    /// <exception cref="InvalidInputException">A side is not from 1 to 16,384 pixels.</exception>
    public Image2D(int columns, int rows)
    {
        if (Math.Min(columns, rows) < 1 || Math.Max(columns, rows) > FrameSource.LargestSide)
        {
            throw new InvalidInputException(
                $"An image has 1 to {FrameSource.LargestSide} pixels a side, not {columns}×{rows}."
            );
        }

        (Columns, Rows, Values) = (columns, rows, new float[columns * rows]);
    }

    internal Image2D(int columns, int rows, float[] values) => (Columns, Rows, Values) = (columns, rows, values);

    /// <summary>The width.</summary>
    public int Columns { get; }

    /// <summary>The height.</summary>
    public int Rows { get; }

    /// <summary>All pixels, row after row.</summary>
    public Span<float> Pixels => Values;

    internal float[] Values { get; }

    /// <summary>One pixel.</summary>
    public ref float this[int column, int row] => ref Row(row)[column];

    internal Span<float> Row(int row) => Values.AsSpan(row * Columns, Columns);
}
