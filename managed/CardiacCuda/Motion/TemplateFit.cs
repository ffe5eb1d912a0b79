namespace CardiacCuda.Motion;

/// <summary>Fits the attenuations of a template, and its brightness in each frame, for a motion that is given.</summary>
internal sealed class TemplateFit(TemplateMatcher matcher, int frameCount)
{
    // The template is drawn in a frame with a contrast in this range.
    public const double BrightestDrawn = 2;
    private const double FaintestDrawn = 0.3;

    // From a contrast at which a frame does not count to one at which it counts fully.
    private const double IgnoredContrast = 0.3;
    private const double FullContrast = 0.7;

    private readonly double[] contrasts = [.. Enumerable.Repeat(1.0, frameCount)];

    public VesselTemplate Template { get; set; } = null!;

    /// <summary>How much of the template each frame showed when it was last compared, against the median frame.</summary>
    /// <remarks>It falls when the agent is missing, and when the template is not where the vessels are.</remarks>
    public IReadOnlyList<double> Contrasts => contrasts;

    /// <summary>How much a frame counts, from 0 when it hardly shows the template to 1.</summary>
    public double WeightOf(int frame) =>
        Math.Clamp((contrasts[frame] - IgnoredContrast) / (FullContrast - IgnoredContrast), 0, 1);

    /// <summary>The sums of each cluster in the n-th frame of the last comparison.</summary>
    public ReadOnlySpan<ClusterSums> Sums(int n) => matcher.Sums(n);

    /// <summary>Compares the template with frames, and updates their contrasts.</summary>
    /// <param name="level">The frames.</param>
    /// <param name="frames">Which of them.</param>
    /// <param name="displacements">Those of the template's nodes, with three rows of all the scan's frames for each.</param>
    public void Compare(FrameLevel level, int[] frames, float[] displacements)
    {
        MatchedFrame[] matched = Array.ConvertAll(frames, frame => new MatchedFrame(
            frame,
            Math.Clamp(contrasts[frame], FaintestDrawn, BrightestDrawn),
            WeightOf(frame)
        ));
        matcher.Match(Template, displacements, level, matched);
        for (int n = 0; n < frames.Length; n++)
        {
            double target = 0;
            double model = 0;
            foreach (ref readonly ClusterSums sums in matcher.Sums(n))
            {
                target += sums.Target;
                model += sums.Model;
            }

            contrasts[frames[n]] = model > 0 ? matched[n].Contrast * target / model : 0;
        }

        double usual = frames.Select(frame => contrasts[frame]).Median();
        foreach (int frame in frames)
        {
            contrasts[frame] = usual > 0 ? contrasts[frame] / usual : 0;
        }
    }

    /// <summary>One multiplicative step after a comparison. It keeps the attenuations positive, and lets those of streaks die out.</summary>
    public void UpdateAmounts()
    {
        const float LargestFactor = 2.5f;
        const float Relaxation = 1.5f;
        ReadOnlySpan<float> targets = matcher.TargetTotals;
        ReadOnlySpan<float> models = matcher.ModelTotals;
        for (int point = 0; point < targets.Length; point++)
        {
            if (models[point] > 0)
            {
                float ratio = Math.Clamp(targets[point] / models[point], 1 / LargestFactor, LargestFactor);
                Template.Amounts[point] *= MathF.Pow(ratio, Relaxation);
            }
        }
    }

    /// <summary>So many comparisons and steps.</summary>
    public void FitAmounts(FrameLevel level, int[] frames, float[] displacements, int steps)
    {
        for (int step = 0; step < steps; step++)
        {
            Compare(level, frames, displacements);
            UpdateAmounts();
        }
    }
}
