using System.Runtime.CompilerServices;

namespace CardiacCuda.Corrections;

/// <summary>A frame reduced to the means of square blocks, which noise and single pixels hardly move.</summary>
internal sealed class Thumbnail
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Thumbnail(ReadOnlySpan<float> frame, int columns, int rows, int? block = null)
    {
        Block = block ?? Math.Min(Math.Clamp(Math.Min(columns, rows) / 40, 2, 8), Math.Min(columns, rows));
        Width = columns / Block;
        Height = rows / Block;
        Values = new float[Width * Height];
        float[] sums = new float[columns];
        for (int y = 0; y < Height; y++)
        {
            frame.Slice(y * Block * columns, columns).CopyTo(sums);
            for (int line = 1; line < Block; line++)
            {
                Signals.Add(sums, frame.Slice(((y * Block) + line) * columns, columns), 1);
            }

            for (int x = 0; x < Width; x++)
            {
                // The last block ends at the frame's edge, where air is most likely.
                float sum = 0;
                foreach (float value in sums.AsSpan(x == Width - 1 ? columns - Block : x * Block, Block))
                {
                    sum += value;
                }

                Values[(y * Width) + x] = sum / (Block * Block);
            }
        }
    }

    public int Block { get; }

    public int Width { get; }

    public int Height { get; }

    public float[] Values { get; private set; }

    public float this[int x, int y] => Values[(y * Width) + x];

    /// <summary>A copy that holds line integrals. With an air of 0 these are its values already.</summary>
    public Thumbnail AsLineIntegrals(float air)
    {
        Thumbnail copy = Copy();
        Signals.TakeLogarithm(copy.Values, air);
        return copy;
    }

    public Thumbnail Copy()
    {
        var copy = (Thumbnail)MemberwiseClone();
        copy.Values = [.. Values];
        return copy;
    }

    /// <summary>The mean over a rectangle given in fractions of the frame.</summary>
    public double Mean(double left, double top, double right, double bottom)
    {
        double sum = 0;
        int count = 0;
        for (int y = (int)(top * Height); y < bottom * Height; y++)
        {
            for (int x = (int)(left * Width); x < right * Width; x++, count++)
            {
                sum += this[x, y];
            }
        }

        return sum / count;
    }

    /// <summary>The interpolated value at a pixel of the frame.</summary>
    public double At(double column, double row)
    {
        double x = Math.Clamp(((column + 0.5) / Block) - 0.5, 0, Width - 1);
        double y = Math.Clamp(((row + 0.5) / Block) - 0.5, 0, Height - 1);
        (int x0, int y0) = ((int)x, (int)y);
        (int x1, int y1) = (Math.Min(x0 + 1, Width - 1), Math.Min(y0 + 1, Height - 1));
        return double.Lerp(
            double.Lerp(this[x0, y0], this[x1, y0], x - x0),
            double.Lerp(this[x0, y1], this[x1, y1], x - x0),
            y - y0
        );
    }
}
