using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>The control points of a cubic B-spline displacement field over a box of voxels. Displacements are in voxels.</summary>
/// <remarks>The field is separable, so whole rows of it are evaluated with four products a voxel.</remarks>
internal sealed class SplineLattice(VoxelBox box, float voxelsAKnot)
{
    public int SizeX { get; } = (int)((box.SizeX - 1) / voxelsAKnot) + 4;

    public int SizeY { get; } = (int)((box.SizeY - 1) / voxelsAKnot) + 4;

    public int SizeZ { get; } = (int)((box.SizeZ - 1) / voxelsAKnot) + 4;

    public int Count => SizeX * SizeY * SizeZ;

    /// <summary>The first of the four control points that act on a voxel coordinate, and their weights.</summary>
    public (int First, Vector4 Weights) Taps(float index)
    {
        float place = index / voxelsAKnot;
        int first = (int)place;
        float t = place - first;
        float s = 1 - t;
        var weights = new Vector4(s * s * s, 4 - (3 * t * t * (1 + s)), 4 - (3 * s * s * (1 + t)), t * t * t);
        return (first, weights / 6);
    }

    /// <summary>Blends the lattice into the one line of control points that acts on the row of voxels at y and z.</summary>
    public void Gather(Vector3[] controls, float y, float z, Span<Vector3> line)
    {
        (int firstY, Vector4 alongY) = Taps(y);
        (int firstZ, Vector4 alongZ) = Taps(z);
        line.Clear();
        for (int tap = 0; tap < 16; tap++)
        {
            float weight = alongY[tap % 4] * alongZ[tap / 4];
            int start = (((firstZ + (tap / 4)) * SizeY) + firstY + (tap % 4)) * SizeX;
            for (int x = 0; x < line.Length; x++)
            {
                line[x] += controls[start + x] * weight;
            }
        }
    }

    /// <summary>The transpose of <see cref="Gather"/>, added to the lattice.</summary>
    public void Scatter(ReadOnlySpan<Vector3> line, float y, float z, Vector3[] controls)
    {
        (int firstY, Vector4 alongY) = Taps(y);
        (int firstZ, Vector4 alongZ) = Taps(z);
        for (int tap = 0; tap < 16; tap++)
        {
            float weight = alongY[tap % 4] * alongZ[tap / 4];
            int start = (((firstZ + (tap / 4)) * SizeY) + firstY + (tap % 4)) * SizeX;
            for (int x = 0; x < line.Length; x++)
            {
                controls[start + x] += line[x] * weight;
            }
        }
    }

    /// <summary>The displacement that a line of control points gives under some taps.</summary>
    public static Vector3 Blend(ReadOnlySpan<Vector3> line, int first, Vector4 weights) =>
        (line[first] * weights.X)
        + (line[first + 1] * weights.Y)
        + (line[first + 2] * weights.Z)
        + (line[first + 3] * weights.W);

    /// <summary>Where the field takes a world position.</summary>
    public Vector3 Carry(Vector3[] controls, Vector3 position)
    {
        Vector3 index = box.ToIndex(position);
        Vector3 inside = Vector3.Clamp(index, Vector3.Zero, new(box.SizeX - 1, box.SizeY - 1, box.SizeZ - 1));
        Span<Vector3> line = stackalloc Vector3[SizeX];
        Gather(controls, inside.Y, inside.Z, line);
        (int first, Vector4 weights) = Taps(inside.X);
        return box.ToWorld(index + Blend(line, first, weights));
    }

    /// <summary>An image of the box pulled back through the field: each voxel takes the value of where it is carried to.</summary>
    public Image3D PullBack(Vector3[] controls, Func<Vector3, float> valueAt)
    {
        float[] values = new float[box.Count];
        Span<Vector3> line = stackalloc Vector3[SizeX];
        for (int row = 0; row < box.SizeY * box.SizeZ; row++)
        {
            (int z, int y) = Math.DivRem(row, box.SizeY);
            Gather(controls, y, z, line);
            for (int x = 0; x < box.SizeX; x++)
            {
                (int first, Vector4 weights) = Taps(x);
                values[(row * box.SizeX) + x] = valueAt(
                    box.ToWorld(new Vector3(x, y, z) + Blend(line, first, weights))
                );
            }
        }

        return new(box, values);
    }

    /// <summary>The thin-plate bending energy of the lattice times a stiffness. Its gradient is added to the given one.</summary>
    public double Bend(Vector3[] controls, float stiffness, Vector3[] gradient)
    {
        int[] strides = [1, SizeX, SizeX * SizeY];
        int[] sizes = [SizeX, SizeY, SizeZ];
        Span<int> place = stackalloc int[3];
        double energy = 0;
        for (int n = 0; n < controls.Length; n++)
        {
            place[0] = n % SizeX;
            place[1] = n / SizeX % SizeY;
            place[2] = n / strides[2];
            for (int a = 0; a < 3; a++)
            {
                for (int b = a; b < 3; b++)
                {
                    int steps = a == b ? 2 : 1;
                    if (place[a] + steps >= sizes[a] || place[b] + steps >= sizes[b])
                    {
                        continue;
                    }

                    // A mixed derivative stands twice in the Hessian.
                    float weight = a == b ? stiffness : 2 * stiffness;
                    int corner = n + strides[a] + strides[b];
                    Vector3 second =
                        controls[n] - controls[n + strides[a]] - controls[n + strides[b]] + controls[corner];
                    energy += weight * second.LengthSquared();
                    Vector3 force = second * (2 * weight);
                    gradient[n] += force;
                    gradient[n + strides[a]] -= force;
                    gradient[n + strides[b]] -= force;
                    gradient[corner] += force;
                }
            }
        }

        return energy;
    }

    /// <summary>Blurs values on the lattice by a symmetric, positive operator, so that a descent moves smooth shapes first.</summary>
    public Vector3[] Blur(Vector3[] values)
    {
        const float Neighbour = 0.24f;
        Vector3[] blurred = values;
        foreach (
            (int stride, int size) in (ReadOnlySpan<(int, int)>)[(1, SizeX), (SizeX, SizeY), (SizeX * SizeY, SizeZ)]
        )
        {
            Vector3[] before = blurred;
            blurred = new Vector3[values.Length];
            for (int n = 0; n < values.Length; n++)
            {
                int place = n / stride % size;
                Vector3 low = before[place > 0 ? n - stride : n];
                Vector3 high = before[place < size - 1 ? n + stride : n];
                blurred[n] = (before[n] * (1 - (2 * Neighbour))) + ((low + high) * Neighbour);
            }
        }

        return blurred;
    }
}
