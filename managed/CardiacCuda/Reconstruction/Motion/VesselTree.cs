using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A point on a vessel's centreline.</summary>
/// <param name="Position">Where it is.</param>
/// <param name="Tangent">The vessel's direction there.</param>
/// <param name="Strength">How clear the vessel is, from 0 to 1.</param>
internal readonly record struct VesselPoint(Vector3D Position, Vector3D Tangent, double Strength);

/// <summary>Points along the middle of the vessels, a voxel or two apart. They are quick to project and to move.</summary>
internal sealed record VesselTree(VesselPoint[] Points)
{
    /// <summary>The corners of a box round it.</summary>
    public (Vector3D Low, Vector3D High) Bounds
    {
        get
        {
            Vector3D Corner(Func<IEnumerable<double>, double> pick) =>
                new(
                    pick(Points.Select(point => point.Position.X)),
                    pick(Points.Select(point => point.Position.Y)),
                    pick(Points.Select(point => point.Position.Z))
                );
            return (Corner(Enumerable.Min), Corner(Enumerable.Max));
        }
    }

    public VesselTree Moved(Func<Vector3D, Vector3D> displacement) => new(Array.ConvertAll(Points, point =>
            {
                Vector3D step = displacement(point.Position);
                return point with
                {
                    Position = point.Position + step,
                    Tangent = (point.Tangent + displacement(point.Position + point.Tangent) - step).Unit,
                };
            }));

    /// <summary>The points' strengths, spread bilinearly.</summary>
    public Image2D Project(ProjectionMatrix view, int columns, int rows)
    {
        var image = new Image2D(columns, rows);
        foreach (VesselPoint point in Points)
        {
            (double x, double y) = view.Project(point.Position);
            for (int corner = 0; corner < 4 && x >= 0 && y >= 0 && x < columns - 1 && y < rows - 1; corner++)
            {
                (int column, int row) = ((int)x + (corner % 2), (int)y + (corner / 2));
                image[column, row] += (float)(point.Strength * (1 - Math.Abs(x - column)) * (1 - Math.Abs(y - row)));
            }
        }

        return image;
    }
}
