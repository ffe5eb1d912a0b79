using CardiacCuda.Geometry;

namespace CardiacCuda.Reconstruction;

/// <summary>Finds how far breathing has moved the chest along the scanner's axis in each frame, from the frames alone.</summary>
/// <remarks>
/// The sum of a row is the mass of a slice of the body, which is nearly the same from every side. So the frames'
/// profiles along the axis differ by a shift, and those are registered to each other. A reconstruction would not show
/// the breath, since one sweep has so little redundancy that the image absorbs a slow motion as a distortion.
/// </remarks>
internal static class BreathSignal
{
    // The profiles keep the detail between these two scales.
    private const double StepMm = 1.6;
    private const double CoarsestSteps = 3;

    // Between frames that lie further apart, the cone of rays shifts the profiles too.
    private const double WidestAngle = 1;
    private const int Lags = 13;
    private const int Rounds = 8;

    // Of the profiles' squared differences, aligning them leaves nearly all when the breath is held, and about half when
    // all that they show moves as one.
    private const double HeldAbove = 0.92;

    /// <summary>The shift along the orbit's axis for each of the stack's frames, from the end of exhalation. Null when the breath is held.</summary>
    /// <remarks>Ribs and vertebrae that stand still can mislead it, so a reconstruction must confirm it: see <see cref="Inconsistency"/>.</remarks>
    /// <param name="frames">With pixels of about 2 mm.</param>
    /// <param name="orbit">The scan's.</param>
    /// <param name="curve">The curves that the breath may follow.</param>
    /// <param name="scale">As <see cref="NestedGrids"/> gives it.</param>
    public static double[]? Find(FrameStack frames, Orbit orbit, BreathCurve curve, double scale)
    {
        const int ShortestProfile = 16;
        double stepMm = StepMm * scale;
        float[][] profiles = Profiles(frames, orbit, stepMm);
        double[] depths = new double[profiles.Length];
        if (profiles[0].Length < ShortestProfile)
        {
            return null;
        }

        // Far frames join in as the near ones bring them within reach.
        int longestLag = LongestLag(frames, orbit);
        for (int round = 1; round <= Rounds; round++)
        {
            int reach = Math.Max(Math.Min(2 * round * longestLag / Rounds, longestLag), 1);
            depths = curve.Fit(Rises(profiles, depths, reach, stepMm));
        }

        double[] held = new double[depths.Length];
        double left = Mismatch(profiles, depths, longestLag, stepMm) / Mismatch(profiles, held, longestLag, stepMm);
        return left < HeldAbove ? depths : null;
    }

    /// <summary>How much the profiles of what a still image leaves unexplained differ between frames. No image can absorb that part of a motion.</summary>
    /// <param name="unexplained">The frames less the image's line integrals.</param>
    /// <param name="orbit">The scan's.</param>
    public static double Inconsistency(FrameStack unexplained, Orbit orbit)
    {
        float[][] profiles = Profiles(unexplained, orbit, unexplained.PixelMm);
        return Mismatch(profiles, new double[profiles.Length], LongestLag(unexplained, orbit), unexplained.PixelMm);
    }

    private static IEnumerable<(int From, int To)> Pairs(int frames, int reach)
    {
        for (int lag = 1; lag <= reach; lag += Numbers.Blocks(reach, Lags))
        {
            for (int from = 0; from + lag < frames; from++)
            {
                yield return (from, from + lag);
            }
        }
    }

    // A quarter of a step is added, so that interpolation smooths the profiles about as much with no shift as with any.
    private static float[][] Aligned(float[][] profiles, double[] depths, double stepMm)
    {
        float[] Shifted(float[] profile, int slot) =>
            [.. profile.Select((_, n) => profile.At(n + 0.25 + (depths[slot] / stepMm)))];
        return [.. profiles.Select(Shifted)];
    }

    private static double Mismatch(float[][] profiles, double[] depths, int reach, double stepMm)
    {
        float[][] aligned = Aligned(profiles, depths, stepMm);
        double[] window = MathNet.Numerics.Window.Hann(profiles[0].Length);
        double Between((int From, int To) pair) =>
            window.Select((weight, n) => weight * Numbers.Square(aligned[pair.From][n] - aligned[pair.To][n])).Sum();
        return Pairs(profiles.Length, reach).Sum(Between);
    }

    private static int LongestLag(FrameStack frames, Orbit orbit)
    {
        double[] angles = Array.ConvertAll(frames.Detectors, detector => orbit.Angles[detector.Frame]);
        IEnumerable<double> steps = angles.Zip(angles.Skip(1), (a, b) => Math.Abs(Numbers.WrapSigned(b - a, Math.Tau)));
        return (int)Math.Min(WidestAngle / steps.DefaultIfEmpty().Median(), angles.Length / 3);
    }

    // Over the heights that every frame sees.
    private static float[][] Profiles(FrameStack frames, Orbit orbit, double stepMm)
    {
        int count = (int)((orbit.Fan.Top - orbit.Fan.Bottom) / stepMm);
        Vector3D[] places =
        [
            .. Enumerable
                .Range(0, count)
                .Select(n => orbit.FieldCentre + (orbit.Circle.Axis * (stepMm * (n - (count / 2.0))))),
        ];
        float[][] masses = [.. frames.Detectors.Select((_, slot) => Masses(frames, slot, places, orbit.FieldRadiusMm))];
        int[] seen =
        [
            .. Enumerable.Range(0, count).Where(n => Array.TrueForAll(masses, mass => float.IsFinite(mass[n]))),
        ];
        float[] Detail(float[] mass)
        {
            float[] kept = Array.ConvertAll(seen, n => mass[n]);
            return kept.Length == 0 ? kept : Signals.Smooth(kept, 1).Minus(Signals.Smooth(kept, CoarsestSteps));
        }

        return Array.ConvertAll(masses, Detail);
    }

    // The mean of the row through each place on the axis, under a window that fades to the field's rim. NaN where it is not seen.
    private static float[] Masses(FrameStack frames, int slot, Vector3D[] places, double radiusMm)
    {
        const float MostlySeen = 0.8f;
        FrameStack.Detector detector = frames.Detectors[slot];
        Vector3D[] shadows = Array.ConvertAll(places, place => detector.FromWorld * (place - detector.Source));
        double axisColumn = shadows.Select(shadow => shadow.X / shadow.Z).DefaultIfEmpty().Average();
        float[] sums = new float[frames.Height];
        float[] seen = new float[frames.Height];
        double whole = 0;
        for (int column = 0; column < frames.Width; column++)
        {
            double offCentre = Math.Min(Math.Abs(column - axisColumn) * frames.PixelMm / radiusMm, 1);
            double window = Numbers.Square(double.CosPi(offCentre / 2));
            int start = ((slot * frames.Width) + column) * frames.Pitch;
            Signals.Add(sums, frames.Values.AsSpan(start, frames.Height), window);
            Signals.Add(seen, frames.Weights.AsSpan(start, frames.Height), window);
            whole += window;
        }

        float Mass(double row) =>
            row >= 0 && row <= frames.Height - 1 && seen.At(row) > MostlySeen * whole
                ? sums.At(row) / seen.At(row)
                : float.NaN;
        return Array.ConvertAll(shadows, shadow => Mass(shadow.Y / shadow.Z));
    }

    // A Gauss–Newton step on the squared difference of each pair of profiles, as the present depths align them.
    private static IEnumerable<BreathRise> Rises(float[][] profiles, double[] depths, int reach, double stepMm)
    {
        float[][] aligned = Aligned(profiles, depths, stepMm);
        double[] window = MathNet.Numerics.Window.Hann(profiles[0].Length);
        foreach ((int from, int to) in Pairs(profiles.Length, reach))
        {
            float[] first = aligned[from];
            float[] second = aligned[to];
            double weight = 1e-30;
            double pull = 0;
            for (int n = 1; n < window.Length - 1; n++)
            {
                double slope = (first[n + 1] - first[n - 1] + second[n + 1] - second[n - 1]) / (4 * stepMm);
                weight += window[n] * slope * slope;
                pull += window[n] * slope * (first[n] - second[n]);
            }

            yield return new(from, to, depths[to] - depths[from] + (pull / weight), weight);
        }
    }
}
