namespace CardiacCuda.Corrections;

/// <summary>A surveyed frame, and what is known of its level of air.</summary>
/// <param name="Frame">Its number.</param>
/// <param name="Image">Its line integrals, under the level of air that was assumed.</param>
/// <param name="KnowsAir">Whether that level was given or seen in this very frame.</param>
/// <param name="Saturation">The line integral of a pixel at full scale; negative infinity where there is none.</param>
internal sealed record SurveyedView(int Frame, Thumbnail Image, bool KnowsAir, double Saturation);
