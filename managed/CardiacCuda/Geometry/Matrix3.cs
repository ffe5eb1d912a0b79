namespace CardiacCuda.Geometry;

/// <summary>A 3×3 matrix, by rows.</summary>
internal readonly record struct Matrix3(Vector3D A, Vector3D B, Vector3D C)
{
    public static Matrix3 Identity => Diagonal(new(1, 1, 1));

    public double Determinant => A.Dot(B.Cross(C));

    public Matrix3 Transposed => FromColumns(A, B, C);

    public Matrix3 Adjugate => FromColumns(B.Cross(C), C.Cross(A), A.Cross(B));

    public Matrix3 Inverse => Adjugate * (1 / Determinant);

    public Vector3D this[int row] =>
        row == 0 ? A
        : row == 1 ? B
        : C;

    public static Vector3D operator *(Matrix3 m, Vector3D v) => new(m.A.Dot(v), m.B.Dot(v), m.C.Dot(v));

    public static Matrix3 operator *(Matrix3 m, double scale) => new(m.A * scale, m.B * scale, m.C * scale);

    public static Matrix3 operator +(Matrix3 m, Matrix3 n) => new(m.A + n.A, m.B + n.B, m.C + n.C);

    public static Matrix3 operator *(Matrix3 m, Matrix3 n)
    {
        Matrix3 columns = n.Transposed;
        return new(columns * m.A, columns * m.B, columns * m.C);
    }

    public static Matrix3 FromColumns(Vector3D a, Vector3D b, Vector3D c) =>
        new(new(a.X, b.X, c.X), new(a.Y, b.Y, c.Y), new(a.Z, b.Z, c.Z));

    public static Matrix3 Diagonal(Vector3D d) => new(new(d.X, 0, 0), new(0, d.Y, 0), new(0, 0, d.Z));

    public static Matrix3 Outer(Vector3D a, Vector3D b) => new(b * a.X, b * a.Y, b * a.Z);

    /// <summary>The right-handed rotation about a unit vector.</summary>
    public static Matrix3 Rotation(Vector3D axis, double radians)
    {
        (double sin, double cos) = Math.SinCos(radians);
        var cross = new Matrix3(new(0, -axis.Z, axis.Y), new(axis.Z, 0, -axis.X), new(-axis.Y, axis.X, 0));
        return (Identity * cos) + (cross * sin) + (Outer(axis, axis) * (1 - cos));
    }

    /// <summary>Applies the matrix as a homography of the plane.</summary>
    public (double X, double Y) Map(double x, double y)
    {
        Vector3D image = this * new Vector3D(x, y, 1);
        return (image.X / image.Z, image.Y / image.Z);
    }

    public void CopyTo(Span<float> rowMajor)
    {
        for (int n = 0; n < 9; n++)
        {
            rowMajor[n] = (float)this[n / 3][n % 3];
        }
    }
}
