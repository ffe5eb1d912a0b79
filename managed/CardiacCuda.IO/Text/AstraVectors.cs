using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>A row of ASTRA's cone_vec geometry: the source, the detector's middle, and the steps to the next column and the next row.</summary>
internal static class AstraVectors
{
    /// <summary>Whether twelve numbers are these, and not a matrix: two short steps of like length, across each other and across the beam.</summary>
    public static bool Fit(double[] row)
    {
        (Vector3D beam, Vector3D across, Vector3D down) = (At(row, 1) - At(row, 0), At(row, 2), At(row, 3));
        return across.Length / down.Length is > 0.1 and < 10
            && Math.Max(across.Length, down.Length) < 0.1 * beam.Length
            && Math.Abs(across.Unit.Cross(down.Unit).Dot(beam.Unit)) > 0.7;
    }

    public static ProjectionMatrix View(double[] row, int columns, int rows) =>
        ProjectionMatrix.FromVectors(At(row, 0), At(row, 1), At(row, 2), At(row, 3), columns, rows);

    /// <summary>The detector is put where a step between columns has the given length.</summary>
    public static double[] Row(ProjectionMatrix view, int columns, int rows, double pixelMm)
    {
        Matrix3 steps = view.Linear.Inverse.Transposed;
        double depth = pixelMm / steps.A.Length;
        return
        [
            .. view.Source.ToArray(),
            .. (view.Source + (view.Ray((columns - 1) / 2.0, (rows - 1) / 2.0) * depth)).ToArray(),
            .. (steps.A * depth).ToArray(),
            .. (steps.B * depth).ToArray(),
        ];
    }

    private static Vector3D At(double[] row, int vector) =>
        new(row[3 * vector], row[(3 * vector) + 1], row[(3 * vector) + 2]);
}
