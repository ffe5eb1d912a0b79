namespace CardiacCuda.Corrections;

/// <summary>Finds detector columns and rows that give one value whatever is in front of them.</summary>
internal sealed class DeadLines(int columns, int rows)
{
    private const int Probes = 16;
    private const int WidestBand = 4;

    private readonly History[] columnHistory = new History[columns];
    private readonly History[] rowHistory = new History[rows];

    public int[] Columns => Constant(columnHistory);

    public int[] Rows => Constant(rowHistory);

    public void Add(ReadOnlySpan<float> frame)
    {
        lock (columnHistory)
        {
            for (int probe = 0; probe < Probes; probe++)
            {
                int row = ((2 * probe) + 1) * rows / (2 * Probes);
                int column = ((2 * probe) + 1) * columns / (2 * Probes);
                for (int x = 0; x < columns; x++)
                {
                    columnHistory[x].Add(frame[(row * columns) + x]);
                }

                for (int y = 0; y < rows; y++)
                {
                    rowHistory[y].Add(frame[(y * columns) + column]);
                }
            }
        }
    }

    // Noise-free air is constant too, so a dead band must be narrow, with lines on both sides that change all the time.
    private static int[] Constant(History[] lines)
    {
        bool LiveWithin(int from, int direction) =>
            Enumerable
                .Range(1, WidestBand)
                .Any(step =>
                    lines.ElementAtOrDefault(from + (direction * step)) is var line && 2 * line.Changes > line.Samples
                );
        return
        [
            .. Enumerable
                .Range(0, lines.Length)
                .Where(n => lines[n].Changes == 0 && LiveWithin(n, -1) && LiveWithin(n, 1)),
        ];
    }

    private struct History
    {
        private float last;

        public int Samples { get; private set; }

        public int Changes { get; private set; }

        public void Add(float value) =>
            (Changes, last) = (Changes + (Samples++ > 0 && !value.Equals(last) ? 1 : 0), value);
    }
}
