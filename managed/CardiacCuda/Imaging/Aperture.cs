namespace CardiacCuda.Imaging;

/// <summary>The part of a detector that a collimator or a shutter leaves open: one run of pixels in each row.</summary>
internal sealed class Aperture
{
    private readonly (int Start, int End)[] runs;

    /// <param name="columns">The detector's width.</param>
    /// <param name="runs">Each row's first open column and the one after its last. A closed row has no end beyond its start.</param>
    public Aperture(int columns, IEnumerable<(int Start, int End)> runs)
    {
        Columns = columns;
        this.runs = [.. runs.Select(run => (Math.Clamp(run.Start, 0, columns), Math.Clamp(run.End, 0, columns)))];
    }

    public int Columns { get; }

    public int Rows => runs.Length;

    public long Area => runs.Sum(run => (long)Math.Max(run.End - run.Start, 0));

    public bool IsWhole => Area == (long)Columns * Rows;

    /// <summary>The smallest rectangle that holds it. It must not be empty.</summary>
    public (int Left, int Top, int Columns, int Rows) Bounds
    {
        get
        {
            int[] open = [.. Enumerable.Range(0, Rows).Where(IsOpen)];
            int left = open.Min(row => runs[row].Start);
            return (left, open[0], open.Max(row => runs[row].End) - left, open[^1] + 1 - open[0]);
        }
    }

    public (int Start, int End) this[int row] => runs[row];

    public static Aperture Whole(int columns, int rows) => new(columns, Enumerable.Repeat((0, columns), rows));

    /// <summary>The pixels whose centres lie within a circle.</summary>
    public static Aperture Circle(int columns, int rows, double x, double y, double radius)
    {
        (int, int) Run(int row)
        {
            double half = Math.Sqrt(Numbers.Square(radius) - Numbers.Square(row - y));
            return half >= 0 ? Between(x - half, x + half) : default;
        }

        return new(columns, Enumerable.Range(0, rows).Select(Run));
    }

    /// <summary>The pixels between a polygon's first and last edge in each row.</summary>
    public static Aperture Polygon(int columns, int rows, IReadOnlyList<(double X, double Y)> corners)
    {
        (int, int) Run(int row)
        {
            double first = double.PositiveInfinity;
            double last = double.NegativeInfinity;
            foreach ((int n, (double x, double y)) in corners.Index())
            {
                (double nextX, double nextY) = corners[(n + 1) % corners.Count];
                if (y == row || (y < row) != (nextY < row))
                {
                    double crossing = y == row ? x : double.Lerp(x, nextX, (row - y) / (nextY - y));
                    first = Math.Min(first, crossing);
                    last = Math.Max(last, crossing);
                }
            }

            return first <= last ? Between(first, last) : default;
        }

        return new(columns, Enumerable.Range(0, rows).Select(Run));
    }

    public bool IsOpen(int row) => runs[row].End > runs[row].Start;

    public bool Contains(int column, int row) => column >= runs[row].Start && column < runs[row].End;

    public Aperture Intersect(Aperture other) =>
        new(Columns, runs.Zip(other.runs, (a, b) => (Math.Max(a.Start, b.Start), Math.Min(a.End, b.End))));

    /// <summary>Without the pixels within a distance of a closed one. The detector's own edges stay.</summary>
    public Aperture Shrunk(int pixels)
    {
        (int, int) Run(int row)
        {
            int start = 0;
            int end = Columns;
            for (int other = Math.Max(row - pixels, 0); other <= Math.Min(row + pixels, Rows - 1); other++)
            {
                int reach = (int)Math.Sqrt((pixels * pixels) - ((other - row) * (other - row)));
                start = Math.Max(start, runs[other].Start > 0 ? runs[other].Start + reach : 0);
                end = Math.Min(end, runs[other].End < Columns ? runs[other].End - reach : Columns);
                end = IsOpen(other) ? end : 0;
            }

            return (start, end);
        }

        return new(Columns, Enumerable.Range(0, Rows).Select(Run));
    }

    /// <summary>The same on a rectangle of the detector.</summary>
    public Aperture Within(int left, int top, int columns, int rows) =>
        new(columns, runs.Skip(top).Take(rows).Select(run => (run.Start - left, run.End - left)));

    /// <summary>The same with rows and columns exchanged.</summary>
    public Aperture Transposed()
    {
        var lines = new (int Start, int End)[Columns];
        for (int row = 0; row < Rows; row++)
        {
            for (int column = runs[row].Start; column < runs[row].End; column++)
            {
                lines[column] = (lines[column].End == 0 ? row : lines[column].Start, row + 1);
            }
        }

        return new(Rows, lines);
    }

    private static (int, int) Between(double first, double last) =>
        ((int)Math.Ceiling(first - 1e-9), (int)(Math.Floor(last + 1e-9) + 1));
}
