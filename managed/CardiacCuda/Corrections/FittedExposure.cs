using CardiacCuda.Geometry;

namespace CardiacCuda.Corrections;

/// <summary>Carries the levels of air that were fitted to the surveyed frames over to all frames.</summary>
/// <remarks>
/// An exposure may jump from frame to frame, but a frame's mean line integral changes slowly with the angle. So each
/// frame gets the level that gives it the mean line integral of the surveyed frames on either side.
/// </remarks>
/// <param name="orbit">The scan's.</param>
/// <param name="survey">The frames' line integrals under their fitted levels.</param>
/// <param name="fullScale">The intensity at which pixels saturate, or NaN.</param>
internal sealed class FittedExposure(Orbit orbit, SurveyedView[] survey, float fullScale)
{
    // A block within this much of saturation, as a line integral, may hold saturated pixels.
    private const float Margin = 0.3f;

    private readonly SurveyedView[] views = [.. survey.OrderBy(view => orbit.Angles[view.Frame])];
    private readonly double[] angles = [.. survey.Select(view => orbit.Angles[view.Frame]).Order()];

    /// <summary>The unattenuated intensity of a frame.</summary>
    public double AirOf(int frame, Thumbnail intensities)
    {
        double angle = orbit.Angles[frame];
        int next = Math.Clamp(angles.Count(other => other < angle), 1, angles.Length - 1);
        SurveyedView before = views[next - 1];
        SurveyedView after = views[next];
        double fraction = Math.Clamp((angle - angles[next - 1]) / (angles[next] - angles[next - 1] + 1e-12), 0, 1);

        float[] relative = intensities.AsLineIntegrals(air: 1).Values;
        double saturation = float.IsNaN(fullScale) ? double.NegativeInfinity : -Math.Log(fullScale);
        double sum = 0;
        double weights = 0;
        for (int n = 0; n < relative.Length; n++)
        {
            bool isSound =
                relative[n] > saturation + Margin
                && before.Image.Values[n] > before.Saturation + Margin
                && after.Image.Values[n] > after.Saturation + Margin;

            // The others decide only in a frame that is saturated throughout.
            double weight = isSound ? 1 : 1e-9;
            sum += weight * (double.Lerp(before.Image.Values[n], after.Image.Values[n], fraction) - relative[n]);
            weights += weight;
        }

        return Math.Exp(sum / weights);
    }
}
