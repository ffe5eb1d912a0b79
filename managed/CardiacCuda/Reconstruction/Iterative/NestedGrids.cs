using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>The sizes of voxel that a 4-D reconstruction passes through. Each is a block of the finest, so that grids nest exactly.</summary>
internal sealed class NestedGrids
{
    // For a field of view of at least this radius. A smaller scanner's voxels shrink with its field.
    private const double FullRadiusMm = 95;
    private const double FinestMm = 0.85;
    private const double CoarsestFinalMm = 2.2;
    private const double MiddleMm = 1.9;
    private const double CoarseMm = 3.8;

    /// <param name="orbit">The scan's.</param>
    /// <param name="grid">The user's.</param>
    /// <param name="keepSpacing">Whether the finest voxels are the user's, however large or small those are.</param>
    public NestedGrids(Orbit orbit, Grid grid, bool keepSpacing)
    {
        Scale = Math.Min(orbit.FieldRadiusMm / FullRadiusMm, 1);
        Vector3D own = grid.SpacingMm;
        Vector3D spacing = keepSpacing ? own : new(FinestSide(own.X), FinestSide(own.Y), FinestSide(own.Z));
        Finest = new(1, 1, 1, spacing, grid.Faces().Low + (spacing * 0.5));
        Middle = (int)Math.Max(Math.Round(MiddleMm * Scale / Side(1)), 1);
        Coarse = Middle * (int)Math.Max(Math.Round(CoarseMm * Scale / Side(Middle)), 1);
    }

    /// <summary>1 for a scanner of people, and less for a smaller one.</summary>
    public double Scale { get; }

    /// <summary>One voxel of the finest grid.</summary>
    public Grid Finest { get; }

    /// <summary>The finest voxels along the side of one of about 2 mm.</summary>
    public int Middle { get; }

    /// <summary>The same for one of about 4 mm.</summary>
    public int Coarse { get; }

    /// <summary>The mean side of a block of the finest voxels.</summary>
    public double Side(int block) => block * Math.Cbrt(Finest.VoxelMm3);

    /// <summary>The least grid of such blocks round a box, with its faces on those of the coarse voxels.</summary>
    public Grid Round((Vector3D Low, Vector3D High) box, int block) =>
        Lattice.Round(Finest, block, box.Low, box.High, Math.Max(Coarse / block, 1));

    private double FinestSide(double sideMm) =>
        sideMm < FinestMm * Scale
            ? sideMm * Math.Ceiling(FinestMm * Scale / sideMm)
            : sideMm / Math.Ceiling(sideMm / (CoarsestFinalMm * Scale));
}
