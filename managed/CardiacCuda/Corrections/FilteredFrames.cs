using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Frames whose rows were convolved with the ramp |f|, in cycles a pixel, weighted so that they only need backprojecting.</summary>
/// <remarks>
/// Feldkamp's formula sums Δβ · w · cos γ · q / Δu over the views, where q is the filtered frame, Δu a pixel's size at
/// the axis, γ a ray's angle to the central one and w its redundancy weight: ½ on a full circle, and a smooth short-scan
/// weight otherwise. Both weights belong before the filter, so applying them after it is an approximation. Frames that
/// fade toward the ends of a short scan have had them.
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
        Vector3D inward = view.Linear.C;
        Vector3D ahead = orbit.Circle.Axis.Cross(view.Source - orbit.Circle.Centre).Unit;
        double pixelMm = (orbit.Fan.Turned ? rays.B : rays.A).Length * view.Depth(orbit.Circle.Centre);
        double gain = coverage[frame] / pixelMm;
        Vector3D toAxis = (orbit.Circle.Centre - view.Source).Unit;
        for (int y = 0; y < Rows; y++)
        {
            Vector3D ray = rays.C + (rays.B * y);
            foreach (ref float value in pixels.Slice(y * Columns, Columns))
            {
                double weight = isWeighted
                    ? 1
                    : Redundancy(frame, ray.Dot(ahead) / ray.Dot(toAxis)) * ray.Dot(inward) / ray.Length;
                value = float.IsFinite(value) ? (float)(value * gain * weight) : 0;
                ray += rays.A;
            }
        }
    }

    protected override void Dispose(bool disposing)
    {
        frames.Dispose();
        base.Dispose(disposing);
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
