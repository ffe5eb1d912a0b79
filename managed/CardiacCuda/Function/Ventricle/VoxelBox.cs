using System.Numerics;
using System.Runtime.CompilerServices;
using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>A box of voxels in any orientation, in single precision, which is what the ventricle's search works on.</summary>
internal sealed class VoxelBox
{
    private readonly Matrix4x4 toWorld;
    private readonly Matrix4x4 toIndex;

    private VoxelBox(int sizeX, int sizeY, int sizeZ, Matrix4x4 toWorld)
    {
        SizeX = sizeX;
        SizeY = sizeY;
        SizeZ = sizeZ;
        this.toWorld = toWorld;
        Matrix4x4.Invert(toWorld, out toIndex);
    }

    public int SizeX { get; }

    public int SizeY { get; }

    public int SizeZ { get; }

    public int Count => SizeX * SizeY * SizeZ;

    public Vector3 SpacingMm => new(toWorld.X.Length(), toWorld.Y.Length(), toWorld.Z.Length());

    public static VoxelBox Of(Grid grid)
    {
        Matrix4x4 toWorld = Matrix4x4.CreateScale(grid.SpacingMm.ToSingle());
        toWorld.Translation = grid.Origin.ToSingle();
        return new(grid.SizeX, grid.SizeY, grid.SizeZ, toWorld);
    }

    /// <summary>A box of cubic voxels whose z runs along a long axis, with a margin beyond each of its ends.</summary>
    public static VoxelBox Along(LongAxis axis, float halfWidthMm, float beyondBaseMm, float beyondApexMm, float sideMm)
    {
        int across = (2 * (int)MathF.Ceiling(halfWidthMm / sideMm)) + 1;
        int along = (int)MathF.Ceiling((beyondBaseMm + axis.LengthMm + beyondApexMm) / sideMm) + 1;
        Vector3 stepX = axis.Direction.Perpendicular() * sideMm;
        Vector3 stepY = Vector3.Cross(axis.Direction, stepX);
        Vector3 stepZ = axis.Direction * sideMm;
        Vector3 origin = axis.Base - (axis.Direction * beyondBaseMm) - ((stepX + stepY) * (across / 2));
        var toWorld = Matrix4x4.Create(new Vector4(stepX, 0), new(stepY, 0), new(stepZ, 0), new(origin, 1));
        return new(across, across, along, toWorld);
    }

    /// <summary>The box of every second voxel.</summary>
    public VoxelBox Halved() =>
        new((SizeX + 1) / 2, (SizeY + 1) / 2, (SizeZ + 1) / 2, Matrix4x4.CreateScale(2) * toWorld);

    /// <summary>The coordinates of the voxel that lies at an offset in memory.</summary>
    public Vector3 IndexAt(int offset) => new(offset % SizeX, offset / SizeX % SizeY, offset / (SizeX * SizeY));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector3 ToWorld(Vector3 index) => Vector3.Transform(index, toWorld);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector3 ToIndex(Vector3 position) => Vector3.Transform(position, toIndex);

    /// <summary>Whether a world position lies within the outer faces of the voxels.</summary>
    public bool Contains(Vector3 position)
    {
        Vector3 fromCorner = ToIndex(position) + new Vector3(0.5f);
        return Vector3.GreaterThanOrEqualAll(fromCorner, Vector3.Zero)
            && Vector3.LessThanOrEqualAll(fromCorner, new(SizeX, SizeY, SizeZ));
    }
}
