using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>A displacement of a filtered view, as a B-spline with a point every <see cref="Spacing"/> pixels from −Spacing on.</summary>
/// <param name="Points">All displacements along the rows, then all along the columns.</param>
/// <param name="Columns">Points along a row.</param>
/// <param name="Rows">Points along a column.</param>
internal sealed unsafe record ViewWarp(float[] Points, int Columns, int Rows)
{
    public const int Spacing = 8;

    /// <summary>For a view that is stored column by column.</summary>
    public ViewWarp Transposed
    {
        get
        {
            float[] points = new float[Points.Length];
            for (int n = 0, plane = Columns * Rows; n < plane; n++)
            {
                int to = (n % Columns * Rows) + (n / Columns);
                (points[to], points[plane + to]) = (Points[plane + n], Points[n]);
            }

            return new(points, Rows, Columns);
        }
    }

    public static int PointsFor(int pixels) => Numbers.Blocks(pixels, Spacing) + 3;

    /// <summary>The spline through a smooth displacement, to the fourth order in the spacing.</summary>
    public static ViewWarp Following(int width, int height, Func<double, double, (double X, double Y)> displacement)
    {
        (int columns, int rows) = (PointsFor(width), PointsFor(height));
        float[] samples = new float[2 * columns * rows];
        for (int n = 0; n < columns * rows; n++)
        {
            (double x, double y) = displacement(((n % columns) - 1) * Spacing, ((n / columns) - 1) * Spacing);
            (samples[n], samples[(columns * rows) + n]) = ((float)x, (float)y);
        }

        // A spline lies a sixth of its points' second difference beside them.
        float[] points = [.. samples];
        for (int row = 0; row < 2 * rows; row++)
        {
            for (
                int n = (row * columns) + 1;
                row % rows > 0 && row % rows < rows - 1 && n < ((row + 1) * columns) - 1;
                n++
            )
            {
                points[n] -=
                    (samples[n - 1] + samples[n + 1] + samples[n - columns] + samples[n + columns] - (4 * samples[n]))
                    / 6;
            }
        }

        return new(points, columns, rows);
    }

    /// <summary>The spline, once its points are at this address.</summary>
    public Spline At(float* points)
    {
        var spline = new Spline
        {
            Points = points,
            Columns = Columns,
            Rows = Rows,
        };
        spline.Step[0] = spline.Step[1] = 1f / Spacing;
        return spline;
    }
}
