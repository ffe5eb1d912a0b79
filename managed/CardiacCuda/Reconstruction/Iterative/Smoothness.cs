namespace CardiacCuda.Reconstruction;

/// <summary>The settings of total variation in one stage of a reconstruction. Values are attenuations in 1/mm.</summary>
/// <param name="Spatial">The weight per area of edge, against the mean over the frames of ½ ∫ residual² dA. It is an attenuation times mm².</param>
/// <param name="Temporal">The weight per volume that changes, likewise.</param>
internal sealed record Smoothness(double Spatial, double Temporal = 0)
{
    /// <summary>The step between voxels at which the spatial weight has halved, so that strong edges keep their height.</summary>
    public double Edge { get; init; } = double.PositiveInfinity;

    /// <summary>Gentler slopes than this, per millimetre, cost their square. So they stay slopes, and become no stairs.</summary>
    public double GentleSlope { get; init; }
}
