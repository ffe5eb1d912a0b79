using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Reads a scan's frames as they were meant: the right way up in grey, repaired, and with their level of air.</summary>
/// <remarks>A survey of a few frames comes first, so that bad input is refused before any long work.</remarks>
internal sealed class FrameReader
{
    private readonly FrameSource frames;
    private readonly ValueMeaning meaning;
    private readonly PixelRepair repair;
    private readonly int[] repaired;
    private readonly bool[] blank;
    private (int Frame, Thumbnail Image)[] asRead = [];
    private AirLevels? levels;
    private FittedExposure? exposure;
    private SaturatedSkin? skin;
    private bool saturated;
    private volatile bool wrapped;

    public FrameReader(Scan scan, int[] surveyed, int threads, CancellationToken cancellation)
    {
        frames = !scan.Frames.IsFiltered
            ? scan.Frames
            : throw InvalidInputException.In(
                scan.Frames.Source,
                "its frames are filtered already, so they can only be backprojected (--method fdk), without gating or corrections."
            );
        repaired = new int[frames.Count];
        blank = new bool[frames.Count];
        var dead = new DeadLines(frames.Columns, frames.Rows);
        var notNumbers = new PixelRepair(-1e12f, 1e12f, float.NaN, 0, [], []);
        Thumbnail[] images = Survey(
            [.. surveyed.Where((_, n) => n % 4 == 0)],
            threads,
            (frame, pixels) =>
            {
                frames.Read(frame, pixels);
                if (frames.IsInteger && scan.Air != Air.None && HasWrapped(pixels))
                {
                    wrapped = true;
                }

                Unwrap(pixels);
                dead.Add(pixels);
                Repair(notNumbers, frame, pixels);
            },
            cancellation
        );

        meaning = ValueMeaning.Decide(scan, images);
        repair = meaning.Air.IsIntensity
            ? new(0, float.PositiveInfinity, meaning.FullScale, 0.1f * meaning.FullScale, dead.Columns, dead.Rows)
            : new(
                -ValueMeaning.LargestLineIntegral,
                ValueMeaning.LargestLineIntegral,
                0,
                0.5f,
                dead.Columns,
                dead.Rows
            );

        Settle([.. surveyed.Zip(Survey(surveyed, threads, ReadRepaired, cancellation))]);
    }

    /// <summary>The surveyed frames as small images of line integrals.</summary>
    public (int Frame, Thumbnail Image)[] Surveyed { get; private set; } = [];

    /// <summary>Whether the frames are read as full scale minus the intensity.</summary>
    public bool IsInverted => meaning.Inverted;

    /// <summary>Whether air was looked for and found.</summary>
    public bool SeesAir => levels?.SeesAir == true;

    /// <summary>What was assumed, and what was repaired in the frames read so far.</summary>
    public IEnumerable<string> Warnings
    {
        get
        {
            foreach (string warning in frames.Warnings.Append(meaning.Warning).OfType<string>())
            {
                yield return warning;
            }

            if (exposure is not null)
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    "air is hidden or saturated in its frames, so their exposures were estimated by assuming a chest "
                        + "whose soft tissue, fat and lungs have their usual values; the volume's may be off by 50 HU."
                );
            }
            else if (levels is { SeesAir: false })
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    "no frame shows unattenuated air, so the brightest value stands in for it and "
                        + "the volume's values are too low; give the true intensity (--air VALUE)."
                );
            }

            if (saturated && exposure is null)
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    $"its air is at the full scale of {meaning.FullScale}; if the detector was saturated there, "
                        + "the volume's values are too low, and the true intensity must be given (--air VALUE)."
                );
            }

            if (wrapped)
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    "it holds counts above 32767 as negative 16-bit numbers, which were read as unsigned."
                );
            }

            if (
                Array.IndexOf(blank, true) is >= 0 and int empty
                && Surveyed.Select(entry => (double)entry.Image.Values.Average()).Median() > 0.1
            )
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    $"{blank.Count(isBlank => isBlank)} frames, the first being frame {empty}, are all zero; expect streaks."
                );
            }

            long count = repaired.Sum(pixels => (long)pixels);
            if (count > 0)
            {
                yield return InvalidInputException.About(
                    frames.Source,
                    $"{count} zero, saturated, dead or non-numeric pixels in "
                        + $"{repaired.Count(pixels => pixels > 0)} frames were repaired from their neighbours."
                );
            }
        }
    }

    /// <summary>Reads one frame and returns its unattenuated intensity, or 0 when it holds line integrals.</summary>
    public float Read(int frame, Span<float> pixels)
    {
        ReadRepaired(frame, pixels);
        if (levels is null)
        {
            return (float)(GivenAir(frame) ?? 0);
        }

        float air = AirOf(frame, new Thumbnail(pixels, frames.Columns, frames.Rows));
        RestoreSaturated(pixels, frames.Columns, air);
        return air;
    }

    /// <summary>The same for a frame that has been read.</summary>
    public float AirOf(int frame, Thumbnail image) =>
        (float)(GivenAir(frame) ?? exposure?.AirOf(frame, image) ?? levels?.Of(frame, image) ?? 0);

    /// <summary>Where a fitted level of air is above the full scale, restores what was lost in a frame of any size.</summary>
    public void RestoreSaturated(Span<float> pixels, int columns, float air) => skin?.Restore(pixels, columns, air);

    /// <summary>Takes the levels of air from these frames, as <see cref="Read"/> gives them, and makes them the survey.</summary>
    public void Settle((int Frame, Thumbnail Image)[] survey)
    {
        saturated =
            meaning.Air == Air.Auto
            && survey.Average(entry => entry.Image.Values.Count(value => value >= meaning.FullScale))
                > 0.01 * survey[0].Image.Values.Length;
        levels = meaning.Air == Air.Auto ? new AirLevels(survey, frames.Exposures) : null;
        asRead = survey;
        Surveyed = Array.ConvertAll(survey, AsLineIntegrals);
    }

    /// <summary>Fits a chest to the survey. Levels of air that the frames do not show are then the model's.</summary>
    /// <returns>Null, with nothing changed, when the scan is not one of a chest.</returns>
    public ChestModel? FitChest(Orbit orbit, double waterPerMm, int threads)
    {
        double?[] shown = Array.ConvertAll(asRead, entry =>
            levels is null ? GivenAir(entry.Frame) ?? 0 : AirLevels.Shown(entry.Image, meaning.FullScale)
        );
        double[] assumed = Array.ConvertAll(asRead, entry => (double)AirOf(entry.Frame, entry.Image));
        SurveyedView[] views = [.. assumed.Select((air, n) => ViewOf(n, air, knowsAir: shown[n] is not null))];
        IEnumerable<double?> evened = shown.Zip(asRead, (level, entry) => level / Exposure(entry.Frame));
        bool mayBeSteady = !saturated && AirLevels.AreSteady([.. evened.OfType<double>()]);
        var chest = ChestModel.Fit(orbit, views, mayBeSteady, waterPerMm, threads);
        if (chest?.Offsets is double[] offsets)
        {
            SurveyedView[] fitted =
            [
                .. assumed.Select((air, n) => ViewOf(n, air * Math.Exp(offsets[n]), knowsAir: true)),
            ];
            exposure = new(orbit, fitted, meaning.FullScale);
            skin = float.IsNaN(meaning.FullScale) ? null : new(meaning.FullScale, orbit.Fan.Turned);
            Surveyed = Array.ConvertAll(asRead, AsLineIntegrals);
        }

        return chest;
    }

    /// <summary>Reads one frame as line integrals.</summary>
    public void ReadLineIntegrals(int frame, Span<float> pixels) => Signals.TakeLogarithm(pixels, Read(frame, pixels));

    /// <summary>Reads one frame, without looking for its level of air.</summary>
    public void ReadRepaired(int frame, Span<float> pixels)
    {
        frames.Read(frame, pixels);
        Unwrap(pixels);
        blank[frame] = !meaning.Air.IsIntensity && !pixels.ContainsAnyExcept(0);
        if (meaning.Inverted)
        {
            foreach (ref float value in pixels)
            {
                value = meaning.FullScale - value;
            }
        }

        repaired[frame] = Repair(repair, frame, pixels);
    }

    // Subtracting a dark field leaves small negative counts, never ones this large.
    private static bool HasWrapped(ReadOnlySpan<float> pixels)
    {
        for (int n = 0; n < pixels.Length; n += 7)
        {
            if (pixels[n] is < -8192 and >= short.MinValue)
            {
                return true;
            }
        }

        return false;
    }

    private double Exposure(int frame) => frames.Exposures?[frame] ?? 1;

    // A level that is given is the first frame's.
    private double? GivenAir(int frame) => meaning.Air.Level * Exposure(frame);

    private (int Frame, Thumbnail Image) AsLineIntegrals((int Frame, Thumbnail Image) entry)
    {
        float air = AirOf(entry.Frame, entry.Image);
        Thumbnail image = entry.Image.Copy();
        RestoreSaturated(image.Values, image.Width, air);
        Signals.TakeLogarithm(image.Values, air);
        return (entry.Frame, image);
    }

    private SurveyedView ViewOf(int index, double air, bool knowsAir)
    {
        (int frame, Thumbnail image) = asRead[index];
        double saturation = float.IsNaN(meaning.FullScale)
            ? double.NegativeInfinity
            : Math.Log(air / meaning.FullScale);
        return new(frame, image.AsLineIntegrals((float)air), knowsAir, saturation);
    }

    private void Unwrap(Span<float> pixels)
    {
        foreach (ref float value in wrapped ? pixels : [])
        {
            value += value < 0 ? 65536 : 0;
        }
    }

    private int Repair(PixelRepair rule, int frame, Span<float> pixels)
    {
        int count = rule.Apply(pixels, frames.Columns);
        return count >= 0
            ? count
            : throw InvalidInputException.In(
                frames.Source,
                $"frame {frame} is blank: all its pixels are zero or not numbers."
            );
    }

    private Thumbnail[] Survey(
        int[] surveyed,
        int threads,
        Action<int, Span<float>> read,
        CancellationToken cancellation
    )
    {
        var images = new Thumbnail[surveyed.Length];
        int workers = Math.Min(threads, 8);
        using var buffers = new Native.NativeBuffer((long)workers * frames.Pixels);
        Workers.For(
            images.Length,
            workers,
            (worker, n) =>
            {
                Span<float> pixels = buffers.Span((long)worker * frames.Pixels, frames.Pixels);
                read(surveyed[n], pixels);
                images[n] = new Thumbnail(pixels, frames.Columns, frames.Rows);
            },
            cancellation
        );
        return images;
    }
}
