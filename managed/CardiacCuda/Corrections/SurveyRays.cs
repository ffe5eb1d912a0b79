using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CardiacCuda.Geometry;

namespace CardiacCuda.Corrections;

/// <summary>The surveyed frames as fans of rays through a <see cref="SliceGrid"/>, and the fit of an image to them.</summary>
/// <remarks>
/// The fit is the simultaneous algebraic reconstruction technique (SART). Images are in units of water's attenuation, so
/// line integrals are millimetres of water. Each ray counts toward the slice in which it passes the axis.
/// </remarks>
internal sealed class SurveyRays
{
    private const int RaysAView = 32;
    private const float Relaxation = 0.8f;

    // A ray is saturated where its line integral comes this close to that of the full scale.
    private const double SaturationMargin = 0.05;

    private readonly SliceGrid grid;
    private readonly double waterPerMm;
    private readonly Ray[][] views;
    private readonly int[] order;

    // The cosine of each slice's cone angle.
    private readonly Vector512<float> flattening;

    public SurveyRays(SliceGrid grid, IReadOnlyList<SurveyedView> survey, double waterPerMm, int threads)
    {
        this.grid = grid;
        this.waterPerMm = waterPerMm;
        double sourceRadius = grid.Orbit.Circle.Radius;
        for (int slice = 0; slice < SliceGrid.Slices; slice++)
        {
            double cosine = sourceRadius / double.Hypot(sourceRadius, grid.HeightMm(slice));
            flattening = flattening.WithElement(slice, (float)cosine);
        }

        views = new Ray[survey.Count][];
        Workers.For(survey.Count, threads, (_, view) => views[view] = FanOf(survey[view]));

        // Steps of the golden ratio make each view as unlike the last few as can be.
        double goldenRatio = (1 + Math.Sqrt(5)) / 2;
        order = [.. Enumerable.Range(0, survey.Count).OrderBy(view => Numbers.Wrap(view * goldenRatio))];
        Offsets = new double[survey.Count];
    }

    /// <summary>What each view's line integrals lack, which is the logarithm of its true air over the assumed one.</summary>
    public double[] Offsets { get; }

    // Between neighbouring rays, at the axis.
    private double SpacingMm => 2 * grid.Orbit.Circle.Radius * grid.Orbit.Fan.Narrow / RaysAView;

    /// <summary>Corrects the image by each view once.</summary>
    /// <param name="image">The image so far.</param>
    /// <param name="isOpen">The views whose offset is unknown. It takes up their mean residual.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fit(Vector512<float>[] image, bool[] isOpen)
    {
        var residuals = new Vector512<float>[RaysAView];
        foreach (int view in order)
        {
            Ray[] rays = views[view];
            var offset = Vector512.Create((float)(Offsets[view] / waterPerMm));
            for (int n = 0; n < RaysAView; n++)
            {
                residuals[n] = ((rays[n].Measured + offset) * flattening) - Project(rays[n], image);
            }

            float common = isOpen[view] ? MeanOfUnsaturated(rays, residuals) : 0;
            Offsets[view] -= common * waterPerMm;
            for (int n = 0; n < RaysAView; n++)
            {
                // A saturated ray tells only that there is no more in its way than it shows.
                Vector512<float> residual = residuals[n] - Vector512.Create(common);
                Vector512<float> lacking = Vector512.MaxNative(residual, Vector512<float>.Zero);
                Backproject(rays[n], residual - (lacking * rays[n].Saturated), image);
            }
        }
    }

    private static float MeanOfUnsaturated(Ray[] rays, Vector512<float>[] residuals)
    {
        Vector512<float> sum = default;
        Vector512<float> count = default;
        for (int n = 0; n < rays.Length; n++)
        {
            Vector512<float> counts = Vector512<float>.One - rays[n].Saturated;
            sum += residuals[n] * counts;
            count += counts;
        }

        return Vector512.Sum(sum) / Math.Max(Vector512.Sum(count), 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Vector512<float> Project(Ray ray, Vector512<float>[] image)
    {
        Vector512<float> sum = default;
        foreach (Crossing crossing in ray.Path)
        {
            sum += image[crossing.Cell] * crossing.LengthMm;
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Backproject(Ray ray, Vector512<float> residual, Vector512<float>[] image)
    {
        Vector512<float> step = residual * ray.Gain;
        foreach (Crossing crossing in ray.Path)
        {
            image[crossing.Cell] += step * crossing.LengthMm;
        }
    }

    private Ray[] FanOf(SurveyedView view)
    {
        Orbit orbit = grid.Orbit;
        Matrix3 toFrame = orbit.FacingPlane(view.Frame);
        (double sin, double cos) = Math.SinCos(orbit.Angles[view.Frame]);
        var source = new Vector3D(cos, sin, 0) * orbit.Circle.Radius;
        var rays = new Ray[RaysAView];
        for (int n = 0; n < RaysAView; n++)
        {
            double across = (n + 0.5 - (RaysAView / 2.0)) * SpacingMm;
            Vector3D target = new Vector3D(-sin, cos, 0) * across;
            Crossing[] path = Trace(target, (target - source).Unit);
            double length = path.Sum(crossing => crossing.LengthMm);
            double lengthInCell = SliceGrid.CellMm * SliceGrid.CellMm / SpacingMm;
            (Vector512<float> measured, Vector512<float> saturated) = Measure(view, toFrame, across);
            rays[n] = new(path, (float)(Relaxation / (length * lengthInCell)), measured, saturated);
        }

        return rays;
    }

    // The mean over the ray's patch of the frame, in each slice.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (Vector512<float> Measured, Vector512<float> Saturated) Measure(
        SurveyedView view,
        Matrix3 toFrame,
        double across
    )
    {
        const int Wide = 2;
        const int High = 3;
        Span<float> measured = stackalloc float[SliceGrid.Slices];
        Span<float> saturated = stackalloc float[SliceGrid.Slices];
        for (int slice = 0; slice < SliceGrid.Slices; slice++)
        {
            double sum = 0;
            double least = double.MaxValue;
            for (int sample = 0; sample < Wide * High; sample++)
            {
                double sideways = (((sample % Wide) + 0.5) / Wide) - 0.5;
                double upward = slice + (((sample / Wide) + 0.5) / High) - (SliceGrid.Slices / 2.0);
                (double column, double row) = toFrame.Map(across + (sideways * SpacingMm), upward * grid.ThicknessMm);
                double value = view.Image.At(column, row);
                sum += value;
                least = Math.Min(least, value);
            }

            measured[slice] = (float)(sum / (Wide * High) / waterPerMm);
            saturated[slice] = least < view.Saturation + SaturationMargin ? 1 : 0;
        }

        return (Vector512.Create<float>(measured), Vector512.Create<float>(saturated));
    }

    // Joseph's method: a step for each column or row that the line crosses, shared between the two nearest cells.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Crossing[] Trace(Vector3D point, Vector3D direction)
    {
        int along = Math.Abs(direction.X) > Math.Abs(direction.Y) ? 0 : 1;
        int across = 1 - along;
        int alongStride = along == 0 ? 1 : SliceGrid.Size;
        int acrossStride = along == 0 ? SliceGrid.Size : 1;
        double slope = direction[across] / direction[along];
        double first = SliceGrid.IndexOf(point[across]) - (slope * SliceGrid.IndexOf(point[along]));
        double stepMm = SliceGrid.CellMm / Math.Abs(direction[along]);
        Span<Crossing> path = stackalloc Crossing[2 * SliceGrid.Size];
        int count = 0;
        for (int step = 0; step < SliceGrid.Size; step++)
        {
            double at = first + (slope * step);
            if (at < 0 || at >= SliceGrid.Size - 1)
            {
                continue;
            }

            int cell = (step * alongStride) + ((int)at * acrossStride);
            double fraction = at - (int)at;
            if (Math.Max(SliceGrid.Radius(cell), SliceGrid.Radius(cell + acrossStride)) <= SliceGrid.ReachMm)
            {
                path[count++] = new(cell, (float)(stepMm * (1 - fraction)));
                path[count++] = new(cell + acrossStride, (float)(stepMm * fraction));
            }
        }

        return path[..count].ToArray();
    }

    private readonly record struct Crossing(int Cell, float LengthMm);

    // Saturated is 1 in the slices where it is, and 0 in the others.
    private sealed record Ray(Crossing[] Path, float Gain, Vector512<float> Measured, Vector512<float> Saturated);
}
