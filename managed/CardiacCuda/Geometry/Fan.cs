namespace CardiacCuda.Geometry;

/// <summary>What the detector takes in, as seen in every view.</summary>
/// <param name="Behind">The tangent of the fan angle on the side of smaller angles.</param>
/// <param name="Ahead">And on the side of larger ones.</param>
/// <param name="Bottom">The lowest point seen on the axis, in millimetres from the orbit's plane.</param>
/// <param name="Top">The highest.</param>
/// <param name="Turned">Whether the source moves along the frames' columns, not their rows.</param>
/// <param name="PixelAlongMm">A pixel's size at the axis, along the motion.</param>
/// <param name="PixelAcrossMm">And across it.</param>
internal sealed record Fan(
    double Behind,
    double Ahead,
    double Bottom,
    double Top,
    bool Turned,
    double PixelAlongMm,
    double PixelAcrossMm
)
{
    public double Narrow => Math.Min(Behind, Ahead);

    public double Wide => Math.Max(Behind, Ahead);

    /// <summary>Whether the detector is off centre by more than calibration and wobble explain.</summary>
    public bool IsOffset => Wide - Narrow > 0.04 * (Wide + Narrow);

    public static Fan Measure(ProjectionMatrix[] views, Circle circle, int columns, int rows)
    {
        double midColumn = (columns - 1) / 2.0;
        double midRow = (rows - 1) / 2.0;
        ProjectionMatrix middle = views[views.Length / 2];
        Vector3D alongRow = middle.Ray(1, 0) - middle.Ray(0, 0);
        Vector3D alongColumn = middle.Ray(0, 1) - middle.Ray(0, 0);
        bool turned = Math.Abs(alongRow.Unit.Dot(circle.Axis)) > Math.Abs(alongColumn.Unit.Dot(circle.Axis));
        double behind = double.MaxValue,
            ahead = double.MaxValue,
            bottom = double.MinValue,
            top = double.MaxValue;
        foreach (ProjectionMatrix view in views)
        {
            Vector3D inward = (circle.Centre - view.Source).Across(circle.Axis);
            Vector3D forward = inward.Cross(circle.Axis);
            double Tangent(Vector3D ray) => ray.Dot(forward) / ray.Dot(inward);
            double Height(Vector3D ray) =>
                (view.Source - circle.Centre + (ray * (inward.Dot(inward) / ray.Dot(inward)))).Dot(circle.Axis);
            (Vector3D, Vector3D) sides = (view.Ray(0, midRow), view.Ray(columns - 1, midRow));
            (Vector3D, Vector3D) ends = (view.Ray(midColumn, 0), view.Ray(midColumn, rows - 1));
            (sides, ends) = turned ? (ends, sides) : (sides, ends);
            behind = Math.Min(behind, -Math.Min(Tangent(sides.Item1), Tangent(sides.Item2)));
            ahead = Math.Min(ahead, Math.Max(Tangent(sides.Item1), Tangent(sides.Item2)));
            bottom = Math.Max(bottom, Math.Min(Height(ends.Item1), Height(ends.Item2)));
            top = Math.Min(top, Math.Max(Height(ends.Item1), Height(ends.Item2)));
        }

        double depth = middle.Depth(circle.Centre);
        return new(
            behind,
            ahead,
            bottom,
            top,
            turned,
            (turned ? alongColumn : alongRow).Length * depth,
            (turned ? alongRow : alongColumn).Length * depth
        );
    }
}
