namespace CardiacCuda.Corrections;

/// <summary>Turns the line integrals of a tube's whole spectrum into those of one energy, for a body of water.</summary>
/// <remarks>The spectrum is Kramers' behind 7 mm of aluminium, about a C-arm's filtration, and the detector sums energy.</remarks>
internal sealed class WaterHardening
{
    private const double FilterMm = 7;
    private const float Step = 1f / 64;

    // The corrected line integral at each step of the measured one.
    private readonly float[] table = new float[1024];

    public WaterHardening(double kvp, double waterPerMm)
    {
        if (kvp is not (>= 40 and <= 150) || !(waterPerMm > 0 && double.IsFinite(waterPerMm)))
        {
            throw new InvalidInputException(
                $"Beam hardening is corrected from 40 to 150 kV and for a positive attenuation of water, not for {kvp} kV and {waterPerMm} /mm."
            );
        }

        // In 1/mm: scattering, which falls slowly with the energy in keV, and the photoelectric effect.
        static double Attenuation(double energy, double scattering, double power, double absorption) =>
            (scattering * Math.Pow(energy / 60, -power)) + (absorption / Math.Pow(energy, 3));
        (double Weight, double Water)[] lines =
        [
            .. Enumerable
                .Range(15, (int)kvp - 15)
                .Select(energy =>
                    (
                        (kvp - energy) * Math.Exp(-FilterMm * Attenuation(energy, 0.0432, 0.25, 6940)),
                        Attenuation(energy, 0.0184, 0.22, 460)
                    )
                ),
        ];
        double open = lines.Sum(line => line.Weight),
            thickness = 0;
        for (int n = 0; n < table.Length; n++)
        {
            // Newton's steps from the thickness before.
            for (int step = 0; step < 2; step++)
            {
                double passed = lines.Sum(line => line.Weight * Math.Exp(-line.Water * thickness)),
                    slope = lines.Sum(line => line.Weight * line.Water * Math.Exp(-line.Water * thickness)) / passed;
                thickness += ((n * Step) - Math.Log(open / passed)) / slope;
            }

            table[n] = (float)(waterPerMm * thickness);
        }
    }

    public void Undo(Span<float> pixels)
    {
        foreach (ref float value in pixels)
        {
            int n = Math.Clamp((int)(value / Step), 0, table.Length - 2);
            value = float.Lerp(table[n], table[n + 1], (value / Step) - n);
        }
    }
}
