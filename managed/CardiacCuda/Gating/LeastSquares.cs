namespace CardiacCuda.Gating;

/// <summary>Fits many signals with the same few regressors, which are orthonormalised once.</summary>
internal sealed class LeastSquares
{
    private readonly List<float[]> basis = [];

    // Each basis vector as a combination of the regressors.
    private readonly List<float[]> recipes = [];
    private readonly int count;

    public LeastSquares(IReadOnlyList<float[]> regressors)
    {
        count = regressors.Count;
        double longest = Math.Sqrt(regressors.Max(regressor => Signals.Dot(regressor, regressor)));
        for (int n = 0; n < count; n++)
        {
            float[] vector = [.. regressors[n]],
                recipe = new float[count];
            recipe[n] = 1;
            for (int m = 0; m < basis.Count; m++)
            {
                double share = Signals.Dot(vector, basis[m]);
                Signals.Add(vector, basis[m], -share);
                Signals.Add(recipe, recipes[m], -share);
            }

            // A regressor that the others nearly explain, such as an aliased harmonic, is left out.
            double length = Math.Sqrt(Signals.Dot(vector, vector));
            if (length > 0.02 * longest)
            {
                Signals.Add(vector, vector, (1 / length) - 1);
                Signals.Add(recipe, recipe, (1 / length) - 1);
                basis.Add(vector);
                recipes.Add(recipe);
            }
        }
    }

    public int Rank => basis.Count;

    /// <summary>Cosine and sine of each harmonic of a phase in cycles.</summary>
    public static float[][] Harmonics(ReadOnlySpan<double> phases, int harmonics)
    {
        float[][] waves = new float[2 * harmonics][];
        for (int wave = 0; wave < waves.Length; wave++)
        {
            waves[wave] = new float[phases.Length];
        }

        for (int n = 0; n < phases.Length; n++)
        {
            (double sin, double cos) = Math.SinCos(Math.Tau * phases[n]);
            (double re, double im) = (cos, sin);
            for (
                int wave = 0;
                wave < waves.Length;
                wave += 2, (re, im) = ((re * cos) - (im * sin), (re * sin) + (im * cos))
            )
            {
                (waves[wave][n], waves[wave + 1][n]) = ((float)re, (float)im);
            }
        }

        return waves;
    }

    /// <summary>The sum of squares that the fit explains.</summary>
    public double Explained(ReadOnlySpan<float> signal)
    {
        double sum = 0;
        foreach (float[] vector in basis)
        {
            sum += Numbers.Square(Signals.Dot(signal, vector));
        }

        return sum;
    }

    /// <summary>Subtracts the fit from the signal, and returns the regressors' coefficients.</summary>
    public float[] Remove(Span<float> signal)
    {
        float[] coefficients = new float[count];
        for (int m = 0; m < basis.Count; m++)
        {
            double share = Signals.Dot(signal, basis[m]);
            Signals.Add(signal, basis[m], -share);
            Signals.Add(coefficients, recipes[m], share);
        }

        return coefficients;
    }
}
