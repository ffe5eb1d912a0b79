using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Motion;

/// <summary>A 3-D displacement field for each frame of a scan: what an image shows at x lay at x + d(x) when the frame was taken.</summary>
/// <remarks>
/// The vectors are in world millimetres. They are interpolated linearly between the nodes of a lattice, and stay
/// constant beyond its faces.
/// </remarks>
public sealed class DisplacementFields
{
    private readonly float[][] fields;

    /// <summary>Creates fields of zeros.</summary>
    /// <param name="lattice">Where the nodes are; at least 2 along each axis.</param>
    /// <param name="frames">The number of fields.</param>
    /// <exception cref="InvalidInputException">There are too few nodes or frames, or too many for this machine's memory.</exception>
    public DisplacementFields(Grid lattice, int frames)
    {
        if (Math.Min(lattice.SizeX, Math.Min(lattice.SizeY, lattice.SizeZ)) < 2 || frames < 1)
        {
            throw new InvalidInputException("Displacement fields need a frame, and 2 nodes or more along each axis.");
        }

        if (3.0 * lattice.Count * frames > Array.MaxLength)
        {
            throw new InvalidInputException(
                $"Displacement fields of {Numbers.Size(12.0 * lattice.Count * frames)} are too large; use a coarser lattice."
            );
        }

        Volume.RequireRoom(lattice, 3 * frames);
        Lattice = lattice;
        fields = [.. Enumerable.Range(0, frames).Select(_ => new float[3 * lattice.Count])];
    }

    /// <summary>Where the nodes are.</summary>
    public Grid Lattice { get; }

    /// <summary>The number of fields.</summary>
    public int Frames => fields.Length;

    /// <summary>One frame's vectors as x, y and z for each node, with the nodes in the order of a volume's voxels.</summary>
    public Span<float> Field(int frame) => fields[frame];

    /// <summary>The displacement of a point in one frame.</summary>
    public Vector3D At(int frame, Vector3D position)
    {
        Vector3D index = Lattice.IndexOf(position);
        Span<int> cells = stackalloc int[3];
        Span<double> shares = stackalloc double[3];
        for (int axis = 0; axis < 3; axis++)
        {
            double inside = Math.Clamp(index[axis], 0, Lattice.Size(axis) - 1);
            cells[axis] = Math.Min((int)inside, Lattice.Size(axis) - 2);
            shares[axis] = inside - cells[axis];
        }

        Vector3D sum = default;
        for (int corner = 0; corner < 8; corner++)
        {
            long node = 0;
            double weight = 1;
            for (int axis = 0; axis < 3; axis++)
            {
                int side = (corner >> axis) & 1;
                node += (cells[axis] + side) * Lattice.Stride(axis);
                weight *= side == 1 ? shares[axis] : 1 - shares[axis];
            }

            sum += Node(frame, node) * weight;
        }

        return sum;
    }

    /// <summary>The least lattice of cubic cells that holds some points with a margin.</summary>
    internal static Grid LatticeRound(Vector3D[] points, double marginMm, double spacingMm)
    {
        double Low(int axis) => points.Min(point => point[axis]) - marginMm;
        double High(int axis) => points.Max(point => point[axis]) + marginMm;
        double Middle(int axis) => (Low(axis) + High(axis)) / 2;
        int Size(int axis) => (int)Math.Ceiling((High(axis) - Low(axis)) / spacingMm) + 1;
        return new(
            Size(0),
            Size(1),
            Size(2),
            new(spacingMm, spacingMm, spacingMm),
            new(Middle(0), Middle(1), Middle(2))
        );
    }

    /// <summary>The length of the longest vector; not finite when one of them is not.</summary>
    internal double LongestMm()
    {
        float longest = 0;
        foreach (float[] field in fields)
        {
            for (int n = 0; n < field.Length; n += 3)
            {
                float square = (field[n] * field[n]) + (field[n + 1] * field[n + 1]) + (field[n + 2] * field[n + 2]);
                longest = square <= longest ? longest : Math.Max(square, longest);
            }
        }

        return Math.Sqrt(longest);
    }

    /// <summary>The fields of some frames, in the voxels and along the axes of a slab.</summary>
    internal VoxelDisplacements InVoxels(Slab slab, int[] frames)
    {
        int[] axes = [slab.AxisI, slab.AxisJ, slab.Axis];
        int[] size = Array.ConvertAll(axes, Lattice.Size);
        int nodes = (int)Lattice.Count;
        int[] sources = new int[nodes];
        for (int n = 0; n < nodes; n++)
        {
            (int column, int k) = Math.DivRem(n, size[2]);
            (int j, int i) = Math.DivRem(column, size[0]);
            long node = (i * Lattice.Stride(axes[0])) + (j * Lattice.Stride(axes[1])) + (k * Lattice.Stride(axes[2]));
            sources[n] = (int)(3 * node);
        }

        float[] values = GC.AllocateUninitializedArray<float>(3 * nodes * frames.Length);
        for (int plane = 0; plane < 3 * frames.Length; plane++)
        {
            float[] field = fields[frames[plane / 3]];
            int axis = axes[plane % 3];
            float perMm = (float)(1 / slab.Grid.SpacingMm[axis]);
            Span<float> to = values.AsSpan(plane * nodes, nodes);
            for (int n = 0; n < to.Length; n++)
            {
                to[n] = field[sources[n] + axis] * perMm;
            }
        }

        Vector3D origin = Lattice.IndexOf(slab.Position(0, 0, 0));
        Vector3D step = slab.Grid.SpacingMm.Over(Lattice.SpacingMm);
        return new(
            values,
            size,
            Array.ConvertAll(axes, axis => origin[axis]),
            Array.ConvertAll(axes, axis => step[axis])
        );
    }

    private Vector3D Node(int frame, long node) =>
        new(fields[frame][3 * node], fields[frame][(3 * node) + 1], fields[frame][(3 * node) + 2]);
}
