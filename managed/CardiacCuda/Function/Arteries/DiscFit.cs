using CardiacCuda.Geometry;

namespace CardiacCuda.Function;

/// <summary>A blurred disc on an even background that explains a cross-section.</summary>
/// <param name="RadiusMm">That of the lumen, without the blur.</param>
/// <param name="BlurMm">The standard deviation of the blur.</param>
/// <param name="Contrast">What the blood adds to the background, in the volume's units.</param>
/// <param name="Background">The value round the vessel.</param>
internal readonly record struct DiscFit(double RadiusMm, double BlurMm, double Contrast, double Background)
{
    private const int Iterations = 12;
    private const double LongestLogStep = 0.4;

    // The profile's misfit that is taken for noise, as a share of the contrast.
    private const double ProfileError = 0.01;

    /// <summary>The integral of the cross-section above the background, which no blur changes.</summary>
    public double Mass => Contrast * Math.PI * RadiusMm * RadiusMm;

    /// <summary>The height of the centre above the background.</summary>
    public double Peak => Contrast * BlurredDisc.Peak(RadiusMm / BlurMm);

    /// <summary>Least squares over the area of the section, by Gauss–Newton steps in the logarithms of the three parameters.</summary>
    /// <param name="section">The measured profile.</param>
    /// <param name="blur">What is known of the blur.</param>
    /// <param name="contrast">What is known of the contrast.</param>
    public static DiscFit Of(VesselSection section, Prior blur, Prior contrast)
    {
        double[] profile = section.Profile;
        double[] weights = Weights(profile.Length);
        var expected = new Vector3D(Math.Log(section.HalfWidthMm), Math.Log(blur.Value), Math.Log(contrast.Value));
        var stiffness = new Vector3D(0.1, 1 / Numbers.Square(blur.LogSpread), 1 / Numbers.Square(contrast.LogSpread));
        double precision = 1 / Numbers.Square(ProfileError * contrast.Value);
        Vector3D logs = expected;
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            (double[] misfit, Vector3D[] slopes) = Linearise(profile, logs);
            double meanMisfit = misfit.Zip(weights, (value, weight) => value * weight).Sum();
            Vector3D meanSlope = slopes.Zip(weights, (slope, weight) => slope * weight).Aggregate((a, b) => a + b);

            // Taking the means out eliminates the background.
            var normal = Matrix3.Diagonal(stiffness);
            Vector3D gradient = (expected - logs).Times(stiffness);
            for (int n = 0; n < profile.Length; n++)
            {
                Vector3D slope = slopes[n] - meanSlope;
                normal += Matrix3.Outer(slope, slope) * (weights[n] * precision);
                gradient += slope * ((misfit[n] - meanMisfit) * weights[n] * precision);
            }

            Vector3D step = normal.Inverse * gradient;
            logs += step * Math.Min(1, LongestLogStep / step.Length);
            if (step.Length < 1e-3)
            {
                break;
            }
        }

        double background = Linearise(profile, logs).Misfit.Zip(weights, (value, weight) => value * weight).Sum();
        return new(Math.Exp(logs.X), Math.Exp(logs.Y), Math.Exp(logs.Z), background);
    }

    /// <summary>The fit for blood of a known contrast, which leaves the radius well defined however thin the vessel is.</summary>
    public static DiscFit OfContrast(VesselSection section, double usualBlurMm, double contrast) =>
        Of(section, new(usualBlurMm, 0.5), new(contrast, 0.005));

    // Each ring counts by its area.
    private static double[] Weights(int rings)
    {
        double total = rings * rings / 2.0;
        return [.. Enumerable.Range(0, rings).Select(ring => (ring + 0.5) / total)];
    }

    private static (double[] Misfit, Vector3D[] Slopes) Linearise(double[] profile, Vector3D logs)
    {
        const double Nudge = 0.02;
        double radius = Math.Exp(logs.X);
        double blur = Math.Exp(logs.Y);
        double contrast = Math.Exp(logs.Z);
        double[] misfit = new double[profile.Length];
        var slopes = new Vector3D[profile.Length];
        for (int n = 0; n < profile.Length; n++)
        {
            double distance = VesselSection.RingRadiusMm(n);
            double value = BlurredDisc.At(distance, radius, blur);
            double wider = BlurredDisc.At(distance, radius * (1 + Nudge), blur);
            double softer = BlurredDisc.At(distance, radius, blur * (1 + Nudge));
            misfit[n] = profile[n] - (contrast * value);
            slopes[n] = new Vector3D((wider - value) / Nudge, (softer - value) / Nudge, value) * contrast;
        }

        return (misfit, slopes);
    }
}

/// <summary>A positive value that is expected, and the standard deviation of its logarithm.</summary>
internal readonly record struct Prior(double Value, double LogSpread);
