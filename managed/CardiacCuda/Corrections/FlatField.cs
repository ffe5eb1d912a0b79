using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Frames less the dark field and divided by each pixel's gain. Defects become NaN, which <see cref="FrameReader"/> repairs.</summary>
internal sealed class FlatField : FrameSource
{
    // A pixel with less of the usual gain holds only noise.
    private const float LeastGain = 0.1f;

    private readonly FrameSource frames;
    private readonly float[] dark;
    private readonly float[] gains;
    private readonly bool calibrated;

    public FlatField(Scan scan, CorrectionOptions options, int[] sample, int threads, CancellationToken cancellation)
        : base(scan.Frames.Count, scan.Frames.Columns, scan.Frames.Rows)
    {
        (frames, calibrated) = (scan.Frames, (options.Dark ?? options.Flat) is not null);
        if (calibrated && (scan.Air == Air.None || (scan.Inverted ?? frames.IsInverted) == true))
        {
            throw InvalidInputException.In(
                Source,
                "dark and flat fields apply to plain intensities, not to line integrals or an inverted grey scale."
            );
        }

        dark = Values(options.Dark, "dark field") ?? new float[Pixels];
        gains = [.. Enumerable.Repeat(1f, Pixels)];
        if (Values(options.Flat, "flat field")?.Minus(dark) is float[] flat)
        {
            float level = (float)
                flat.Where((value, n) => n % 7 == 0 && float.IsFinite(value))
                    .Select(value => (double)value)
                    .DefaultIfEmpty()
                    .Median();
            FlatLevel =
                level > 0
                    ? level
                    : throw new InvalidInputException(
                        "The flat field is not brighter than the dark field; they may be swapped, or their grey scale inverted (--invert)."
                    );
            gains = Array.ConvertAll(flat, value =>
                value > LeastGain * level && float.IsFinite(value) ? level / value : float.NaN
            );
        }

        if (Values(options.Defects, "mask of defects") is float[] mask)
        {
            bool setIsGood = 2 * mask.Count(value => value != 0) > mask.Length;
            gains = [.. gains.Zip(mask, (gain, value) => value != 0 == setIsGood ? gain : float.NaN)];
        }

        Air =
            !calibrated ? scan.Air
            : scan.Air?.Level is double air ? Air.Of(air - dark.Where(float.IsFinite).DefaultIfEmpty().Average())
            : Air.Auto;
        Array.ForEach(
            options.FindDefects
                ? DefectSearch.Find(this, sample, Air?.IsIntensity ?? IsInteger, threads, cancellation)
                : [],
            pixel => gains[pixel] = float.NaN
        );
    }

    /// <summary>The intensity that the flat field has become.</summary>
    public double? FlatLevel { get; }

    /// <summary>What the values now mean.</summary>
    public Air? Air { get; }

    public override bool IsInteger => frames.IsInteger && !calibrated;

    internal override string? Source => frames.Source;

    internal override bool? IsInverted => frames.IsInverted;

    internal override bool IsFiltered => frames.IsFiltered;

    internal override IReadOnlyList<double>? Exposures => frames.Exposures;

    public override void Read(int frame, Span<float> pixels)
    {
        frames.Read(frame, pixels);
        Signals.Add(pixels[..Pixels], dark, -1);
        Signals.Multiply(pixels, gains, pixels[..Pixels]);
    }

    private float[]? Values(Image2D? image, string name) =>
        image is null || (image.Columns, image.Rows) == (Columns, Rows)
            ? image?.Values
            : throw new InvalidInputException(
                $"The {name} has {image.Columns}×{image.Rows} pixels and the frames have {Columns}×{Rows}."
            );
}
