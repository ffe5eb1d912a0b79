using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>The chamber with the best evidence, and how far the evidence of any other chamber or pose falls short of it.</summary>
internal sealed record FoundVentricle(ChamberEvidence Chamber, float Lead)
{
    /// <summary>Whether its axis is the user's, which has no rival.</summary>
    public bool IsGiven => float.IsPositiveInfinity(Lead);
}

/// <summary>Finds the left ventricle by trying every bright pool with its apex in every direction.</summary>
internal static class VentricleSearch
{
    private const float SmoothingMm = 1.4f;
    private const float SectionStepMm = 3;
    private const int Recentrings = 4;
    private const int Finalists = 120;

    private static readonly Vector3[] TrialDirections = SinglePrecision.EvenDirections(28);

    /// <summary>Null when the image has no enclosed pool of blood.</summary>
    public static FoundVentricle? Find(HeartImages images, int threads, CancellationToken cancellation)
    {
        Image3D typical = images.Typical.Smoothed(SmoothingMm);
        ChamberSeed[] seeds = ChamberSeeds.Find(images, typical, threads, cancellation);
        var trials = new List<ChamberEvidence>[seeds.Length * TrialDirections.Length];
        void Try(int worker, int n) =>
            trials[n] = Settle(seeds[n / TrialDirections.Length], TrialDirections[n % TrialDirections.Length]);
        Workers.For(trials.Length, threads, Try, cancellation);

        ChamberEvidence[] finalists = Distinct(trials.SelectMany(trial => trial));
        void AddMotion(int worker, int n) => finalists[n] = finalists[n].WithMotion(images);
        Workers.For(finalists.Length, threads, AddMotion, cancellation);
        if (finalists.MaxBy(finalist => finalist.Score) is not ChamberEvidence best)
        {
            return null;
        }

        IEnumerable<ChamberEvidence> rivals = finalists.Where(other => IsAnother(best.Axis, other.Axis));
        float runnerUp = rivals.Select(rival => rival.Score).DefaultIfEmpty(0).Max();
        return new(best, best.Score - runnerUp);
    }

    /// <summary>The chamber along an axis that the user gave, or null if no wall encloses blood there.</summary>
    public static FoundVentricle? Along(HeartImages images, LongAxis axis)
    {
        Image3D typical = images.Typical.Smoothed(SmoothingMm);
        if (ChamberSeeds.Around(typical, axis.At(0.4f)) is not BloodPool pool)
        {
            return null;
        }

        var stack = new ShortAxisStack(pool, axis.Apex, axis.Direction, SectionStepMm);
        return new(ChamberEvidence.OfShape(stack, axis.LengthMm).WithMotion(images), float.PositiveInfinity);
    }

    // Lets a trial axis slide into the middle of its chamber, and weighs each place where the chamber may end.
    private static List<ChamberEvidence> Settle(ChamberSeed seed, Vector3 direction)
    {
        const float UsualLengthMm = 75;
        const float HopelessRoundness = 0.3f;
        var stack = ShortAxisStack.Through(seed.Pool, seed.Position, direction, SectionStepMm);
        for (int round = 0; round < Recentrings && stack is not null; round++)
        {
            float length = ValvePlane.First(stack) ?? UsualLengthMm;
            float roundness = stack.Between(0.1f * length, 0.85f * length).Average(section => section.Roundness);
            stack = round > 0 && roundness < HopelessRoundness ? null : stack.Recentred(length);
        }

        return stack is null
            ? []
            : ValvePlane
                .Candidates(stack)
                .ConvertAll(end => ChamberEvidence.OfShape(stack, end) with { Enhancement = seed.Enhancement });
    }

    // The best shapes, without repeats.
    private static ChamberEvidence[] Distinct(IEnumerable<ChamberEvidence> trials)
    {
        const float SameMm = 8;
        var kept = new List<ChamberEvidence>();
        foreach (ChamberEvidence trial in trials.OrderByDescending(trial => trial.ShapeScore))
        {
            bool Repeats(ChamberEvidence other) =>
                Vector3.Distance(other.Axis.Base, trial.Axis.Base) < SameMm
                && Vector3.Distance(other.Axis.Apex, trial.Axis.Apex) < 2 * SameMm;
            if (kept.Count < Finalists && !kept.Exists(Repeats))
            {
                kept.Add(trial);
            }
        }

        return [.. kept];
    }

    // Whether an axis means another chamber, or the same one turned round.
    private static bool IsAnother(LongAxis axis, LongAxis other) =>
        Vector3.Distance(axis.At(0.5f), other.At(0.5f)) > 0.35f * axis.LengthMm
        || Vector3.Dot(axis.Direction, other.Direction) < 0.3f;
}
