namespace CardiacCuda.Function;

/// <summary>Finds the narrowings of one branch, and sizes them against an interpolated reference as QCA does.</summary>
/// <remarks>
/// A stenosis is a valley of the diameter curve: the vessel is wider again beyond it. Taper and the step down at a
/// bifurcation are no valleys, and so a morphological closing of the curve leaves them as they are.
/// </remarks>
internal sealed class StenosisFinder(IReadOnlyList<ArteryBranch> branches, int index)
{
    public const double LeastPercent = 25;

    private const double LongestValleyMm = 40;
    private const double ValleyShare = 0.9;

    // The lumen must be this much narrower than the vessel on each side, whatever the reference.
    private const double DeepestShare = 0.8;
    private const double LesionShare = 0.95;
    private const double ThinnestReferenceMm = 1.4;

    // The healthy vessel beside a valley is taken over this length, after a margin.
    private const double ShoulderMm = 7;
    private const double LeastShoulderMm = 2;
    private const double MarginMm = 1;

    // No point as near to the narrowest as this may be ungraded.
    private const double GradedRoundMm = 2;

    private readonly ArteryBranch branch = branches[index];
    private readonly double stepMm = branches[index].StepMm;
    private readonly int[] bifurcations =
    [
        .. branches
            .Where(other => other.Parent == index)
            .Select(side => Polyline.Nearest(branches[index].PointsMm, side.PointsMm[0])),
    ];

    private IReadOnlyList<double> Diameters => branch.DiametersMm;

    public List<Stenosis> Find()
    {
        double[] filled = Closing();
        bool[] isValley = [.. Diameters.Select((diameter, n) => diameter < ValleyShare * filled[n])];
        return [.. Runs.Of(isValley).Select(valley => Size(valley, isValley)).OfType<Stenosis>()];
    }

    private int Points(double lengthMm) => (int)Math.Round(lengthMm / stepMm);

    // At each point, the lesser of the widest diameters before and after it.
    private double[] Closing()
    {
        float[] steady = Signals.RunningMedian(
            [.. Diameters.Select(diameter => (float)diameter)],
            Points(LeastShoulderMm)
        );
        int reach = Points(LongestValleyMm / 2);
        double parentMm = ParentShoulder()?.DiameterMm ?? 0;
        double[] filled = new double[steady.Length];
        for (int n = 0; n < filled.Length; n++)
        {
            float before = steady[Math.Max(n - reach, 0)..(n + 1)].Max();
            float after = steady[n..Math.Min(n + reach + 1, steady.Length)].Max();
            filled[n] = Math.Min(n < reach ? Math.Max(before, parentMm) : before, after);
        }

        return filled;
    }

    private Stenosis? Size(Range valley, bool[] isValley)
    {
        (int first, int count) = valley.GetOffsetAndLength(Diameters.Count);
        int narrowest = Enumerable.Range(first, count).MinBy(n => Diameters[n]);
        double minimalMm = Diameters[narrowest];
        bool isGraded = branch
            .IsGraded.Where((_, n) => Math.Abs(n - narrowest) <= Points(GradedRoundMm))
            .All(graded => graded);
        if (
            !isGraded
            || (ShoulderFrom(first - 1, -1, narrowest, isValley) ?? ParentShoulder()) is not Shoulder proximal
            || ShoulderFrom(first + count, 1, narrowest, isValley) is not Shoulder distal
            || minimalMm > DeepestShare * Math.Min(proximal.DiameterMm, distal.DiameterMm)
        )
        {
            return null;
        }

        double Reference(int point) => ReferenceAt(point, proximal, distal);
        int start = narrowest;
        while (start > proximal.Point && Diameters[start - 1] < LesionShare * Reference(start - 1))
        {
            start--;
        }

        int end = narrowest;
        while (end < distal.Point && Diameters[end + 1] < LesionShare * Reference(end + 1))
        {
            end++;
        }

        var stenosis = new Stenosis(
            index,
            branch.PointsMm[narrowest],
            narrowest * stepMm,
            minimalMm,
            Reference(narrowest),
            start * stepMm,
            (end - start + 1) * stepMm
        );
        return stenosis.DiameterStenosisPercent >= LeastPercent && stenosis.ReferenceDiameterMm >= ThinnestReferenceMm
            ? stenosis
            : null;
    }

    // A shoulder beyond a bifurcation belongs to a vessel of another size.
    private static double ReferenceAt(int point, Shoulder proximal, Shoulder distal)
    {
        if (proximal.IsBeyondBifurcation != distal.IsBeyondBifurcation)
        {
            return proximal.IsBeyondBifurcation ? distal.DiameterMm : proximal.DiameterMm;
        }

        return double.Lerp(
            proximal.DiameterMm,
            distal.DiameterMm,
            (double)(point - proximal.Point) / (distal.Point - proximal.Point)
        );
    }

    // For a stenosis at the start of a side branch, the healthy vessel before it is the parent.
    private Shoulder? ParentShoulder()
    {
        if (branch.Parent is not int parent)
        {
            return null;
        }

        int junction = Polyline.Nearest(branches[parent].PointsMm, branch.PointsMm[0]);
        return new(0, branches[parent].DiametersMm[junction], IsBeyondBifurcation: true);
    }

    private Shoulder? ShoulderFrom(int edge, int direction, int narrowest, bool[] isValley)
    {
        int[] healthy =
        [
            .. Enumerable
                .Range(0, Points(LongestValleyMm / 2))
                .Select(n => edge + (direction * n))
                .Where(n => n >= 0 && n < Diameters.Count && branch.IsGraded[n] && !isValley[n])
                .Take(Points(MarginMm + ShoulderMm)),
        ];
        if (healthy.Length < Points(LeastShoulderMm))
        {
            return null;
        }

        healthy = healthy[Math.Min(Points(MarginMm), healthy.Length - Points(LeastShoulderMm))..];
        int[] inSegment = Array.FindAll(healthy, n =>
            !bifurcations.Any(bifurcation => (bifurcation - n) * (bifurcation - narrowest) < 0)
        );
        bool isBeyond = inSegment.Length < Points(LeastShoulderMm);
        int[] chosen = isBeyond ? healthy : inSegment;
        return new(chosen[chosen.Length / 2], chosen.Select(n => Diameters[n]).Median(), isBeyond);
    }

    private sealed record Shoulder(int Point, double DiameterMm, bool IsBeyondBifurcation);
}
