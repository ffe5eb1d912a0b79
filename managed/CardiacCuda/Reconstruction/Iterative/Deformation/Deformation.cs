using CardiacCuda.Compute;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>The linear operators W that take a reference image to some phases of a motion, on a device.</summary>
internal sealed unsafe class Deformation
{
    private readonly VolumeSpace space;
    private readonly CyclicMotion motion;
    private readonly double[] phases;
    private readonly DeviceArray points;
    private readonly DeformJob job;
    private DeviceArray? forces;

    /// <param name="space">Of one bin.</param>
    /// <param name="motion">It covers the space's grid.</param>
    /// <param name="phases">One for each operator.</param>
    /// <exception cref="InvalidInputException">The grid has too many voxels.</exception>
    public Deformation(VolumeSpace space, CyclicMotion motion, double[] phases)
    {
        if (space.Length > int.MaxValue)
        {
            throw new InvalidInputException("The moving image has more than 2³¹ voxels; use larger voxels.");
        }

        this.space = space;
        this.motion = motion;
        this.phases = phases;
        points = space.Allocate((long)phases.Length * motion.Length);
        job = new()
        {
            Field = space.Field,
            Spare = space.Allocate(3 * space.Length).Address,
            SlabRows = Numbers.Blocks(space.Field.SizeJ, space.Device.Threads),
        };
        for (int axis = 0; axis < 3; axis++)
        {
            job.Knots[axis] = motion.Knots[axis];
            job.Origin[axis] = (float)motion.CellOf(space.Grid.Origin, axis);
            job.Step[axis] = (float)(motion.SideOf(space.Grid, axis) / motion.KnotMm);
        }

        Refresh();
    }

    // The derivative of one phase comes back with a plane of points for each j of the grid.
    private int PlaneLength => motion.Length / motion.Knots[1];

    private int ForcesLength => PlaneLength * space.Field.SizeJ;

    /// <summary>Sends the motion to the device again, after it has changed.</summary>
    public void Refresh()
    {
        float[] all = new float[points.Length];
        for (int n = 0; n < phases.Length; n++)
        {
            motion.At(phases[n], space.Grid).CopyTo(all, n * motion.Length);
        }

        space.Workspace.Upload(points, all);
    }

    /// <summary>deformed ← W reference</summary>
    public void Apply(int phase, DeviceVolume reference, DeviceVolume deformed) =>
        space.Workspace.Run(Operator.Deform, Job(phase, reference, deformed));

    /// <summary>reference ← Wᵀ deformed</summary>
    public void ApplyTransposed(int phase, DeviceVolume deformed, DeviceVolume reference) =>
        space.Workspace.Run(Operator.DeformTransposed, Job(phase, reference, deformed));

    /// <summary>Takes the derivative of ⟨weights, W reference⟩ by one phase's points. It stays on the device until it is read.</summary>
    public void Differentiate(int phase, DeviceVolume reference, DeviceVolume weights)
    {
        forces ??= space.Allocate((long)phases.Length * ForcesLength);
        float* own = forces.Value.Slice((long)phase * ForcesLength, ForcesLength).Address;
        space.Workspace.Run(Operator.DeformGradient, Job(phase, reference, weights) with { Forces = own });
    }

    /// <summary>The last derivative of each phase, per millimetre. This waits for the device.</summary>
    public float[][] ReadDerivatives()
    {
        float[] planes = new float[forces!.Value.Length];
        space.Workspace.Download(forces.Value, planes);
        float[][] derivatives = Array.ConvertAll(phases, _ => new float[motion.Length]);
        for (int j = 0; j < space.Field.SizeJ; j++)
        {
            (int first, double[] weights) = CyclicMotion.Taps(motion.CellOf(space.Slab.Position(0, j, 0), 1));
            for (int phase = 0; phase < phases.Length; phase++)
            {
                ReadOnlySpan<float> plane = planes.AsSpan((phase * ForcesLength) + (j * PlaneLength), PlaneLength);
                for (int tap = 0; tap < weights.Length; tap++)
                {
                    Signals.Add(
                        derivatives[phase].AsSpan((first + tap) * PlaneLength, PlaneLength),
                        plane,
                        weights[tap]
                    );
                }
            }
        }

        Array.ForEach(derivatives, derivative => motion.PerVoxel(derivative, space.Grid));
        return derivatives;
    }

    private DeformJob Job(int phase, DeviceVolume reference, DeviceVolume deformed) =>
        job with
        {
            Reference = reference.In(space).Array.Address,
            Deformed = deformed.In(space).Array.Address,
            Points = points.Address + ((long)phase * motion.Length),
        };
}
