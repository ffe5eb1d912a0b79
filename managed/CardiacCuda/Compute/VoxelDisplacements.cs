using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>How far a slab's voxels have moved in each view of a batch, as <c>cc_displacements</c> describes it.</summary>
/// <param name="Values">In voxels, as [view][along i, j and k][j][i][k].</param>
/// <param name="Size">The lattice's nodes along i, j and k.</param>
/// <param name="Origin">Where the slab's first voxel lies in the lattice.</param>
/// <param name="Step">The cells from one voxel to the next.</param>
internal sealed unsafe record VoxelDisplacements(float[] Values, int[] Size, double[] Origin, double[] Step)
{
    public int FloatsPerView => 3 * Size[0] * Size[1] * Size[2];

    /// <summary>The operators' argument, once the values are at this address, for voxels counted from a slice on.</summary>
    public Displacements At(float* values, int firstK = 0)
    {
        var motion = new Displacements { Values = values };
        for (int axis = 0; axis < 3; axis++)
        {
            motion.Size[axis] = Size[axis];
            motion.Origin[axis] = (float)(Origin[axis] + (axis == 2 ? firstK * Step[axis] : 0));
            motion.Step[axis] = (float)Step[axis];
        }

        return motion;
    }
}
