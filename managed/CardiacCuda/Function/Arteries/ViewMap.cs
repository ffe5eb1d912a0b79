namespace CardiacCuda.Function;

/// <summary>How well each pose of a C-arm shows a stenosis (after Chen and Carroll 2000). The rays are taken as parallel.</summary>
internal sealed class ViewMap
{
    public const int StepDegrees = 2;
    public const int MostRaoDegrees = 60;
    public const int MostLaoDegrees = 90;
    public const int MostTiltDegrees = 40;

    // The steeper the primary angle, the sooner the detector meets the patient or the table.
    private const int MostSumDegrees = 90;

    // The vessel on either side is needed to place a stent.
    private const double LandingMm = 3;

    // Among views that are as good, the least steep needs the least dose.
    private const double PercentPerDegree = 0.01;

    // Where a vessel is as near as this in space, it is the same one or its branch, and no view parts them.
    private const double ApartMm = 2;

    private readonly Ball[] lesion;
    private readonly Ball[][] others;

    public ViewMap(IReadOnlyList<ArteryBranch> branches, Stenosis stenosis)
    {
        ArteryBranch branch = branches[stenosis.Branch];
        double stepMm = branch.StepMm;
        double fromMm = stenosis.StartMm - LandingMm;
        double toMm = stenosis.StartMm + stenosis.LengthMm + LandingMm;
        bool IsInLesion(int point) => point * stepMm >= fromMm && point * stepMm <= toMm;
        lesion = [.. Balls(branch, IsInLesion)];
        Ball[] rest =
        [
            .. branches.SelectMany((other, n) => Balls(other, point => n != stenosis.Branch || !IsInLesion(point))),
        ];
        others = Array.ConvertAll(lesion, own =>
            Array.FindAll(rest, other => (other.Centre - own.Centre).Length > own.RadiusMm + other.RadiusMm + ApartMm)
        );
    }

    public static bool IsWithinReach(int primary, int secondary) =>
        primary is >= -MostRaoDegrees and <= MostLaoDegrees
        && Math.Abs(secondary) <= MostTiltDegrees
        && Math.Abs(primary) + Math.Abs(secondary) <= MostSumDegrees;

    /// <summary>From the isocentre to the detector, in LPS, by the positioner's angles of DICOM PS3.3 C.8.7.5.1.2.</summary>
    public static Vector3D Direction(double primaryDegrees, double secondaryDegrees)
    {
        (double left, double front) = Math.SinCos(double.DegreesToRadians(primaryDegrees));
        (double up, double level) = Math.SinCos(double.DegreesToRadians(secondaryDegrees));
        return new(left * level, -front * level, up);
    }

    /// <summary>The view with the least sum of foreshortening and overlap.</summary>
    public WorkingView Best()
    {
        WorkingView best = default;
        double least = double.MaxValue;
        for (int primary = -MostRaoDegrees; primary <= MostLaoDegrees; primary += StepDegrees)
        {
            for (int secondary = -MostTiltDegrees; secondary <= MostTiltDegrees; secondary += StepDegrees)
            {
                double cost =
                    Foreshortening(Direction(primary, secondary))
                    + (PercentPerDegree * double.Hypot(primary, secondary));
                if (!IsWithinReach(primary, secondary) || cost >= least)
                {
                    continue;
                }

                cost += OverlapRound(primary, secondary);
                if (cost < least)
                {
                    least = cost;
                    best = At(primary, secondary);
                }
            }
        }

        return best;
    }

    public WorkingView At(int primary, int secondary)
    {
        Vector3D ray = Direction(primary, secondary);
        return new(primary, secondary, Foreshortening(ray), Overlap(ray));
    }

    // Every other point is close enough for vessels of a millimetre.
    private static IEnumerable<Ball> Balls(ArteryBranch branch, Func<int, bool> isWanted) =>
        Enumerable
            .Range(0, branch.PointsMm.Count)
            .Where(n => n % 2 == 0 && isWanted(n))
            .Select(n => new Ball(branch.PointsMm[n], branch.DiametersMm[n] / 2));

    private double Foreshortening(Vector3D ray)
    {
        double length = 0;
        double seen = 0;
        for (int n = 1; n < lesion.Length; n++)
        {
            Vector3D step = lesion[n].Centre - lesion[n - 1].Centre;
            length += step.Length;
            seen += step.Across(ray).Length;
        }

        return 100 * (1 - (seen / length));
    }

    // The heart moves and no C-arm is set exactly, so a view must also be clear a few degrees off.
    private double OverlapRound(int primary, int secondary)
    {
        const int MarginDegrees = 4;
        int[] offsets = [-MarginDegrees, 0, MarginDegrees];
        return offsets.Average(across => offsets.Average(up => Overlap(Direction(primary + across, secondary + up))));
    }

    private double Overlap(Vector3D ray)
    {
        double sum = 0;
        foreach ((int n, Ball own) in lesion.Index())
        {
            double coveredMm = 0;
            foreach (Ball other in others[n])
            {
                double apartMm = (other.Centre - own.Centre).Across(ray).Length;
                double sharedMm = Math.Min(
                    own.RadiusMm + other.RadiusMm - apartMm,
                    2 * Math.Min(own.RadiusMm, other.RadiusMm)
                );
                coveredMm = Math.Max(coveredMm, sharedMm);
            }

            sum += coveredMm / (2 * own.RadiusMm);
        }

        return 100 * sum / lesion.Length;
    }

    private readonly record struct Ball(Vector3D Centre, double RadiusMm);
}
