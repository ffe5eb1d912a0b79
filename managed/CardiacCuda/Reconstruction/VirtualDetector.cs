using CardiacCuda.Compute;
using CardiacCuda.Geometry;

namespace CardiacCuda.Reconstruction;

/// <summary>
/// The plane onto which one frame is rectified. Its rows follow the source's motion, as the ramp filter needs, and its
/// columns are parallel to an axis of the volume, as the backprojector needs. The two need not be at right angles.
/// </summary>
/// <remarks>
/// Virtual pixel (0, 0) is the frame's middle pixel and the pitch is the frame's, so a detector that already lies this
/// way is copied, not interpolated.
/// </remarks>
internal sealed class VirtualDetector
{
    // Pixels kept beyond the real detector, for voxels at the rim of the field of view.
    private const int Margin = 4;

    public VirtualDetector(Orbit orbit, int frame, int axis, Matrix3 toBinned, int along, int across)
    {
        ProjectionMatrix view = orbit.Views[frame];
        Source = view.Source;
        Vector3D toAxis = (orbit.Circle.Centre - Source).Across(orbit.Circle.Axis);
        Radius = toAxis.Length;
        Inward = toAxis.Unit;
        Vector3D forward = Inward.Cross(orbit.Circle.Axis);
        Vector3D normal = forward.Cross(Vector3D.Along(axis)).Unit;
        Basis = Matrix3.FromColumns(forward, Vector3D.Along(axis), normal.Dot(Inward) > 0 ? normal : normal * -1);
        Skew = forward[axis];

        Matrix3 planeToFrame = toBinned * view.Linear * Basis;
        (double u, double v) = planeToFrame.Inverse.Map(along / 2, across / 2);
        Vector3D middle = planeToFrame * new Vector3D(u, v, 1);
        double Pitch(Vector3D step) =>
            middle.Z / double.Hypot(step.X - (step.Z * middle.X / middle.Z), step.Y - (step.Z * middle.Y / middle.Z));
        ToPlane = new(
            new(Pitch(planeToFrame.Transposed.A), 0, u),
            new(0, Pitch(planeToFrame.Transposed.B), v),
            new(0, 0, 1)
        );
        ToFrame = planeToFrame * ToPlane * (1 / middle.Z);
        FromWorld = (Basis * ToPlane).Inverse;

        Matrix3 toView = ToFrame.Inverse;
        (double X, double Y)[] corners =
        [
            toView.Map(0, 0),
            toView.Map(0, across - 1),
            toView.Map(along - 1, 0),
            toView.Map(along - 1, across - 1),
        ];
        static (double, double) Line((double X, double Y) a, (double X, double Y) b) =>
            (a.X - ((b.X - a.X) / (b.Y - a.Y) * a.Y), (b.X - a.X) / (b.Y - a.Y));
        (Left, Right) = (Line(corners[0], corners[1]), Line(corners[2], corners[3]));
        (Left, Right) = Left.Column < Right.Column ? (Left, Right) : (Right, Left);

        // The filter spreads a half-fan view over the side that the detector does not cover.
        double Mirrored((double X, double Y) pixel) =>
            -pixel.X - (2 * (u + (Skew * (v + (ToPlane.B.Y * pixel.Y)))) / ToPlane.A.X);
        double[] columns = [.. corners.Select(corner => corner.X), .. orbit.IsHalfFan ? corners.Select(Mirrored) : []];
        Columns = Around(columns.Min(), columns.Max());
        Rows = Around(corners.Min(corner => corner.Y), corners.Max(corner => corner.Y));
    }

    public Vector3D Source { get; }

    /// <summary>The source's distance from the axis.</summary>
    public double Radius { get; }

    /// <summary>The unit vector from the source to the axis.</summary>
    public Vector3D Inward { get; }

    /// <summary>From (u, v, 1) on the plane at unit distance to a ray's direction.</summary>
    public Matrix3 Basis { get; }

    /// <summary>The cosine of the angle between u and v.</summary>
    public double Skew { get; }

    /// <summary>From virtual pixels to (u, v).</summary>
    public Matrix3 ToPlane { get; }

    /// <summary>From virtual pixels to binned pixels (p, q) of the frame.</summary>
    public Matrix3 ToFrame { get; }

    /// <summary>From a point, relative to the source, to its virtual pixel times its depth.</summary>
    public Matrix3 FromWorld { get; }

    /// <summary>The real detector's edges, as the column at row 0 and its change a row.</summary>
    public (double Column, double Slope) Left { get; }

    public (double Column, double Slope) Right { get; }

    public (int First, int Count) Columns { get; }

    public (int First, int Count) Rows { get; }

    /// <summary>The rows that a slab's voxels can meet, and a margin round them.</summary>
    public (int First, int Count) RowsFor(Slab slab, double margin)
    {
        double low = double.MaxValue,
            high = double.MinValue;
        for (int corner = 0; corner < 8; corner++)
        {
            Vector3D image =
                FromWorld
                * (
                    slab.Position(
                        (corner & 1) * (slab.SizeI - 1),
                        (corner >> 1 & 1) * (slab.SizeJ - 1),
                        (corner >> 2) * (slab.Count - 1)
                    ) - Source
                );
            if (image.Z < 0.05 * Radius)
            {
                return Rows;
            }

            (low, high) = (Math.Min(low, image.Y / image.Z), Math.Max(high, image.Y / image.Z));
        }

        int last = Rows.First + Rows.Count - 1;
        int first = (int)Math.Clamp(Math.Floor(low - margin) - 1, Rows.First, last);
        return (first, (int)Math.Clamp(Math.Ceiling(high + margin) + 1, first, last) - first + 1);
    }

    private static (int, int) Around(double low, double high) =>
        ((int)Math.Round(low) - Margin, (int)Math.Round(high) - (int)Math.Round(low) + 1 + (2 * Margin));
}
