using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>An image in a workspace, with its rows padded by zeros as the jobs need.</summary>
internal sealed unsafe class DeviceImage
{
    private readonly Workspace workspace;
    private readonly DeviceArray array;
    private readonly float[] staged;

    public DeviceImage(Workspace workspace, int columns, int rows)
    {
        (this.workspace, Columns, Rows) = (workspace, columns, rows);
        Pitch = Workspace.PitchFor(columns);
        staged = new float[Pitch * rows];
        array = workspace.Allocate(staged.Length);
    }

    public int Columns { get; }

    public int Rows { get; }

    public int Pitch { get; }

    public float* Address => array.Address;

    /// <summary>Stores (value + offset) · gain.</summary>
    public void Set(Image2D image, float offset = 0, float gain = 1)
    {
        for (int y = 0; y < Rows; y++)
        {
            Span<float> row = staged.AsSpan(y * Pitch, Pitch);
            row[..Columns].Fill(offset * gain);
            row[Columns..].Clear();
            Signals.Add(row[..Columns], image.Row(y), gain);
        }

        workspace.Upload(array, staged);
    }

    public Image2D Get()
    {
        var image = new Image2D(Columns, Rows);
        workspace.Download(array, staged);
        for (int y = 0; y < Rows; y++)
        {
            staged.AsSpan(y * Pitch, Columns).CopyTo(image.Row(y));
        }

        return image;
    }

    /// <summary>Leaves what is brighter than its surroundings and too narrow to hold a disc. The other image is overwritten.</summary>
    public void TopHat(double radius, DeviceImage spare) => TopHat(workspace, array, spare.array, Columns, radius);

    /// <summary>The same for any array with the padded rows of one image.</summary>
    public static void TopHat(Workspace workspace, DeviceArray image, DeviceArray spare, int columns, double radius)
    {
        int pitch = Workspace.PitchFor(columns);
        var erosion = new MorphJob
        {
            Input = image.Address,
            Output = spare.Address,
            Width = columns,
            Height = (int)(image.Length / pitch),
            Pitch = pitch,
            Radius = (float)radius,
        };
        workspace.Run(Operator.Morph, erosion);
        MorphJob dilation = erosion with
        {
            Input = spare.Address,
            Minuend = image.Address,
            Output = image.Address,
            Dilate = 1,
        };
        workspace.Run(Operator.Morph, dilation);
    }
}
