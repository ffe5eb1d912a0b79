using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace CardiacCuda.Corrections;

/// <summary>Recognises the tissues of a chest in a coarse image, whose unit is water's attenuation.</summary>
internal sealed class Tissues
{
    private const float Step = 0.01f;
    private const float Lowest = -0.3f;
    private const int Bins = 190;
    private const int MostStepsOff = 30;

    // Below this is lung or air.
    private const float Hollow = 0.55f;

    // A cell counts a quarter when its neighbourhood spans this range.
    private const float FlatRange = 0.1f;

    // Lungs go from about -900 HU, breathed in, to -700 HU.
    private const double Lung = 0.19;
    private const double LungSpread = 0.08;

    // Neighbouring cells share their errors, so all together are worth only this many independent ones.
    private const double IndependentCells = 10;

    // Muscle, blood and liver as they come out on coarse cells; fat; and tissue that contrast agent has reached.
    private static readonly (double Mean, double Spread, double Odds)[] Kinds =
    [
        (1.01, 0.03, 6),
        (0.91, 0.03, 2),
        (1.12, 0.06, 1),
    ];

    private static readonly double[] LogOdds = [.. Enumerable.Range(0, Bins).Select(bin => LogOddsOf(ValueOf(bin)))];

    private readonly SliceGrid grid;

    // Away from the rim, whose values depend most on what was assumed beyond it.
    private readonly int[] core;

    public Tissues(SliceGrid grid)
    {
        this.grid = grid;
        core = SliceGrid.CellsBetween(0, 0.8 * grid.FieldRadiusMm);
    }

    /// <summary>Whether the field of view holds soft tissue, and much that is as hollow as lung and has matter beyond it.</summary>
    public bool IsChest(Vector512<float>[] image)
    {
        const double LeastLung = 0.04;
        const double LeastSoft = 0.15;
        const float Dense = 1.4f;
        const float LeastCoverMm = 12;
        int lung = 0;
        int soft = 0;
        foreach (int cell in grid.Inside)
        {
            Vector512<float> cover = AmountBeyond(image, cell);
            for (int slice = 0; slice < SliceGrid.Slices; slice++)
            {
                float value = image[cell][slice];
                lung += value < Lung + (2 * LungSpread) && cover[slice] > LeastCoverMm ? 1 : 0;
                soft += value is > Hollow and < Dense ? 1 : 0;
            }
        }

        double all = grid.Inside.Length * SliceGrid.Slices;
        return lung > LeastLung * all && soft > LeastSoft * all;
    }

    /// <summary>By how much the image's values are too high, if its flat parts are soft tissue, fat and lung.</summary>
    /// <remarks>It is the mean of all shifts, each weighted by the likelihood of the histogram under it.</remarks>
    public float Excess(Vector512<float>[] image)
    {
        double[] histogram = FlatHistogram(image);
        int firstSolid = (int)((Hollow - Lowest) / Step);
        double solid = histogram[firstSolid..].Sum() + 1e-9;
        double? lung = LungValue(histogram[..firstSolid]);
        double sum = 0;
        double weights = 0;
        for (int shift = -MostStepsOff; shift <= MostStepsOff; shift++)
        {
            double fit = 0;
            for (int bin = firstSolid; bin < Math.Min(Bins, Bins + shift); bin++)
            {
                fit += histogram[bin] * LogOdds[bin - shift];
            }

            double lungError = (lung - (shift * Step) - Lung) ?? 0;
            double weight = Math.Exp((IndependentCells * fit / solid) - (Numbers.Square(lungError / LungSpread) / 2));
            sum += weight * shift * Step;
            weights += weight;
        }

        return (float)(sum / weights);
    }

    private static double ValueOf(int bin) => Lowest + ((bin + 0.5) * Step);

    // Against a value that is anything else, such as bone, contrasted blood or a mixture.
    private static double LogOddsOf(double value) =>
        Math.Log(1 + Kinds.Sum(kind => kind.Odds * Math.Exp(-Numbers.Square((value - kind.Mean) / kind.Spread) / 2)));

    // A little above the median, because some of what is hollow is air.
    private static double? LungValue(double[] histogram)
    {
        double remaining = 0.6 * histogram.Sum();
        for (int bin = 0; bin < histogram.Length; bin++)
        {
            remaining -= histogram[bin];
            if (remaining < 0)
            {
                return ValueOf(bin);
            }
        }

        return null;
    }

    // Millimetres of water from a cell outward, along the radius.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Vector512<float> AmountBeyond(Vector512<float>[] image, int cell)
    {
        float radius = SliceGrid.Radius(cell);
        Vector512<float> sum = default;
        for (float at = radius; at < SliceGrid.ReachMm; at += SliceGrid.CellMm)
        {
            int column = (int)Math.Round(SliceGrid.IndexOf(SliceGrid.X(cell) * at / radius));
            int row = (int)Math.Round(SliceGrid.IndexOf(SliceGrid.Y(cell) * at / radius));
            sum += image[(row * SliceGrid.Size) + column];
        }

        return sum * SliceGrid.CellMm;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] FlatHistogram(Vector512<float>[] image)
    {
        double[] histogram = new double[Bins];
        foreach (int cell in core)
        {
            Vector512<float> sum = default;
            Vector512<float> low = image[cell];
            Vector512<float> high = image[cell];
            for (int n = 0; n < 9; n++)
            {
                Vector512<float> value = image[cell + (((n / 3) - 1) * SliceGrid.Size) + (n % 3) - 1];
                sum += value;
                low = Vector512.MinNative(low, value);
                high = Vector512.MaxNative(high, value);
            }

            Vector512<float> range = (high - low) / FlatRange;
            Vector512<float> unevenness = Vector512<float>.One + (range * range);
            Vector512<float> weights = Vector512<float>.One / (unevenness * unevenness);
            Vector512<float> bins = ((sum / 9) - Vector512.Create(Lowest)) / Step;

            // The rays of the first and the last slice leave the cone soonest.
            for (int slice = 1; slice < SliceGrid.Slices - 1; slice++)
            {
                if (bins[slice] is >= 0 and < Bins)
                {
                    histogram[(int)bins[slice]] += weights[slice];
                }
            }
        }

        return histogram;
    }
}
