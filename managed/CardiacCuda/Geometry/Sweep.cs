namespace CardiacCuda.Geometry;

/// <summary>Consecutive frames in which the source passes its arc once.</summary>
/// <param name="First">The first frame.</param>
/// <param name="Count">The number of frames.</param>
/// <param name="Turn">The signed angle passed, in radians.</param>
internal readonly record struct Sweep(int First, int Count, double Turn)
{
    // Smaller retreats are jitter, and larger steps are a return to the start with the beam off.
    private const double Reversal = 3 * Math.PI / 180;
    private const double Jump = Math.PI / 3;
    private const int FewestFrames = 8;

    /// <summary>Splits frames at reversals, returns and full turns. Frames in no such order count as one sweep.</summary>
    public static Sweep[] Find(double[] angles)
    {
        double[] path = new double[angles.Length];
        for (int n = 1; n < path.Length; n++)
        {
            path[n] = path[n - 1] + Numbers.WrapSigned(angles[n] - angles[n - 1], Math.Tau);
        }

        var sweeps = new List<Sweep>();
        for (int first = 0; first < path.Length; first += sweeps[^1].Count)
        {
            int last = LastOfSweep(path, first);
            sweeps.Add(new(first, last - first + 1, path[last] - path[first]));
        }

        double longest = sweeps.Max(sweep => Math.Abs(sweep.Turn));
        bool orderly =
            sweeps.SkipLast(1).All(sweep => sweep.Count >= FewestFrames && Math.Abs(sweep.Turn) > 0.8 * longest)
            && sweeps.Count(sweep => Math.Abs(sweep.Turn) > 0.8 * longest) > 1;
        return orderly ? [.. sweeps] : [new(0, path.Length, path[^1])];
    }

    private static int LastOfSweep(double[] path, int first)
    {
        int farthest = first;
        for (int n = first + 1; n < path.Length; n++)
        {
            double step = Math.Abs(path[n] - path[n - 1]);
            double reach = Math.Abs(path[n] - path[first]);
            double best = Math.Abs(path[farthest] - path[first]);
            if (step > Jump || reach > Math.Tau - (step / 2))
            {
                return n - 1;
            }

            if (reach < best - Reversal)
            {
                // The frames taken while the source stood at the turning point are shared between the two sweeps.
                double still = 0.25 * best / (farthest - first);
                int[] resting =
                [
                    .. Enumerable.Range(first, n - first).Where(m => Math.Abs(path[m] - path[farthest]) <= still),
                ];
                return resting[(resting.Length - 1) / 2];
            }

            farthest = reach > best ? n : farthest;
        }

        return path.Length - 1;
    }
}
