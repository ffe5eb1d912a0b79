using System.Numerics;
using CardiacCuda.Imaging;
using ArrayStatistics = MathNet.Numerics.Statistics.ArrayStatistics;

namespace CardiacCuda.Corrections;

/// <summary>What a scan's values mean, checked against how its frames look.</summary>
/// <param name="Air">Intensities or line integrals.</param>
/// <param name="FullScale">The largest value of the stored bits; NaN for floating-point frames.</param>
/// <param name="Inverted">Whether intensities are stored as full scale minus the intensity.</param>
/// <param name="Warning">What was assumed without being told.</param>
internal sealed record ValueMeaning(Air Air, float FullScale, bool Inverted, string? Warning)
{
    /// <summary>No detector measures an attenuation of e to this power.</summary>
    public const float LargestLineIntegral = 40;

    public static ValueMeaning Decide(Scan scan, IReadOnlyList<Thumbnail> survey)
    {
        FrameSource frames = scan.Frames;
        Air air = scan.Air ?? (frames.IsInteger ? Air.Auto : Air.None);
        Look[] looks = [.. survey.Select(Look.Of)];
        double low = looks.Select(look => look.Low).Median();
        double high = looks.Select(look => look.High).Median();
        (bool denseIsBright, bool denseIsDark) = (DenseIsBright(looks) == true, DenseIsBright(looks) == false);
        InvalidInputException Refuse(string cause) => InvalidInputException.In(frames.Source, cause);

        if (!air.IsIntensity)
        {
            string? filtered = LookFiltered(survey)
                ? InvalidInputException.About(
                    frames.Source,
                    "the frames are taken for line integrals, but their rows swing about zero as if they were ramp-filtered already; if they are, say so (--filtered)."
                )
                : null;
            if (filtered is not null && high > LargestLineIntegral)
            {
                throw new InvalidInputException(filtered);
            }

            if (low < -0.1 && high < -0.1 * low)
            {
                throw Refuse(
                    $"the frames are taken for line integrals but are negative (down to {low:G3}); a line integral is ln(air / intensity), not its opposite."
                );
            }

            bool brightAir = low >= 0 && denseIsDark && survey.Any(image => AirLevels.Find(image) is { IsSharp: true });
            return high > LargestLineIntegral || brightAir
                ? throw Refuse(
                    $"the frames are taken for line integrals but look like intensities (values up to {high:G4}{(denseIsDark ? ", with a bright background" : "")}); "
                        + "give the unattenuated intensity (--air VALUE or --air auto), or scale them to ln(air / intensity)."
                )
                : new(air, float.NaN, false, filtered);
        }

        if (!(high > 0))
        {
            throw Refuse("the frames are taken for intensities but hold no positive values.");
        }

        double peak = looks.Max(look => look.High);
        float fullScale = frames.IsInteger
            ? frames.FullScale ?? Math.Max(BitOperations.RoundUpToPowerOf2((ulong)peak + 1), 256) - 1
            : float.NaN;
        bool? inverted = scan.Inverted ?? frames.IsInverted;
        if (
            !frames.IsInteger
            && high < LargestLineIntegral
            && ((denseIsBright && inverted is null) || air.Level > 100 * high)
        )
        {
            throw Refuse(
                $"the frames are taken for intensities but look like line integrals (values from {low:G3} to {high:G3}); leave out the intensity of air (--air none)."
            );
        }

        if (!frames.IsInteger && inverted == true)
        {
            throw Refuse("only integer frames have a full scale to invert the grey scale by.");
        }

        string? warning = null;
        if (inverted is null && denseIsBright)
        {
            if (!frames.IsInteger || (low < 0.02 * high && high < 0.9 * fullScale))
            {
                throw Refuse(
                    "the frames are taken for intensities but are dark round a bright object, like scaled line integrals; "
                        + "convert them to floating-point line integrals, or say whether their grey scale is inverted (--invert yes or no)."
                );
            }

            inverted = true;
            warning = InvalidInputException.About(
                frames.Source,
                $"the frames are dark round a bright object, so they were read as {fullScale} minus the intensity (--invert yes or no settles this)."
            );
        }

        double brightest = inverted == true ? fullScale - low : high;
        return brightest > 1.5 * air.Level * (frames.Exposures?.Max() ?? 1)
            ? throw Refuse(
                $"the frames reach an intensity of {brightest:G5}, far above the {air.Level:G5} given for air."
            )
            : new(air, fullScale, inverted == true, warning);
    }

    /// <summary>How most frames look; null when that is not clear.</summary>
    public static bool? DenseIsBright(IReadOnlyList<Thumbnail> survey) =>
        DenseIsBright(survey.Select(Look.Of).ToArray());

    // Line integrals are hardly ever negative. The ramp filter takes out each row's mean, and dips beside every edge.
    private static bool LookFiltered(IReadOnlyList<Thumbnail> survey)
    {
        const double LeastShare = 0.2;
        bool Swings(Thumbnail image)
        {
            double negative = 0;
            double positive = 0;
            foreach (float value in image.Values)
            {
                negative -= Math.Min(value, 0);
                positive += Math.Max(value, 0);
            }

            return negative > LeastShare * positive
                && positive > LeastShare * negative
                && -image.Values.Min() > LeastShare * image.Values.Max();
        }

        return 2 * survey.Count(Swings) > survey.Count;
    }

    private static bool? DenseIsBright(Look[] looks) =>
        looks.Count(look => look.DenseIsBright) >= 0.75 * looks.Length ? true
        : looks.Count(look => look.DenseIsDark) >= 0.75 * looks.Length ? false
        : null;

    private readonly record struct Look(double Low, double High, bool DenseIsBright, bool DenseIsDark)
    {
        // The object is near the middle, and at least one pair of opposite edges has less of it.
        public static Look Of(Thumbnail image)
        {
            float[] values = [.. image.Values];
            double low = ArrayStatistics.OrderStatisticInplace(values, 1 + (values.Length / 200));
            double high = ArrayStatistics.OrderStatisticInplace(values, values.Length - (values.Length / 200));
            double Level(double value) => (value - low) / (high - low);
            double middle = Level(image.Mean(0.4, 0.4, 0.6, 0.6));
            double sides = Level((image.Mean(0, 0, 0.05, 1) + image.Mean(0.95, 0, 1, 1)) / 2);
            double ends = Level((image.Mean(0, 0, 1, 0.05) + image.Mean(0, 0.95, 1, 1)) / 2);
            return new(
                low,
                high,
                middle > 0.5 && middle > Math.Min(sides, ends) + 0.1,
                middle < 0.5 && middle < Math.Max(sides, ends) - 0.1
            );
        }
    }
}
