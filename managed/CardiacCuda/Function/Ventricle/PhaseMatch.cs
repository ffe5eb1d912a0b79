using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Function;

/// <summary>How well a phase matches a reference through a displacement field u: Σ w(x) · (phase(x + u(x)) − reference(x))².</summary>
/// <param name="lattice">The field's control points.</param>
/// <param name="reference">On the lattice's box, or on that of every second voxel.</param>
/// <param name="weights">On the reference's box.</param>
/// <param name="phase">On the reference's box.</param>
/// <param name="voxelsASample">1 on the lattice's own box, and 2 on the halved one.</param>
internal sealed class PhaseMatch(
    SplineLattice lattice,
    Image3D reference,
    Image3D weights,
    Image3D phase,
    int voxelsASample
)
{
    private readonly (int First, Vector4 Weights)[] taps =
    [
        .. Enumerable.Range(0, reference.Box.SizeX).Select(x => lattice.Taps(x * voxelsASample)),
    ];

    /// <summary>The field that minimises the mismatch plus the bending energy times a stiffness.</summary>
    public Vector3[] Fit(Vector3[] start, float stiffness, int mostSteps)
    {
        double Cost(Vector3[] controls, Vector3[] gradient) =>
            Mismatch(controls, gradient) + lattice.Bend(controls, stiffness, gradient);
        return new QuasiNewton(Cost, lattice.Blur).Minimise(start, mostSteps);
    }

    /// <summary>The sum, counted in voxels of the lattice's box. Its gradient is added to the given one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Mismatch(Vector3[] controls, Vector3[] gradient)
    {
        VoxelBox box = reference.Box;
        float samplesAVoxel = 1f / voxelsASample;
        float sampleVolume = voxelsASample * voxelsASample * voxelsASample;
        Span<Vector3> line = stackalloc Vector3[lattice.SizeX];
        Span<Vector3> forces = stackalloc Vector3[lattice.SizeX];
        double sum = 0;
        for (int row = 0; row < box.SizeY * box.SizeZ; row++)
        {
            ReadOnlySpan<float> rowWeights = weights.Values.AsSpan(row * box.SizeX, box.SizeX);
            if (!rowWeights.ContainsAnyExcept(0f))
            {
                continue;
            }

            (int z, int y) = Math.DivRem(row, box.SizeY);
            lattice.Gather(controls, y * voxelsASample, z * voxelsASample, line);
            forces.Clear();
            for (int x = 0; x < rowWeights.Length; x++)
            {
                if (rowWeights[x] == 0)
                {
                    continue;
                }

                (int first, Vector4 blend) = taps[x];
                Vector3 moved = new Vector3(x, y, z) + (SplineLattice.Blend(line, first, blend) * samplesAVoxel);
                float difference = phase.AtIndex(moved, out Vector3 slope) - reference.Values[(row * box.SizeX) + x];
                float weighted = sampleVolume * rowWeights[x] * difference;
                sum += weighted * difference;
                Vector3 force = slope * (2 * weighted * samplesAVoxel);
                forces[first] += force * blend.X;
                forces[first + 1] += force * blend.Y;
                forces[first + 2] += force * blend.Z;
                forces[first + 3] += force * blend.W;
            }

            lattice.Scatter(forces, y * voxelsASample, z * voxelsASample, gradient);
        }

        return sum;
    }
}
