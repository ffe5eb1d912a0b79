namespace CardiacCuda.Gating;

/// <summary>Finds R peaks in all leads together.</summary>
/// <remarks>
/// The leads' evidence is averaged by how far each can be trusted at that moment. Its peaks are candidates, and dynamic
/// programming picks the most plausible sequence of them: first by strength alone, then again with the local rhythm.
/// </remarks>
internal sealed class QrsDetector
{
    private const double WorkingRateHz = 250;
    private const double RefractorySeconds = 0.2;
    private const double QrsReachSeconds = 0.11;
    private const double LongestLinkSeconds = 3;

    // A candidate of this strength is as likely a beat as not.
    private const double EvenOdds = 0.2;
    private const double RhythmWeight = 0.15;

    private readonly QrsLead[] leads;
    private readonly int decimation;
    private readonly double rate;

    private QrsDetector(Ecg ecg, CancellationToken cancellation)
    {
        decimation = Math.Max((int)(ecg.RateHz / WorkingRateHz), 1);
        rate = ecg.RateHz / decimation;
        leads = new QrsLead[ecg.Leads.Count];
        Workers.For(
            leads.Length,
            Environment.ProcessorCount,
            (_, n) => leads[n] = new(ecg.Leads[n], ecg.RateHz, decimation),
            cancellation
        );
    }

    /// <summary>The times of the R peaks.</summary>
    /// <exception cref="InvalidInputException">The recording shows no heartbeat.</exception>
    public static double[] Detect(Ecg ecg, CancellationToken cancellation)
    {
        var detector = new QrsDetector(ecg, cancellation);
        Candidate[] candidates = detector.Candidates();
        cancellation.ThrowIfCancellationRequested();
        Candidate[] beats = Choose(candidates, null);
        if (beats.Length > 2)
        {
            float[] intervals = Signals.RunningMedian(
                [.. beats.Zip(beats.Skip(1), (a, b) => (float)(b.Time - a.Time))],
                6
            );
            double[] times = [.. beats.Select(beat => beat.Time)];
            beats = Choose(candidates, time =>
                intervals.At(Array.BinarySearch(times, time) is int index && index < 0 ? ~index - 1 : index - 1)
            );
        }

        int[] polarities =
        [
            .. detector.leads.Select(lead =>
                beats.Count(beat =>
                    detector.Round(lead, beat.Sample, QrsReachSeconds) is var shape && shape.Max() > -0.4 * shape.Min()
                ) * 2
                > beats.Length
                    ? 1
                    : -1
            ),
        ];
        double[] samples =
        [
            .. beats.Select(beat => detector.Locate(beat.Sample, polarities)).Where(sample => sample > 0),
        ];
        return samples.Length >= 2 && detector.leads.Any(lead => detector.Resemblance(lead, samples) > 0.8)
            ?
            [
                .. samples.Select(sample =>
                    ecg.StartSeconds
                    + (((sample * detector.decimation) + ((detector.decimation - 1) / 2.0)) / ecg.RateHz)
                ),
            ]
            : throw InvalidInputException.In(
                ecg.Source,
                $"no heartbeat was found in its {ecg.EndSeconds - ecg.StartSeconds:0.#} s at {ecg.RateHz:G5} samples a second: the leads are flat, or noise."
            );
    }

    private static Candidate[] Choose(Candidate[] candidates, Func<double, double>? intervalAt)
    {
        double[] scores = new double[candidates.Length];
        int[] previous = new int[candidates.Length];
        (double Score, int Index) distant = (0, -1);
        for (int n = 0, near = 0; n < candidates.Length; n++)
        {
            Candidate beat = candidates[n];
            for (; beat.Time - candidates[near].Time > LongestLinkSeconds; near++)
            {
                distant = scores[near] > distant.Score ? (scores[near], near) : distant;
            }

            double interval = intervalAt?.Invoke(beat.Time) ?? 0;
            (double Score, int Index) best = (
                distant.Score - (interval > 0 && distant.Index >= 0 ? 3 * RhythmWeight : 0),
                distant.Index
            );
            for (int m = near; beat.Time - candidates[m].Time >= RefractorySeconds; m++)
            {
                // Of two close peaks, one under half the other is a T or a P wave. A pause is likelier than an extra beat.
                double gap = beat.Time - candidates[m].Time;
                double unequal =
                    gap < 0.4
                        ? 2 * Math.Max(Math.Abs(Math.Log(beat.Strength / candidates[m].Strength)) - Math.Log(2), 0)
                        : 0;
                double offBeat =
                    interval > 0
                        ? RhythmWeight
                            * Math.Min(Numbers.Square(Math.Log(gap / interval) / 0.45), gap > interval ? 3 : 9)
                        : 0;
                best = scores[m] - unequal - offBeat > best.Score ? (scores[m] - unequal - offBeat, m) : best;
            }

            (scores[n], previous[n]) = (best.Score + Math.Log(Math.Min(beat.Strength, 0.8) / EvenOdds), best.Index);
        }

        var chosen = new Stack<Candidate>();
        for (int n = scores.Length == 0 ? -1 : Array.IndexOf(scores, scores.Max()); n >= 0; n = previous[n])
        {
            chosen.Push(candidates[n]);
        }

        return [.. chosen];
    }

    private Candidate[] Candidates()
    {
        float[] fused = new float[leads[0].Shape.Length];
        for (int n = 0; n < fused.Length; n++)
        {
            float sum = 0,
                weights = 1e-9f;
            foreach (QrsLead lead in leads)
            {
                (float strength, float weight) = lead.At(n);
                (sum, weights) = (sum + (weight * strength), weights + weight);
            }

            fused[n] = sum / weights;
        }

        var found = new List<Candidate>();
        for (int n = 1; n < fused.Length - 1; n++)
        {
            if (fused[n] > 0.06 && fused[n] > fused[n - 1] && fused[n] >= fused[n + 1])
            {
                var candidate = new Candidate(n, n / rate, fused[n]);
                if (found.Count == 0 || candidate.Time - found[^1].Time >= 0.1)
                {
                    found.Add(candidate);
                }
                else if (candidate.Strength > found[^1].Strength)
                {
                    found[^1] = candidate;
                }
            }
        }

        return [.. found];
    }

    private float[] Round(QrsLead lead, int sample, double seconds)
    {
        int reach = (int)(seconds * rate);
        return
        [
            .. Enumerable
                .Range(sample - reach, (2 * reach) + 1)
                .Select(n => lead.Shape[Math.Clamp(n, 0, lead.Shape.Length - 1)]),
        ];
    }

    // The extreme of the first lead that is good here, on the lead's usual side unless the other is much larger.
    private double Locate(int sample, int[] polarities)
    {
        float[] merits =
        [
            .. leads
                .Select(lead => lead.At(sample))
                .Select(evidence => Math.Min(evidence.Strength, 1) * evidence.Weight),
        ];
        int chosen = Array.FindIndex(merits, merit => merit >= 0.2f * merits.Max());
        float[] window = Array.ConvertAll(Round(leads[chosen], sample, QrsReachSeconds), value =>
            polarities[chosen] < 0 ? -value : value
        );
        int peak = Array.IndexOf(window, -window.Min() > 3 * window.Max() ? window.Min() : window.Max());
        double bend =
            peak == 0 || peak == window.Length - 1 ? 0 : window[peak - 1] - (2 * window[peak]) + window[peak + 1];

        // The top of a clipped wave is not known. Its rise is, and that is what a scanner triggers on.
        return leads[chosen].ClippedSince(sample - (window.Length / 2) + peak)
            ?? sample
                - (window.Length / 2)
                + peak
                + (bend == 0 ? 0 : (window[peak - 1] - window[peak + 1]) / (2 * bend));
    }

    // How like one of the three before it a typical beat is. Peaks picked from noise are not. Of very few beats, one ectopic may spoil half.
    private double Resemblance(QrsLead lead, double[] samples)
    {
        float[][] beats = [.. samples.Select(sample => Round(lead, (int)Math.Round(sample), 0.1))];
        double Correlation(float[] a, float[] b) =>
            Signals.Dot(a, b) / Math.Sqrt((Signals.Dot(a, a) * Signals.Dot(b, b)) + 1e-30);
        double[] likeness =
        [
            .. Enumerable
                .Range(1, beats.Length - 1)
                .Select(n => beats[Math.Max(n - 3, 0)..n].Max(earlier => Correlation(earlier, beats[n]))),
        ];
        return likeness.Length == 2 ? likeness.Max() : likeness.Median();
    }

    private readonly record struct Candidate(int Sample, double Time, double Strength);
}
