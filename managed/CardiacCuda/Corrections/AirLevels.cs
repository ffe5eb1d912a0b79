namespace CardiacCuda.Corrections;

/// <summary>Finds the unattenuated intensity of each frame.</summary>
/// <remarks>
/// Air is the brightest flat area. A frame that the body fills has none, and its brightest area (a lung, or the skin at
/// the detector's edge) must not pass for it: such a frame takes its level from the surveyed frames next to it in time.
/// </remarks>
internal sealed class AirLevels
{
    // How far the blocks of a flat area differ, and how far the tube's output may drift without a sharp-edged plateau to prove it.
    private const float Flat = 0.03f;
    private const double Drift = 0.25;

    // How far the levels of a constant exposure differ.
    private const double Steady = 0.02;

    // The levels are those of the first frame's exposure.
    private readonly (int Frame, double Level)[] known;
    private readonly IReadOnlyList<double>? exposures;

    /// <param name="survey">Frames of intensities.</param>
    /// <param name="exposures">The tube's output in every frame, where the files record it.</param>
    public AirLevels(IReadOnlyList<(int Frame, Thumbnail Image)> survey, IReadOnlyList<double>? exposures = null)
    {
        this.exposures = exposures;
        Plateau? Evened(int frame, Thumbnail image) =>
            Find(image) is Plateau own ? own with { Level = own.Level / Exposure(frame) } : null;

        (int Frame, Plateau? Plateau)[] found =
        [
            .. survey.Select(entry => (entry.Frame, Evened(entry.Frame, entry.Image))).OrderBy(entry => entry.Frame),
        ];
        double brightest = survey.Max(entry => entry.Image.Values.Max() / Exposure(entry.Frame));
        known =
        [
            .. found
                .Where(entry => entry.Plateau is { IsSharp: true })
                .Select(entry => (entry.Frame, entry.Plateau!.Level)),
        ];

        // Uneven illumination softens the plateau. Then it shows as air by being much the same from every side.
        (int, double)[] steady =
        [
            .. found
                .Where(entry => entry.Plateau?.Level > (1 - (1.5 * Drift)) * brightest)
                .Select(entry => (entry.Frame, entry.Plateau!.Level)),
        ];
        known = known.Length == 0 && steady.Length >= 0.75 * found.Length ? steady : known;
        SeesAir = known.Length > 0;
        known = known.Length > 0 ? known : [(0, brightest)];
    }

    /// <summary>Whether any surveyed frame shows air. Otherwise all take the brightest value seen.</summary>
    public bool SeesAir { get; }

    /// <summary>The brightest flat area of a frame, unless something else is clearly brighter.</summary>
    public static Plateau? Find(Thumbnail image)
    {
        float top = 0;
        float brightest = 0;
        float[] values = image.Values;
        for (int y = 1; y < image.Height; y++)
        {
            for (int n = (y * image.Width) + 1; n < (y + 1) * image.Width; n++)
            {
                float a = values[n],
                    b = values[n - 1],
                    c = values[n - image.Width],
                    d = values[n - image.Width - 1];
                float high = float.MaxNative(float.MaxNative(a, b), float.MaxNative(c, d));
                float low = float.MinNative(float.MinNative(a, b), float.MinNative(c, d));
                brightest = float.MaxNative(brightest, high);
                top = low > (1 - Flat) * high ? float.MaxNative(top, (a + b + c + d) / 4) : top;
            }
        }

        if (top <= 0.9 * brightest)
        {
            return null;
        }

        // A histogram of the plateau gives its median; the blocks just below it tell whether it ends abruptly.
        const int Steps = 256;
        Span<int> counts = stackalloc int[Steps];
        Span<double> sums = stackalloc double[Steps];
        int flat = 0,
            shoulder = 0;
        float floor = (1 - Flat) * top;
        foreach (float value in values)
        {
            if (value >= floor)
            {
                int step = Math.Min((int)((value - floor) / (2 * Flat * top) * Steps), Steps - 1);
                counts[step]++;
                sums[step] += value;
                flat++;
            }
            else if (value >= (1 - (4 * Flat)) * top)
            {
                shoulder++;
            }
        }

        int median = 0;
        for (int passed = counts[0]; 2 * passed < flat; passed += counts[median])
        {
            median++;
        }

        return new(sums[median] / counts[median], shoulder < 0.4 * flat && flat >= Math.Min(image.Width, image.Height));
    }

    /// <summary>The level that a frame shows beyond doubt: that of a sharp plateau below the full scale.</summary>
    public static double? Shown(Thumbnail image, float fullScale) =>
        Find(image) is { IsSharp: true } plateau && !(plateau.Level > (1 - Flat) * fullScale) ? plateau.Level : null;

    /// <summary>Whether there are several levels, and they are as alike as under a constant exposure.</summary>
    public static bool AreSteady(double[] levels) => levels.Length > 1 && levels.Min() > (1 - Steady) * levels.Max();

    public double Of(int frame, Thumbnail image)
    {
        int next = Array.FindIndex(known, entry => entry.Frame >= frame);
        double expected =
            next < 0 ? known[^1].Level
            : next == 0 ? known[0].Level
            : double.Lerp(
                known[next - 1].Level,
                known[next].Level,
                (frame - known[next - 1].Frame) / (double)(known[next].Frame - known[next - 1].Frame)
            );
        expected *= Exposure(frame);
        Plateau? own = SeesAir ? Find(image) : null;
        return own is not null && (own.IsSharp || Math.Abs((own.Level / expected) - 1) < Drift) ? own.Level : expected;
    }

    private double Exposure(int frame) => exposures?[frame] ?? 1;

    /// <summary>A flat, bright area.</summary>
    /// <param name="Level">Its median.</param>
    /// <param name="IsSharp">Whether it ends abruptly, as air does at the skin and the smooth peak of a lung does not.</param>
    internal sealed record Plateau(double Level, bool IsSharp);
}
