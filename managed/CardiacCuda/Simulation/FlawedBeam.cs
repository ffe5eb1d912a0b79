using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>What a real tube's spectrum and scatter make of ideal line integrals. All matter hardens the beam as water does.</summary>
internal sealed class FlawedBeam
{
    private const double Water = ValueScale.DefaultWaterPerMm;
    private const double AluminiumMm = 3,
        CopperMm = 0.1,
        KLineShare = 0.06;
    private const int StepsPerUnit = 50;

    // Mass attenuation in cm²/g at these energies in keV, after NIST's tables.
    private static readonly double[] Energies = [20, 30, 40, 50, 60, 80, 100, 150];
    private static readonly double[] OfWater = [0.8096, 0.3756, 0.2683, 0.2269, 0.2059, 0.1837, 0.1707, 0.1505];
    private static readonly double[] OfAluminium = [3.441, 1.128, 0.5685, 0.3681, 0.2778, 0.2018, 0.1704, 0.1378];
    private static readonly double[] OfCopper = [33.79, 10.92, 4.862, 2.613, 1.593, 0.763, 0.4584, 0.2217];

    private readonly float[]? hardened;
    private readonly float[] taps;
    private readonly int columns;
    private readonly int block;
    private readonly double scatter;

    public FlawedBeam(ScanGeometry geometry, Flaws flaws)
    {
        if (flaws.Kvp is double kvp)
        {
            // Bremsstrahlung that is fuller at its upper end than Kramers' law says, and tungsten's K lines.
            (double Energy, double Weight)[] lines =
            [
                .. Enumerable
                    .Range(20, (int)kvp - 20)
                    .Select(energy =>
                        (
                            (double)energy,
                            Math.Pow(kvp - energy, 0.9)
                                * Math.Exp(
                                    -(0.27 * AluminiumMm * At(OfAluminium, energy))
                                        - (0.896 * CopperMm * At(OfCopper, energy))
                                )
                        )
                    ),
            ];
            double k = Math.Clamp((kvp - 70) / 30, 0, 1.5) * KLineShare * lines.Sum(line => line.Weight);
            (double Water, double Weight)[] all =
            [
                .. lines
                    .Append((59, 0.75 * k))
                    .Append((67, 0.25 * k))
                    .Select(line => (At(OfWater, line.Item1) / 10, line.Item2)),
            ];
            hardened =
            [
                .. Enumerable
                    .Range(0, 30 * StepsPerUnit)
                    .Select(n =>
                        (float)
                            -Math.Log(
                                all.Sum(line => line.Weight * Math.Exp(-line.Water * n / StepsPerUnit / Water))
                                    / all.Sum(line => line.Weight)
                            )
                    ),
            ];
        }

        // A kernel with a peak and long tails.
        (columns, block) = (geometry.Columns, Math.Max(Math.Min(geometry.Columns, geometry.Rows) / 30, 1));
        double cellMm = block * geometry.Orbit.Fan.PixelAlongMm;
        taps = [.. Enumerable.Range(-60, 121).Select(n => (float)Math.Exp(-Math.Abs(n) * cellMm / 80))];
        var slab = new Image2D(columns / block, geometry.Rows / block);
        slab.Pixels.Fill(Source(MathF.Exp(-4)));
        scatter =
            flaws.Scatter * Math.Exp(-4) / slab.Convolved(taps, repeatEdges: false)[slab.Columns / 2, slab.Rows / 2];
    }

    public void Apply(Span<float> pixels)
    {
        foreach (ref float value in hardened is null ? [] : pixels)
        {
            value = hardened!.At(value * StepsPerUnit);
        }

        if (scatter > 0)
        {
            float[] primary = [.. pixels.ToArray().Select(value => MathF.Exp(-value))];
            Image2D spread = ImageFilters
                .Binned(Array.ConvertAll(primary, Source), columns, block)
                .Convolved(taps, repeatEdges: false);
            for (int n = 0; n < pixels.Length; n++)
            {
                double Place(int pixel, int cells) => Math.Clamp(((pixel + 0.5) / block) - 0.5, 0, cells - 1.001);
                pixels[n] = -MathF.Log(
                    primary[n]
                        + (float)(
                            scatter * spread.At(Place(n % columns, spread.Columns), Place(n / columns, spread.Rows))
                        )
                );
            }
        }
    }

    // Photons that scatter more than once get through a thick body better than the primary ones.
    private static float Source(float primary) =>
        MathF.Pow(primary, 0.9f) * MathF.Pow(Math.Max(-MathF.Log(primary + 1e-30f), 0), 0.8f);

    private static double At(double[] table, double energy)
    {
        int n = Math.Clamp(Array.FindLastIndex(Energies, known => known <= energy), 0, Energies.Length - 2);
        return table[n]
            * Math.Pow(
                table[n + 1] / table[n],
                Math.Log(energy / Energies[n]) / Math.Log(Energies[n + 1] / Energies[n])
            );
    }
}
