namespace CardiacCuda.Imaging;

/// <summary>The scale of a volume's values.</summary>
public enum Units
{
    /// <summary>Hounsfield units: air is −1000 and water is 0.</summary>
    Hounsfield,

    /// <summary>Linear attenuation in 1/mm.</summary>
    PerMillimetre,
}

/// <summary>The linear map from attenuation in 1/mm to a volume's values.</summary>
internal readonly record struct ValueScale(double Gain, double Air)
{
    public const double DefaultWaterPerMm = 0.02;

    public static ValueScale Of(Units units, double waterPerMm) =>
        !(waterPerMm > 0 && double.IsFinite(waterPerMm))
            ? throw new InvalidInputException($"The attenuation of water must be positive, not {waterPerMm}.")
        : units == Units.Hounsfield ? new(1000 / waterPerMm, -1000)
        : new(1, 0);
}
