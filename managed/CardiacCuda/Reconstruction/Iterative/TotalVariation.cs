using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>λs Σ|spatial gradient| + λt Σ|change to the next bin|, by forward differences that are periodic in time.</summary>
/// <remarks>Where voxels are no cubes, each axis's differences are scaled to the shortest side.</remarks>
public sealed unsafe class TotalVariation : IRegulariser
{
    private readonly VolumeSpace space;
    private VariationJob job;

    /// <summary>Creates the regulariser. It takes the memory of four images.</summary>
    /// <exception cref="InvalidInputException">A weight is negative, or the memory is too small.</exception>
    public TotalVariation(VolumeSpace space, double spatial, double temporal)
    {
        if (!(Math.Min(spatial, temporal) >= 0 && double.IsFinite(spatial + temporal)))
        {
            throw new InvalidInputException(
                $"The weights of total variation must be finite and not negative, not {spatial} and {temporal}."
            );
        }

        (this.space, Spatial, Temporal) = (space, spatial, temporal);
        job = new() { Duals = space.Allocate(4 * space.Length).Address, Field = space.Field };
        double[] sides =
        [
            .. ((int[])[space.Slab.AxisI, space.Slab.AxisJ, space.Slab.Axis]).Select(axis =>
                space.Grid.SpacingMm[axis]
            ),
        ];
        for (int axis = 0; axis < 4; axis++)
        {
            job.Gains[axis] = (float)(axis < 3 ? sides.Min() / sides[axis] : Math.Min(space.Bins - 1, 1));
            SquaredNorm += 4 * Numbers.Square(job.Gains[axis]);
        }
    }

    /// <inheritdoc/>
    public double SquaredNorm { get; }

    internal double Spatial { get; set; }

    internal double Temporal { get; set; }

    /// <summary>The differences in space and in time at which the weights have halved, so that strong edges keep their height. Infinite for plain TV.</summary>
    internal (double Spatial, double Temporal) Edge { get; set; } = (double.PositiveInfinity, double.PositiveInfinity);

    /// <summary>Spatial differences shorter than this cost their square, as in Huber's function. 0 for plain TV.</summary>
    internal double Rounding { get; set; }

    /// <inheritdoc/>
    public void AddAdjoint(DeviceVolume direction) =>
        space.Workspace.Run(Operator.AddDivergence, job with { Values = direction.In(space).Array.Address });

    /// <inheritdoc/>
    public void Ascend(DeviceVolume image, double sigma)
    {
        (job.Radii[0], job.Radii[1], job.Relief[0], job.Relief[1]) = (
            (float)Spatial,
            (float)Temporal,
            (float)(1 / Edge.Spatial),
            (float)(1 / Edge.Temporal)
        );
        space.Workspace.Run(
            Operator.AscendVariation,
            job with
            {
                Values = image.In(space).Array.Address,
                Step = (float)sigma,
                Rounding = (float)Rounding,
            }
        );
    }
}
