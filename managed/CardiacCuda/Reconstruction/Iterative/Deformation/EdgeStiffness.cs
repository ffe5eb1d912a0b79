using System.Numerics;
using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>How firmly an image's edges hold the points of a motion: the Gauss–Newton matrix H = ∫ Bᵀ ∇f ∇fᵀ B dx.</summary>
/// <remarks>
/// The integral is taken at two places a cell along each axis. That tells the inner edge of a wall from its outer one,
/// so that a wall can thicken beside the much stronger edge of the lung. Vectors are stored as [j][i][k].
/// </remarks>
internal sealed class EdgeStiffness
{
    private static readonly double[][] HalfCellTaps =
    [
        CyclicMotion.Taps(0.25).Weights,
        CyclicMotion.Taps(0.75).Weights,
    ];

    private readonly int[] knots;
    private readonly int[] halves;
    private readonly Matrix4x4[] tensors;

    public EdgeStiffness(Volume image, CyclicMotion motion)
    {
        knots = motion.Knots;
        halves = Array.ConvertAll(knots, count => 2 * (count - 3));
        tensors = SumInHalfCells(image, motion);
        Vector3[] diagonals = Array.ConvertAll(tensors, tensor => new Vector3(tensor.M11, tensor.M22, tensor.M33));
        Firmness = Array.ConvertAll(ToPoints(diagonals), Vector3.Sum);
    }

    /// <summary>For each point, ∫ B |∇f|² dx.</summary>
    public float[] Firmness { get; }

    /// <summary>H times a displacement of the points.</summary>
    public Vector3[] Multiply(Vector3[] points)
    {
        Vector3[] values = ToHalfCells(points);
        for (int n = 0; n < values.Length; n++)
        {
            values[n] = Vector3.TransformNormal(values[n], tensors[n]);
        }

        return ToPoints(values);
    }

    private Vector3[] ToHalfCells(Vector3[] points)
    {
        Vector3[] values = Resample(points, axis: 2, run: 1, transposed: false);
        values = Resample(values, axis: 0, run: halves[2], transposed: false);
        return Resample(values, axis: 1, run: halves[2] * halves[0], transposed: false);
    }

    private Vector3[] ToPoints(Vector3[] values)
    {
        Vector3[] points = Resample(values, axis: 1, run: halves[2] * halves[0], transposed: true);
        points = Resample(points, axis: 0, run: halves[2], transposed: true);
        return Resample(points, axis: 2, run: 1, transposed: true);
    }

    // From points to half cells along one axis, whose neighbours lie a run apart; or the transpose of that.
    private Vector3[] Resample(Vector3[] from, int axis, int run, bool transposed)
    {
        int lines = from.Length / run / (transposed ? halves[axis] : knots[axis]);
        var to = new Vector3[lines * run * (transposed ? knots[axis] : halves[axis])];
        for (int line = 0; line < lines; line++)
        {
            for (int half = 0; half < halves[axis]; half++)
            {
                for (int tap = 0; tap < 4; tap++)
                {
                    int cell = ((line * halves[axis]) + half) * run;
                    int point = ((line * knots[axis]) + (half / 2) + tap) * run;
                    int target = transposed ? point : cell;
                    int source = transposed ? cell : point;
                    float weight = (float)HalfCellTaps[half % 2][tap];
                    for (int n = 0; n < run; n++)
                    {
                        to[target + n] += from[source + n] * weight;
                    }
                }
            }
        }

        return to;
    }

    private unsafe Matrix4x4[] SumInHalfCells(Volume image, CyclicMotion motion)
    {
        Grid grid = image.Grid;
        var slab = Slab.Whole(grid, motion.AxisK);
        Native.Block block = slab.Block;
        int[] HalfCells(int axis, int size) =>
            [.. Enumerable.Range(0, size).Select(n => (int)(2 * motion.CellOf(slab.Position(n, n, n), axis)))];
        int[] alongI = HalfCells(0, block.SizeI);
        int[] alongJ = HalfCells(1, block.SizeJ);
        int[] alongK = HalfCells(2, block.SizeK);
        float Gain(int axis) => (float)(Math.Sqrt(grid.VoxelMm3) / (2 * motion.SideOf(grid, axis)));
        var gains = new Vector3(Gain(0), Gain(1), Gain(2));
        var sums = new Matrix4x4[halves[0] * halves[1] * halves[2]];
        for (int k = 1; k < block.SizeK - 1; k++)
        {
            for (int j = 1; j < block.SizeJ - 1; j++)
            {
                float* row = image.Pointer(0) + (j * block.StrideJ) + (k * block.StrideK);
                for (int i = 1; i < block.SizeI - 1; i++)
                {
                    float* here = row + (i * block.StrideI);
                    var after = new Vector3(here[block.StrideI], here[block.StrideJ], here[block.StrideK]);
                    var before = new Vector3(here[-block.StrideI], here[-block.StrideJ], here[-block.StrideK]);
                    var slope = new Vector4((after - before) * gains, 0);
                    int cell = (((alongJ[j] * halves[0]) + alongI[i]) * halves[2]) + alongK[k];
                    sums[cell] += Matrix4x4.Create(slope * slope.X, slope * slope.Y, slope * slope.Z, Vector4.Zero);
                }
            }
        }

        return sums;
    }
}
