using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Images;

/// <summary>What every format of dense images says: the size, where the samples are in the world, and how they are stored.</summary>
/// <param name="Size">Along x, y, z and the cardiac cycle.</param>
/// <param name="Axes">Its columns are the world steps along x, y and z.</param>
/// <param name="Origin">The world position of the first sample.</param>
/// <param name="Type">How a sample is stored.</param>
internal sealed record ImageHeader(int[] Size, Matrix3 Axes, Vector3D Origin, SampleType Type)
{
    public bool BigEndian { get; init; }

    /// <summary>Stored samples times the slope, plus the intercept, are the values.</summary>
    public (float Slope, float Intercept) Scale { get; init; } = (1, 0);

    /// <summary>What had to be assumed about the place of the samples.</summary>
    public string? Warning { get; init; }

    public bool IsFourD => Size[3] > 1;

    public long Slices => (long)Size[2] * Size[3];

    public long SliceBytes => (long)Size[0] * Size[1] * Type.Bytes();

    public Vector3D Spacing => new(Axes.Transposed.A.Length, Axes.Transposed.B.Length, Axes.Transposed.C.Length);

    /// <summary>For a stack of frames, from pixels to millimetres on the detector.</summary>
    public Matrix3 PixelsToMm => new(Axes.A with { Z = Origin.X }, Axes.B with { Z = Origin.Y }, new(0, 0, 1));

    public static ImageHeader Of(Grid grid, int bins) =>
        new(
            [grid.SizeX, grid.SizeY, grid.SizeZ, bins],
            Matrix3.Diagonal(grid.SpacingMm),
            grid.Origin,
            SampleType.Float32
        );

    /// <summary>A stack of frames on a detector that is centred on its origin.</summary>
    public static ImageHeader OfFrames(
        int columns,
        int rows,
        int count,
        double pixelMm,
        SampleType type,
        double? heightMm = null
    ) =>
        new(
            [columns, rows, count, 1],
            Matrix3.Diagonal(new(pixelMm, heightMm ?? pixelMm, 1)),
            new((1 - columns) * pixelMm / 2, (1 - rows) * (heightMm ?? pixelMm) / 2, 0),
            type
        );

    public ImageHeader Checked(string path) =>
        Size.Min() < 1
        || Size[0] > Grid.LargestSize
        || Size[1] > Grid.LargestSize
        || Slices > 1 << 24
        || SliceBytes > int.MaxValue
            ? throw InvalidInputException.In(
                path,
                $"its header gives a size of {string.Join('×', Size[..(IsFourD ? 4 : 3)])}, which is empty or beyond the limits."
            )
        : !(Math.Abs(Axes.Determinant) > 0 && double.IsFinite(Axes.Determinant) && Origin.IsFinite)
            ? throw InvalidInputException.In(
                path,
                "its header gives a spacing or a direction that is zero or not a number."
            )
        : this;
}
