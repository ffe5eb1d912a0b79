using CardiacCuda.Native;

namespace CardiacCuda.Registration;

/// <summary>A smooth displacement of the plane, in pixels: a uniform cubic B-spline.</summary>
/// <remarks>
/// Control point (i, j) lies at <see cref="Origin"/> + (i − 1, j − 1) · <see cref="Spacing"/>. Beyond the second and
/// the last but one point of an axis, the displacement no longer changes.
/// </remarks>
public sealed class Warp
{
    /// <summary>Creates a warp from its control points.</summary>
    /// <param name="columns">Control points along x; at least 4.</param>
    /// <param name="rows">And along y.</param>
    /// <param name="origin">The position of control point (1, 1).</param>
    /// <param name="spacing">The distance between control points.</param>
    /// <param name="points">All displacements along x, row by row, then those along y.</param>
    /// <exception cref="InvalidInputException">The numbers do not make such a grid.</exception>
    public Warp(
        int columns,
        int rows,
        (double X, double Y) origin,
        (double X, double Y) spacing,
        ReadOnlySpan<float> points
    )
    {
        (Columns, Rows, Origin, Spacing, Values) = (columns, rows, origin, spacing, points.ToArray());
        if (
            Math.Min(columns, rows) < 4
            || points.Length != 2L * columns * rows
            || !(Math.Min(spacing.X, spacing.Y) > 0)
            || !double.IsFinite(origin.X + origin.Y + spacing.X + spacing.Y + Signals.Dot(points, points))
        )
        {
            throw new InvalidInputException(
                "A warp needs at least 4×4 control points, a positive spacing, and two finite numbers a point."
            );
        }
    }

    /// <summary>Control points along x.</summary>
    public int Columns { get; }

    /// <summary>Control points along y.</summary>
    public int Rows { get; }

    /// <summary>The position of control point (1, 1).</summary>
    public (double X, double Y) Origin { get; }

    /// <summary>The distance between control points.</summary>
    public (double X, double Y) Spacing { get; }

    /// <summary>All displacements along x, row by row, then those along y.</summary>
    public ReadOnlySpan<float> Points => Values;

    internal float[] Values { get; }

    /// <summary>What lies at (x, y) in the fixed image lies this far from there in the moving one.</summary>
    public (double X, double Y) DisplacementAt(double x, double y)
    {
        Span<double> across = stackalloc double[4],
            down = stackalloc double[4];
        int first = Weigh(x, y, across, down);
        (double dx, double dy) = (0, 0);
        for (int row = 0; row < 4; row++)
        {
            ReadOnlySpan<float> xs = Values.AsSpan(first + (row * Columns), 4),
                ys = Values.AsSpan(first + ((Rows + row) * Columns), 4);
            dx += down[row] * ((across[0] * xs[0]) + (across[1] * xs[1]) + (across[2] * xs[2]) + (across[3] * xs[3]));
            dy += down[row] * ((across[0] * ys[0]) + (across[1] * ys[1]) + (across[2] * ys[2]) + (across[3] * ys[3]));
        }

        return (dx, dy);
    }

    /// <summary>No displacement, on a grid of so many cells that just covers an image.</summary>
    internal static Warp Zero(int columns, int rows, int cellsX, int cellsY) =>
        new(
            cellsX + 3,
            cellsY + 3,
            (-0.5, -0.5),
            ((double)columns / cellsX, (double)rows / cellsY),
            new float[2 * (cellsX + 3) * (cellsY + 3)]
        );

    /// <summary>The first of the four points that shape a position in cells, and their weights.</summary>
    internal static int Weigh(double cell, int points, Span<double> weights)
    {
        cell = cell > 0 ? Math.Min(cell, points - 3.000001) : 0;
        double t = cell - (int)cell;
        (weights[0], weights[3]) = ((1 - t) * (1 - t) * (1 - t) / 6, t * t * t / 6);
        weights[1] = (2.0 / 3) - (t * t) + (3 * weights[3]);
        weights[2] = 1 - weights[0] - weights[1] - weights[3];
        return (int)cell;
    }

    /// <summary>The first of the 4×4 points that shape a position, and their weights each way.</summary>
    internal int Weigh(double x, double y, Span<double> across, Span<double> down) =>
        Weigh((x - Origin.X) / Spacing.X, Columns, across) + (Weigh((y - Origin.Y) / Spacing.Y, Rows, down) * Columns);

    internal Warp With(ReadOnlySpan<float> points) => new(Columns, Rows, Origin, Spacing, points);

    /// <summary>On the same grid, nearly the given smooth displacement.</summary>
    internal Warp Following(Func<double, double, (double X, double Y)> displacement)
    {
        float[] points = new float[Values.Length];
        for (int n = 0; n < Columns * Rows; n++)
        {
            (double x, double y) = displacement(
                Origin.X + (((n % Columns) - 1) * Spacing.X),
                Origin.Y + (((n / Columns) - 1) * Spacing.Y)
            );
            (points[n], points[(Columns * Rows) + n]) = ((float)x, (float)y);
        }

        return With(points);
    }

    /// <summary>The same warp where pixel x has the coordinate scale · x + shift.</summary>
    internal Warp Rescaled(double scale, (double X, double Y) shift) =>
        new(
            Columns,
            Rows,
            ((scale * Origin.X) + shift.X, (scale * Origin.Y) + shift.Y),
            (scale * Spacing.X, scale * Spacing.Y),
            Array.ConvertAll(Values, value => (float)(value * scale))
        );

    /// <summary>The grid for a job on the image binned by a factor. The points at the address are in those larger pixels.</summary>
    internal unsafe Spline At(float* points, int bin = 1)
    {
        var spline = new Spline
        {
            Points = points,
            Columns = Columns,
            Rows = Rows,
        };
        (spline.Origin[0], spline.Origin[1]) = (
            (float)((((bin - 1) / 2.0) - Origin.X) / Spacing.X),
            (float)((((bin - 1) / 2.0) - Origin.Y) / Spacing.Y)
        );
        (spline.Step[0], spline.Step[1]) = ((float)(bin / Spacing.X), (float)(bin / Spacing.Y));
        return spline;
    }
}
