using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>Consecutive slices of a grid across one axis, which the backprojectors call k. The other two are i and j.</summary>
internal readonly record struct Slab(Grid Grid, int Axis, int First, int Count)
{
    public int AxisI => Axis == 0 ? 1 : 0;

    public int AxisJ => Axis == 2 ? 1 : 2;

    public int SizeI => Grid.Size(AxisI);

    public int SizeJ => Grid.Size(AxisJ);

    public long Voxels => (long)SizeI * SizeJ * Count;

    /// <summary>The slab as part of the whole volume's memory.</summary>
    public Block Block =>
        new()
        {
            StrideI = Grid.Stride(AxisI),
            StrideJ = Grid.Stride(AxisJ),
            StrideK = Grid.Stride(Axis),
            SizeI = SizeI,
            SizeJ = SizeJ,
            SizeK = Count,
            FirstK = First,
        };

    public static Slab Whole(Grid grid, int axis) => new(grid, axis, 0, grid.Size(axis));

    /// <summary>The world step from one voxel to the next along an axis.</summary>
    public Vector3D Step(int axis) => Vector3D.Along(axis).Times(Grid.SpacingMm);

    /// <summary>The world position of voxel (i, j, k), with k counted from the slab's start.</summary>
    public Vector3D Position(double i, double j, double k) =>
        Grid.Origin + (Step(AxisI) * i) + (Step(AxisJ) * j) + (Step(Axis) * (First + k));

    /// <summary>Cuts the slab into parts of nearly equal thickness.</summary>
    public Slab[] Split(int parts)
    {
        Slab whole = this;
        int Start(int part) => (int)((long)whole.Count * part / parts);
        return
        [
            .. Enumerable
                .Range(0, parts)
                .Select(n => whole with { First = whole.First + Start(n), Count = Start(n + 1) - Start(n) }),
        ];
    }
}
