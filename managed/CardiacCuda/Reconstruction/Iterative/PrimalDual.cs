namespace CardiacCuda.Reconstruction;

/// <summary>A smooth, convex function r of an image.</summary>
public interface IDataTerm
{
    /// <summary>The Lipschitz constant β of ∇r, or more.</summary>
    double Lipschitz { get; }

    /// <summary>Sets the gradient to ∇r(image).</summary>
    void SetGradient(DeviceVolume image, DeviceVolume gradient);
}

/// <summary>A convex function h(D · image) with a linear D. It keeps its dual variable g, which starts at 0.</summary>
public interface IRegulariser
{
    /// <summary>‖DᵀD‖, or more.</summary>
    double SquaredNorm { get; }

    /// <summary>Adds Dᵀg to the direction.</summary>
    void AddAdjoint(DeviceVolume direction);

    /// <summary>Sets g to the proximal map of σh* at g + σ · D · image.</summary>
    void Ascend(DeviceVolume image, double sigma);
}

/// <summary>Minimises a data term plus regularisers over images that are not negative, by Condat's splitting (Algorithm 1 of Taubmann et al.).</summary>
public sealed class PrimalDual
{
    // The share of the condition τ (β / 2 + σ‖DᵀD‖) < 1 that goes to the dual step.
    private const double DualShare = 0.25;

    private readonly DeviceVolume image;
    private readonly IDataTerm data;
    private readonly IRegulariser[] regularisers;

    /// <summary>Starts from an image, which then holds the estimate.</summary>
    public PrimalDual(DeviceVolume image, IDataTerm data, params IEnumerable<IRegulariser> regularisers) =>
        (this.image, this.data, this.regularisers) = (image, data, [.. regularisers]);

    /// <summary>The length of the last iteration's change, relative to the image's. Asking waits for the device.</summary>
    public double RelativeChange => image.LastDescent() is (double change, > 0 and double size) ? change / size : 0;

    /// <summary>The least value of a voxel. An image of differences may be negative.</summary>
    internal float Floor { get; init; }

    /// <summary>One iteration.</summary>
    public void Iterate()
    {
        double tau = 2 * (0.98 - DualShare) / data.Lipschitz,
            sigma = DualShare / tau / Math.Max(regularisers.Sum(regulariser => regulariser.SquaredNorm), 1e-30);
        DeviceVolume direction = image.Space.Spare;

        // i ← (i − τ (∇r(i) + Σ Dᵀg))₊, which leaves 2i − i_prev in the direction's place.
        data.SetGradient(image, direction);
        Array.ForEach(regularisers, regulariser => regulariser.AddAdjoint(direction));
        image.Descend(direction, keep: 1, tau, Floor);

        // g ← prox(g + σ D (2i − i_prev))
        Array.ForEach(regularisers, regulariser => regulariser.Ascend(direction, sigma));
    }
}
