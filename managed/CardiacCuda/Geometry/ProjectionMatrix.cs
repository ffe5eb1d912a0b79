namespace CardiacCuda.Geometry;

/// <summary>One view: the 3×4 matrix from world millimetres to 0-based pixel centres (column, row).</summary>
/// <remarks>Any multiple of a matrix, a negative one too, is the same view.</remarks>
public sealed class ProjectionMatrix
{
    /// <summary>Creates a view from its twelve numbers, row by row.</summary>
    /// <exception cref="InvalidInputException">The matrix is singular or not finite.</exception>
    public ProjectionMatrix(ReadOnlySpan<double> rowMajor)
        : this(
            rowMajor.Length == 12
                ? new Matrix3(Row(rowMajor, 0), Row(rowMajor, 1), Row(rowMajor, 2))
                : throw new ArgumentException("A projection matrix has twelve numbers.", nameof(rowMajor)),
            new Vector3D(rowMajor[3], rowMajor[7], rowMajor[11])
        ) { }

    internal ProjectionMatrix(Matrix3 linear, Vector3D translation)
    {
        if (
            !(Math.Abs(new Matrix3(linear.A.Unit, linear.B.Unit, linear.C.Unit).Determinant) > 1e-7)
            || !translation.IsFinite
        )
        {
            throw new InvalidInputException("The projection matrix is singular or not finite.");
        }

        double scale = 1 / linear.C.Length;
        Linear = linear * scale;
        Translation = translation * scale;
        Source = Linear.Inverse * Translation * -1;
    }

    /// <summary>Where the X-ray source is.</summary>
    public Vector3D Source { get; }

    /// <summary>The left 3×3 part. Its last row has unit length, so it measures depth in millimetres.</summary>
    internal Matrix3 Linear { get; }

    internal Vector3D Translation { get; }

    /// <summary>The pixel that a point is seen at.</summary>
    public (double Column, double Row) Project(Vector3D point)
    {
        Vector3D image = (Linear * point) + Translation;
        return (image.X / image.Z, image.Y / image.Z);
    }

    /// <summary>The twelve numbers, row by row, scaled so that the last row gives depth in millimetres.</summary>
    public double[] ToArray() =>
        [
            .. Linear.A.ToArray(),
            Translation.X,
            .. Linear.B.ToArray(),
            Translation.Y,
            .. Linear.C.ToArray(),
            Translation.Z,
        ];

    /// <summary>From the source, the detector's middle, and the steps from one column and one row to the next.</summary>
    internal static ProjectionMatrix FromVectors(
        Vector3D source,
        Vector3D middle,
        Vector3D across,
        Vector3D down,
        int columns,
        int rows
    )
    {
        Matrix3 linear = Matrix3
            .FromColumns(across, down, middle - source - (across * ((columns - 1) / 2.0)) - (down * ((rows - 1) / 2.0)))
            .Inverse;
        return new(linear, linear * source * -1);
    }

    internal double Depth(Vector3D point) => Linear.C.Dot(point) + Translation.Z;

    /// <summary>The direction from the source through a pixel, for a matrix that faces its object.</summary>
    internal Vector3D Ray(double column, double row) => Linear.Inverse * new Vector3D(column, row, 1);

    /// <summary>The same view, with the sign that gives the point a positive depth.</summary>
    internal ProjectionMatrix Facing(Vector3D point) => Depth(point) >= 0 ? this : new(Linear * -1, Translation * -1);

    /// <summary>The same view in other pixel coordinates.</summary>
    internal ProjectionMatrix OnDetector(Matrix3 pixelMap) => new(pixelMap * Linear, pixelMap * Translation);

    /// <summary>The view after the whole scanner is turned or scaled about the origin, and then shifted.</summary>
    internal ProjectionMatrix Moved(Matrix3 motion, Vector3D shift = default)
    {
        Matrix3 linear = Linear * motion.Inverse;
        return new(linear, Translation - (linear * shift));
    }

    private static Vector3D Row(ReadOnlySpan<double> m, int row) => new(m[4 * row], m[(4 * row) + 1], m[(4 * row) + 2]);
}
