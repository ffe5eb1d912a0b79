namespace CardiacCuda.Geometry;

/// <summary>The frames taken at one angle: one a sweep, or more where the source stood still.</summary>
/// <param name="Angle">Radians from the start of the arc.</param>
/// <param name="Coverage">The angle that the station stands for: half the way to each neighbour.</param>
/// <param name="Frames">Its frames, in file order.</param>
internal sealed record Station(double Angle, double Coverage, int[] Frames)
{
    /// <summary>Groups frames by angle round the stations of one sweep, in order of angle.</summary>
    public static Station[] Group(double[] angles, Sweep reference, bool closed)
    {
        double[] anchors = Cluster(angles.AsSpan(reference.First, reference.Count).ToArray());
        List<int>[] members = [.. anchors.Select(_ => new List<int>())];
        for (int frame = 0; frame < angles.Length; frame++)
        {
            int above = Array.BinarySearch(anchors, angles[frame]);
            above = Math.Min(above < 0 ? ~above : above, anchors.Length - 1);
            bool lower = above > 0 && angles[frame] - anchors[above - 1] < anchors[above] - angles[frame];
            members[lower ? above - 1 : above].Add(frame);
        }

        members = [.. members.Where(frames => frames.Count > 0)];
        double[] means = [.. members.Select(frames => frames.Average(frame => angles[frame]))];
        double Gap(int after) =>
            after >= 0 && after < means.Length - 1 ? means[after + 1] - means[after]
            : closed || means.Length == 1 ? means[0] + Math.Tau - means[^1]
            : Gap(Math.Clamp(after, 0, means.Length - 2));
        return [.. members.Select((frames, n) => new Station(means[n], (Gap(n - 1) + Gap(n)) / 2, [.. frames]))];
    }

    /// <summary>The step that covers the middle of the arc when steps are sorted: repeated views do not shrink it.</summary>
    public static double TypicalStep(double[] sorted)
    {
        double[] steps = new double[Math.Max(sorted.Length - 1, 1)];
        for (int n = 1; n < sorted.Length; n++)
        {
            steps[n - 1] = sorted[n] - sorted[n - 1];
        }

        Array.Sort(steps);
        double left = (sorted[^1] - sorted[0]) / 2;
        int index = 0;
        while (index < steps.Length - 1 && (left -= steps[index]) > 0)
        {
            index++;
        }

        return steps[index];
    }

    private static double[] Cluster(double[] angles)
    {
        Array.Sort(angles);
        double tolerance = Math.Min(0.2 * TypicalStep(angles), Math.PI / 360);
        var centres = new List<double>();
        for (int first = 0, end; first < angles.Length; first = end)
        {
            for (end = first + 1; end < angles.Length && angles[end] - angles[first] <= tolerance; )
            {
                end++;
            }

            centres.Add((angles[first] + angles[end - 1]) / 2);
        }

        return [.. centres];
    }
}
