using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Frames whose rows were convolved with the ramp |f|, in cycles a pixel, weighted so that they only need backprojecting.</summary>
/// <remarks>
/// Feldkamp's formula sums Δβ · w · cos γ · q / Δu over the views, where q is the filtered frame, Δu a pixel's size at
/// the axis, γ a ray's angle to the central one and w its redundancy weight: ½ on a full circle, and a smooth short-scan
/// weight otherwise. Both weights belong before the filter. To first order in their change along a row,
/// ramp(w · p) = w · q + w′ · ∫q, where the integral is as negative at the row's start as it is positive at its end. Frames
/// that fade toward the ends of a short scan have had the weights already.
/// </remarks>
internal sealed class FilteredFrames : FrameSource
{
    // The end frames of a weighted short scan keep less than this share of the middle one's strength.
    private const double Faded = 0.3;

    private readonly FrameSource frames;
    private readonly Orbit orbit;
    private readonly double[] coverage;
    private readonly bool isWeighted;

    /// <summary>Takes the frames over.</summary>
    public FilteredFrames(FrameSource frames, ScanGeometry geometry)
        : base(frames.Count, frames.Columns, frames.Rows)
    {
        Scan.RequireOneEach(frames, geometry.Views.Count, "matrices", geometry.Source);
        this.frames = frames;
        orbit = geometry.Orbit;
        if (orbit.IsHalfFan)
        {
            throw InvalidInputException.In(
                frames.Source,
                "the frames of an offset detector must be weighted before the filter, so they cannot be taken filtered."
            );
        }

        coverage = new double[Count];
        foreach (Station station in orbit.Stations)
        {
            Array.ForEach(station.Frames, frame => coverage[frame] = station.Coverage / station.Frames.Length);
        }

        double ends = Math.Max(Strength(orbit.Stations[0]), Strength(orbit.Stations[^1]));
        isWeighted = !orbit.IsClosed && ends < Faded * Strength(orbit.Stations[orbit.Stations.Length / 2]);
    }

    /// <summary>What was concluded from the frames.</summary>
    public string[] Assumptions =>
        isWeighted
            ?
            [
                "its filtered frames fade toward the ends of the arc, so they were taken to have their short-scan weights already.",
            ]
            : [];

    internal override string? Source => frames.Source;

    internal override bool IsFiltered => true;

    public override void Read(int frame, Span<float> pixels)
    {
        frames.Read(frame, pixels);
        ProjectionMatrix view = orbit.Views[frame];
        Matrix3 rays = view.Linear.Inverse.Transposed;
        bool turned = orbit.Fan.Turned;
        Vector3D along = turned ? rays.B : rays.A;
        double gain = coverage[frame] / (along.Length * view.Depth(orbit.Circle.Centre));
        Vector3D toAxis = (orbit.Circle.Centre - view.Source).Unit;
        Vector3D ahead = toAxis.Cross(orbit.Circle.Axis).Unit;
        double Weight(Vector3D ray) =>
            isWeighted ? 1 : Redundancy(frame, ray.Dot(ahead) / ray.Dot(toAxis)) * ray.Dot(view.Linear.C) / ray.Length;

        // The weights lie at the pixels' edges.
        double[] weights = new double[(turned ? Rows : Columns) + 1];
        for (int line = 0; line < (turned ? Columns : Rows); line++)
        {
            Vector3D start = rays.C + ((turned ? rays.A : rays.B) * line) - (along * 0.5);
            for (int n = 0; n < weights.Length; n++)
            {
                weights[n] = gain * Weight(start + (along * n));
            }

            Weigh(pixels[(turned ? line : line * Columns)..], turned ? Columns : 1, weights);
        }
    }

    protected override void Dispose(bool disposing)
    {
        frames.Dispose();
        base.Dispose(disposing);
    }

    private static void Weigh(Span<float> line, int stride, double[] weights)
    {
        double integral = 0;
        for (int n = 0; n < weights.Length - 1; n++)
        {
            line[n * stride] = float.IsFinite(line[n * stride]) ? line[n * stride] : 0;
            integral -= line[n * stride] / 2;
        }

        for (int n = 0; n < weights.Length - 1; n++)
        {
            double filtered = line[n * stride];
            double weight = (weights[n] + weights[n + 1]) / 2;
            line[n * stride] = (float)(
                (weight * filtered) + ((weights[n + 1] - weights[n]) * (integral + (filtered / 2)))
            );
            integral += filtered;
        }
    }

    private static double SmoothStep(double since, double length)
    {
        double t = Math.Clamp(since / Math.Max(length, 1e-6), 0, 1);
        return t * t * (3 - (2 * t));
    }

    // A ray and its opposite, which is seen π − 2γ later, have weights that add to 1.
    private double Redundancy(int frame, double tangent)
    {
        if (orbit.IsClosed)
        {
            return 0.5;
        }

        Station first = orbit.Stations[0];
        Station last = orbit.Stations[^1];
        double arc = last.Angle - first.Angle + ((first.Coverage + last.Coverage) / 2);
        double since = orbit.Angles[frame] - first.Angle + (first.Coverage / 2);
        double twiceFan = 2 * Math.Atan(tangent);
        return SmoothStep(since, arc - Math.PI + twiceFan) * SmoothStep(arc - since, arc - Math.PI - twiceFan);
    }

    private double Strength(Station station)
    {
        float[] pixels = new float[Pixels];
        frames.Read(station.Frames[0], pixels);
        return pixels.Where(float.IsFinite).Sum(value => Math.Abs((double)value));
    }
}
