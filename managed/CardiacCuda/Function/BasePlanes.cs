namespace CardiacCuda.Function;

/// <summary>Finds the valve plane in every phase: where the most blood ends along the ventricle's axis.</summary>
/// <remarks>
/// A contracted ventricle may be no wider than its openings, and a streak can then pass for its base. So the base is looked
/// for near the relaxed one's, from where it descends about in step with the narrowing.
/// </remarks>
internal static class BasePlanes
{
    private const double LeewayMm = 3;

    /// <summary>Each one's height above that phase's centre, toward the apex.</summary>
    public static double[] Find(
        BloodPool[] pools,
        Vector3D[] centres,
        double[] radii,
        Vector3D axis,
        Vector3D? knownBase
    )
    {
        Falls Scan(int bin, double start, double length) =>
            new(pools[bin], centres[bin] + (axis * (start - centres[bin].Dot(axis))), axis, radii[bin] + 1, length);
        int relaxed = Array.IndexOf(radii, radii.Max());
        (double start, double length) = knownBase is { } known
            ? (known.Dot(axis) + 6, 12)
            : (centres[relaxed].Dot(axis), Math.Min(3 * radii[relaxed], BloodPool.LongestRayMm));
        double plane = start - Scan(relaxed, start, length).Peak(_ => 1),
            furthest = 0.7 * radii[relaxed];

        Falls[] falls = [.. pools.Select((_, bin) => Scan(bin, plane + furthest, furthest + 3))];
        double Expected(int bin, double descent) =>
            furthest - (descent * (radii[relaxed] - radii[bin]) / (radii[relaxed] - radii.Min() + 1e-9));
        double best = Enumerable
            .Range(0, (int)(2 * furthest) + 1)
            .Select(n => n / 2.0)
            .MaxBy(descent => falls.Select((own, bin) => own.Share(Expected(bin, descent))).Sum());
        return
        [
            .. falls.Select(
                (own, bin) =>
                    plane
                    + furthest
                    - centres[bin].Dot(axis)
                    - own.Peak(distance => Math.Exp(-0.5 * Numbers.Square((distance - Expected(bin, best)) / LeewayMm)))
            ),
        ];
    }

    // How much blood ends at each millimetre of a stretch that leads away from the apex.
    private sealed class Falls
    {
        private readonly float[] falls;
        private readonly int end = 1;

        public Falls(BloodPool pool, Vector3D start, Vector3D axis, double radius, double length)
        {
            float[][] discs =
            [
                .. Enumerable.Range(-2, (int)length + 5).Select(n => pool.Disc(start - (axis * n), axis, radius)),
            ];
            float[] areas = [.. discs[2..^2].Select(disc => disc.Sum())];
            falls = Signals.Smooth(
                [.. discs.Zip(discs.Skip(2), (before, after) => before.Zip(after, (a, b) => Math.Max(a - b, 0)).Sum())],
                1
            );

            // The search ends where the area has passed a neck and grows again.
            for (
                (float widest, float narrowest) = (areas[0], areas[0]);
                end < areas.Length && !(narrowest < 0.75 * widest && areas[end] > narrowest + (0.05 * widest));
                end++
            )
            {
                (widest, narrowest) =
                    areas[end] > widest ? (areas[end], areas[end]) : (widest, Math.Min(narrowest, areas[end]));
            }
        }

        public double Share(double distance) => falls.At(distance + 1) / (falls.Max() + 1e-9);

        /// <summary>The distance of the top of the peak that is highest when weighed by a prior.</summary>
        public double Peak(Func<double, double> prior)
        {
            int most = Enumerable.Range(1, end).MaxBy(n => falls[n] * prior(n - 1));
            double bend = (2 * falls[most]) - falls[most - 1] - falls[most + 1];
            return most - 1 + (bend > 0 ? Math.Clamp((falls[most + 1] - falls[most - 1]) / (2 * bend), -1, 1) : 0);
        }
    }
}
