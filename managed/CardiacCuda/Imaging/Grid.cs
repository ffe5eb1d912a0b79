namespace CardiacCuda.Imaging;

/// <summary>A regular grid of voxels along the world's axes.</summary>
/// <remarks>Voxel i has its centre at centre + (i − (size − 1) / 2) · spacing on each axis.</remarks>
public sealed record Grid
{
    /// <summary>The most voxels along one axis.</summary>
    internal const int LargestSize = 32767;

    /// <summary>Creates a grid.</summary>
    /// <exception cref="InvalidInputException">A size or a spacing is not positive, or a size is above 32,767.</exception>
    public Grid(int sizeX, int sizeY, int sizeZ, Vector3D spacingMm, Vector3D centerMm = default)
    {
        if (Math.Min(sizeX, Math.Min(sizeY, sizeZ)) < 1 || Math.Max(sizeX, Math.Max(sizeY, sizeZ)) > LargestSize)
        {
            throw new InvalidInputException(
                $"A grid has 1 to {LargestSize} voxels along each axis, not {sizeX}×{sizeY}×{sizeZ}."
            );
        }

        if (!(spacingMm.X > 0 && spacingMm.Y > 0 && spacingMm.Z > 0 && spacingMm.IsFinite && centerMm.IsFinite))
        {
            throw new InvalidInputException(
                $"A grid needs a positive spacing and a finite centre, not {spacingMm} and {centerMm}."
            );
        }

        (SizeX, SizeY, SizeZ, SpacingMm, CenterMm) = (sizeX, sizeY, sizeZ, spacingMm, centerMm);
    }

    /// <summary>Voxels along x, which runs fastest in memory.</summary>
    public int SizeX { get; }

    /// <summary>Voxels along y.</summary>
    public int SizeY { get; }

    /// <summary>Voxels along z.</summary>
    public int SizeZ { get; }

    /// <summary>The distance between neighbouring voxels along each axis.</summary>
    public Vector3D SpacingMm { get; }

    /// <summary>The middle of the grid.</summary>
    public Vector3D CenterMm { get; }

    internal long Count => (long)SizeX * SizeY * SizeZ;

    internal double VoxelMm3 => SpacingMm.X * SpacingMm.Y * SpacingMm.Z;

    /// <summary>The centre of the first voxel.</summary>
    internal Vector3D Origin => Position(0, 0, 0);

    /// <summary>A cube of cubic voxels.</summary>
    public static Grid Cube(int size, double spacingMm, Vector3D centerMm = default) =>
        new(size, size, size, new(spacingMm, spacingMm, spacingMm), centerMm);

    /// <summary>The world position of a voxel's centre.</summary>
    public Vector3D Position(double x, double y, double z) =>
        CenterMm
        + new Vector3D(x - ((SizeX - 1) / 2.0), y - ((SizeY - 1) / 2.0), z - ((SizeZ - 1) / 2.0)).Times(SpacingMm);

    internal int Size(int axis) =>
        axis == 0 ? SizeX
        : axis == 1 ? SizeY
        : SizeZ;

    internal long Stride(int axis) =>
        axis == 0 ? 1
        : axis == 1 ? SizeX
        : (long)SizeX * SizeY;

    /// <summary>The voxel coordinates of a world position.</summary>
    internal Vector3D IndexOf(Vector3D position) => (position - Origin).Over(SpacingMm);
}
