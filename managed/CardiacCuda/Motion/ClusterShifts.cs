using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;

namespace CardiacCuda.Motion;

/// <summary>Turns a comparison of the template with frames into measurements of how far each cluster is off.</summary>
/// <remarks>
/// A cluster's shift in a frame is the Newton step H⁻¹ g, where g is the gradient of the target less that of the model,
/// and H is the model's negative Hessian. It is precise across the vessel, and along it only where that ends or bends.
/// </remarks>
internal static class ClusterShifts
{
    // From what shift on a measurement is doubted, in units of the level's blur.
    private const double OutlierPerBlur = 0.8;

    // Along a vessel the cost is flat. This share of the curvature across it keeps the steps there short.
    private const double Damping = 0.04;

    // H leaves out the wide Gaussian, which flattens the cost, so a step covers only about this share of the way.
    private const double StepShare = 0.74;

    // A cluster with this share of the mean curvature counts half. Beyond that, errors of the model outweigh the noise.
    private const double HalvingCurvature = 0.5;

    // Where a frame shows nothing, the target is the wide Gaussian of the template: about this share of the model.
    private const double EmptyAgreement = 0.4;
    private const double CrowdedAgreement = 1.3;
    private const double LeastTrust = 0.05;

    /// <param name="fit">Which has just compared the frames.</param>
    /// <param name="level">On which it did.</param>
    /// <param name="frames">Those frames.</param>
    /// <param name="errorPerBlur">The error that is expected of a clear cluster's shift, in units of the level's blur.</param>
    /// <param name="evidence">What is added to.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Measure(TemplateFit fit, FrameLevel level, int[] frames, double errorPerBlur, Evidence evidence)
    {
        double halving = HalvingCurvature * MeanCurvature(fit, frames.Length);
        double blurPixels = level.BlurMm / level.PixelMm;
        Vector3D[] nodes = fit.Template.Nodes;
        for (int n = 0; n < frames.Length; n++)
        {
            int frame = frames[n];
            ProjectionMatrix view = level.Geometry.Orbit.Views[frame];
            double frameWeight = Math.Max(fit.WeightOf(frame), LeastTrust) / Numbers.Square(errorPerBlur * blurPixels);
            ReadOnlySpan<ClusterSums> clusters = fit.Sums(n);
            for (int node = 0; node < clusters.Length; node++)
            {
                if (ShiftOf(clusters[node], blurPixels) is Shift shift)
                {
                    Curvature axes = shift.Curvature;
                    double weight = frameWeight * shift.Trust / (axes.Across + halving);
                    (Vector3D byColumn, Vector3D byRow) = PixelsPerMm(view, nodes[node]);
                    Vector3D across = (byColumn * axes.Cosine) + (byRow * axes.Sine);
                    Vector3D along = (byRow * axes.Cosine) - (byColumn * axes.Sine);
                    evidence.Add(node, frame, across, shift.Across / StepShare, weight * axes.Across);
                    evidence.Add(node, frame, along, shift.Along / StepShare, weight * axes.Along);
                }
            }
        }
    }

    /// <summary>The share of the template that the n-th of the frames just compared shows where it is drawn.</summary>
    public static double ShareMet(TemplateFit fit, FrameLevel level, int n)
    {
        const double NearPerBlur = 0.5;
        const double LeastAgreement = 0.7;
        double blurPixels = level.BlurMm / level.PixelMm;
        double met = 0;
        double all = 0;
        foreach (ref readonly ClusterSums sums in fit.Sums(n))
        {
            if (ShiftOf(sums, blurPixels) is Shift shift)
            {
                bool isMet =
                    Math.Abs(shift.Across) < NearPerBlur * blurPixels && sums.Target > LeastAgreement * sums.Model;
                met += isMet ? sums.Model : 0;
                all += sums.Model;
            }
        }

        return all > 0 ? met / all : 0;
    }

    private static double MeanCurvature(TemplateFit fit, int frames)
    {
        double sum = 0;
        for (int n = 0; n < frames; n++)
        {
            foreach (ref readonly ClusterSums sums in fit.Sums(n))
            {
                sum += Math.Max(-sums.ModelXX - sums.ModelYY, 0);
            }
        }

        return sum / frames / fit.Template.Nodes.Length;
    }

    // Null for a cluster that the frame does not see, or that lies in a valley of the model.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Shift? ShiftOf(in ClusterSums sums, double blurPixels)
    {
        var curvature = Curvature.Of(-sums.ModelXX, -sums.ModelXY, -sums.ModelYY);
        if (!(sums.Model > 0 && curvature.Across > 0))
        {
            return null;
        }

        // The model is scaled to the target, so that a vessel which is still filling pulls no other way.
        double agreement = sums.Target / sums.Model;
        double gain = Math.Clamp(agreement, 0.5, 2);
        double pullX = sums.TargetX - (gain * sums.ModelX);
        double pullY = sums.TargetY - (gain * sums.ModelY);
        double floor = Damping * Math.Max(curvature.Across, sums.Model / Numbers.Square(3 * blurPixels));
        Curvature damped = curvature with
        {
            Across = curvature.Across + floor,
            Along = Math.Max(curvature.Along, 0) + floor,
        };
        double across = ((damped.Cosine * pullX) + (damped.Sine * pullY)) / damped.Across;
        double along = ((damped.Cosine * pullY) - (damped.Sine * pullX)) / damped.Along;

        // A Cauchy weight on the step's length, in the metric of H.
        double squaredMiss = (across * across) + (along * along * damped.Along / damped.Across);
        double trust = TrustOf(agreement) / (1 + (squaredMiss / Numbers.Square(OutlierPerBlur * blurPixels)));
        return new(damped, across, along, trust);
    }

    // A cluster counts less where the frame lacks it, and where something else lies over it, such as a cable.
    private static double TrustOf(double agreement) =>
        agreement > CrowdedAgreement
            ? Numbers.Square(CrowdedAgreement / agreement)
            : Math.Clamp((agreement - EmptyAgreement) / EmptyAgreement, LeastTrust, 1);

    // The gradients of a point's column and row.
    private static (Vector3D ByColumn, Vector3D ByRow) PixelsPerMm(ProjectionMatrix view, Vector3D point)
    {
        Vector3D image = (view.Linear * point) + view.Translation;
        double inverse = 1 / image.Z;
        Vector3D byColumn = (view.Linear.A - (view.Linear.C * (image.X * inverse))) * inverse;
        Vector3D byRow = (view.Linear.B - (view.Linear.C * (image.Y * inverse))) * inverse;
        return (byColumn, byRow);
    }

    /// <summary>In pixels along the two axes of the curvature, with a weight from 0 to 1.</summary>
    private readonly record struct Shift(Curvature Curvature, double Across, double Along, double Trust);

    /// <summary>The eigenvalues of a symmetric 2×2 matrix, and the direction of the larger.</summary>
    private readonly record struct Curvature(double Across, double Along, double Cosine, double Sine)
    {
        public static Curvature Of(double xx, double xy, double yy)
        {
            double mean = (xx + yy) / 2;
            double half = (xx - yy) / 2;
            double radius = Math.Sqrt((half * half) + (xy * xy));
            double doubledCosine = radius > 0 ? Math.Clamp(half / radius, -1, 1) : 1;
            double cosine = Math.Sqrt((1 + doubledCosine) / 2);
            double sine = Math.CopySign(Math.Sqrt((1 - doubledCosine) / 2), xy);
            return new(mean + radius, mean - radius, cosine, sine);
        }
    }
}
