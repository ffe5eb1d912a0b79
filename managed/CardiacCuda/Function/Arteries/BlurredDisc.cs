using MathNet.Numerics;

namespace CardiacCuda.Function;

/// <summary>The cross-section of a round lumen of contrast 1, as a scanner with a Gaussian blur shows it.</summary>
internal static class BlurredDisc
{
    // The table's axes are the radius and the distance outside the edge, both in units of the blur.
    private const double Step = 0.1;
    private const int Radii = 100;
    private const int Distances = 100;
    private const double Innermost = -Distances * Step / 2;

    private static readonly double[,] Table = Tabulate();

    /// <summary>The value at a distance from the centre. All lengths have one unit, and the blur is a standard deviation.</summary>
    public static double At(double distance, double radius, double blur)
    {
        double size = radius / blur;
        double row = Math.Clamp((size / Step) - 1, 0, Radii - 1);
        double column = Math.Clamp((((distance - radius) / blur) - Innermost) / Step, 0, Distances - 1);
        int i = (int)row;
        int j = (int)column;
        double smaller = double.Lerp(Table[i, j], Table[i, j + 1], column - j);
        double larger = double.Lerp(Table[i + 1, j], Table[i + 1, j + 1], column - j);
        return Peak(size) * double.Lerp(smaller, larger, row - i);
    }

    /// <summary>The value at the centre, 1 − exp(−r² / 2σ²), from r / σ.</summary>
    public static double Peak(double size) => 1 - Math.Exp(-size * size / 2);

    // The disc is cut into chords at x = r·sin θ. Along each the Gaussian integrates to an error function.
    private static double[,] Tabulate()
    {
        const int Chords = 40;
        double[,] table = new double[Radii + 1, Distances + 1];
        for (int i = 0; i <= Radii; i++)
        {
            double radius = (i + 1) * Step;
            for (int chord = 0; chord < Chords; chord++)
            {
                (double sin, double cos) = Math.SinCos(Math.PI * (((chord + 0.5) / Chords) - 0.5));
                double width = radius * cos * Math.PI / Chords;
                double weight =
                    width * SpecialFunctions.Erf(radius * cos / Math.Sqrt(2)) / Math.Sqrt(Math.Tau) / Peak(radius);
                for (int j = 0; j <= Distances; j++)
                {
                    double distance = radius + Innermost + (j * Step);
                    table[i, j] += weight * Math.Exp(-0.5 * Numbers.Square(distance - (radius * sin)));
                }
            }
        }

        return table;
    }
}
