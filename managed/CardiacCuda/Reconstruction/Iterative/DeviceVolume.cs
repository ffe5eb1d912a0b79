using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>A 4-D image of attenuations in 1/mm that stays on a device. It lasts as long as its space.</summary>
public sealed unsafe class DeviceVolume
{
    private readonly DeviceArray sums;

    internal DeviceVolume(VolumeSpace space, DeviceArray array) =>
        (Space, Array, sums) = (
            space,
            array,
            space.Allocate(2 * (((array.Length - 1) / (long)JobLimits.DescentPart) + 1))
        );

    /// <summary>Where it belongs.</summary>
    public VolumeSpace Space { get; }

    internal DeviceArray Array { get; }

    /// <summary>A copy on the host, which the caller disposes.</summary>
    public Volume Read()
    {
        var volume = new Volume(Space.Grid, Space.Bins);
        try
        {
            Copy(volume, toDevice: false);
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    /// <summary>Replaces the values.</summary>
    /// <exception cref="InvalidInputException">The volume has another size.</exception>
    public void Write(Volume volume)
    {
        if (
            (volume.Grid.SizeX, volume.Grid.SizeY, volume.Grid.SizeZ, volume.Bins)
            != (Space.Grid.SizeX, Space.Grid.SizeY, Space.Grid.SizeZ, Space.Bins)
        )
        {
            throw new InvalidInputException("The volume and the space differ in their numbers of voxels or bins.");
        }

        Copy(volume, toDevice: true);
    }

    /// <summary>This becomes max(keep · this − step · direction, floor), and the direction overshoots that by a share of the change.</summary>
    internal void Descend(DeviceVolume direction, double keep, double step, float floor, double overshoot = 1) =>
        Space.Workspace.Run(
            Operator.Descend,
            new DescentJob
            {
                Values = Array.Address,
                Direction = direction.Array.Address,
                Sums = sums.Address,
                Count = Array.Length,
                Keep = (float)keep,
                Step = (float)step,
                Floor = floor,
                Overshoot = (float)overshoot,
            }
        );

    /// <summary>The lengths of the last descent's change and of its result. This waits for the device.</summary>
    internal (double Change, double Size) LastDescent()
    {
        float[] parts = new float[sums.Length];
        Space.Workspace.Download(sums, parts);
        return (
            Math.Sqrt(parts.Chunk(2).Sum(pair => (double)pair[0])),
            Math.Sqrt(parts.Chunk(2).Sum(pair => (double)pair[1]))
        );
    }

    internal DeviceVolume In(VolumeSpace space) =>
        space == Space ? this : throw new InvalidInputException("An operator was given an image of another space.");

    // Some rows of columns at a time, so that the host needs no second copy of the whole.
    private void Copy(Volume volume, bool toDevice)
    {
        (Field field, Block block) = (Space.Field, Space.Slab.Block);
        int row = field.SizeI * field.Pitch,
            rows = field.SizeJ * field.Bins,
            step = Math.Clamp((4 << 20) / row, 1, rows);
        float[] staged = new float[step * row];
        for (int first = 0; first < rows; first += step)
        {
            int count = Math.Min(step, rows - first);
            DeviceArray part = Array.Slice((long)first * row, (long)count * row);
            if (!toDevice)
            {
                Space.Workspace.Download(part, staged.AsSpan(0, count * row));
            }

            Workers.For(
                count,
                Space.Device.Threads,
                (_, n) =>
                {
                    float* voxels =
                        volume.Pointer((first + n) / field.SizeJ) + ((first + n) % field.SizeJ * block.StrideJ);
                    for (int k = 0; k < field.SizeK; k++)
                    {
                        for (int i = 0; i < field.SizeI; i++)
                        {
                            ref float host = ref voxels[(k * block.StrideK) + (i * block.StrideI)],
                                device = ref staged[(n * row) + (i * field.Pitch) + k];
                            (toDevice ? ref device : ref host) = toDevice ? host : device;
                        }
                    }
                },
                Space.Cancellation
            );
            if (toDevice)
            {
                Space.Workspace.Upload(part, staged.AsSpan(0, count * row));
            }
        }
    }
}
