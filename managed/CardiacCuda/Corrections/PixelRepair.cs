using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Corrections;

/// <summary>Replaces pixels that cannot be measurements by values interpolated from their neighbours.</summary>
/// <param name="Low">Values at or below this are defects.</param>
/// <param name="High">And at or above this, or not numbers.</param>
/// <param name="Stuck">A value that is right over large areas (full scale, or a line integral of 0) and a defect in specks.</param>
/// <param name="Contrast">How far a speck's neighbours must be from that value.</param>
/// <param name="DeadColumns">Columns that are defects in every frame.</param>
/// <param name="DeadRows">Rows that are.</param>
internal sealed record PixelRepair(
    float Low,
    float High,
    float Stuck,
    float Contrast,
    int[] DeadColumns,
    int[] DeadRows
)
{
    private const int WidestSpeck = 8;

    /// <summary>Repairs a frame and returns how many pixels it changed, or -1 when no pixel is usable.</summary>
    public int Apply(Span<float> frame, int columns)
    {
        int rows = frame.Length / columns;
        List<int>? defects = null;
        for (int y = 0; y < rows; y++)
        {
            Span<float> line = frame.Slice(y * columns, columns);
            foreach (int x in DeadColumns)
            {
                line[x] = float.NaN;
            }

            if (DeadRows.Contains(y))
            {
                line.Fill(float.NaN);
            }

            if (MayHaveDefects(line))
            {
                Mark(line, y * columns, defects ??= []);
            }
        }

        if (defects is null || defects.Count == frame.Length)
        {
            return defects is null ? 0 : -1;
        }

        // Pixels in the crossing of a dead row and a dead column find neighbours in the second round.
        int repaired = defects.Count;
        while (defects.Count > 0)
        {
            Fill(frame, columns, defects);
        }

        return repaired;
    }

    private static void Fill(Span<float> frame, int columns, List<int> defects)
    {
        float[] values = new float[defects.Count];
        (int left, int right) = (-1, -1);
        for (int n = 0; n < values.Length; n++)
        {
            int at = defects[n];
            int start = at - (at % columns);
            if (at > right - 1 || left < start - 1)
            {
                for (left = at - 1, right = at + 1; right < start + columns && float.IsNaN(frame[right]); )
                {
                    right++;
                }
            }

            double sum = 0,
                weight = 0;
            void Take(float value, int distance) =>
                (sum, weight) = (sum + (value / (double)distance), weight + (1.0 / distance));
            if (left >= start)
            {
                Take(frame[left], at - left);
            }

            if (right < start + columns)
            {
                Take(frame[right], right - at);
            }

            for (int direction = -columns; direction <= columns; direction += 2 * columns)
            {
                for (
                    int steps = 1, other = at + direction;
                    steps <= WidestSpeck && (uint)other < frame.Length;
                    steps++, other += direction
                )
                {
                    if (!float.IsNaN(frame[other]))
                    {
                        Take(frame[other], steps);
                        break;
                    }
                }
            }

            values[n] = (float)(sum / weight);
        }

        int kept = 0;
        for (int n = 0; n < values.Length; n++)
        {
            frame[defects[n]] = values[n];
            if (float.IsNaN(values[n]))
            {
                defects[kept++] = defects[n];
            }
        }

        defects.RemoveRange(kept, defects.Count - kept);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool MayHaveDefects(ReadOnlySpan<float> line)
    {
        int width = Vector<float>.Count;
        if (line.Length <= width)
        {
            return true;
        }

        Vector<float> low = new(Low),
            high = new(High),
            stuck = new(Stuck),
            contrast = new(Contrast);
        Vector<int> good = new(IsUsable(line[0]) ? -1 : 0);
        for (int x = 1; x < line.Length; x += width)
        {
            int from = Math.Min(x, line.Length - width);
            var value = new Vector<float>(line[from..]);
            Vector<int> speck =
                Vector.Equals(value, stuck)
                & Vector.GreaterThan(Vector.Abs(new Vector<float>(line[(from - 1)..]) - stuck), contrast);
            good &= Vector.AndNot(Vector.GreaterThan(value, low) & Vector.LessThan(value, high), speck);
        }

        return good != Vector<int>.AllBitsSet;
    }

    private bool IsUsable(float value) => value > Low && value < High;

    private void Mark(Span<float> line, int offset, List<int> defects)
    {
        for (int x = 0; x < line.Length; x++)
        {
            if (line[x] == Stuck && x > 0 && Math.Abs(line[x - 1] - Stuck) > Contrast)
            {
                int length = line[x..].IndexOfAnyExcept(Stuck);
                if (length is > 0 and <= WidestSpeck && Math.Abs(line[x + length] - Stuck) > Contrast)
                {
                    line.Slice(x, length).Fill(float.NaN);
                }
            }

            if (!IsUsable(line[x]))
            {
                line[x] = float.NaN;
                defects.Add(offset + x);
            }
        }
    }
}
