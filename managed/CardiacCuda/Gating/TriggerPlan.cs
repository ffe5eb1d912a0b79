namespace CardiacCuda.Gating;

/// <summary>When to start alternating forward and backward sweeps, so that every angle is seen near one cardiac phase.</summary>
/// <remarks>
/// With K sweeps of T cycles each, forward sweep k starts k/K after an R peak, so that at the fraction a of the arc it
/// has the phase k/K + aT. A backward sweep has the phase d + (1 − a)T there. It must pass the target phase p at the
/// same angles as a forward sweep k would, which gives d = 2p − k/K − T (Lauritsch et al. 2006).
/// </remarks>
internal sealed record TriggerPlan(int Sweeps, double Bpm, double Phase, double SweepSeconds)
{
    /// <summary>Seconds from an R peak to the start of each sweep.</summary>
    public double[] DelaysSeconds =>
        [
            .. Enumerable
                .Range(0, Sweeps)
                .Select(k =>
                    Numbers.Wrap(
                        k % 2 == 0 ? (double)k / Sweeps : (2 * Phase) - ((double)k / Sweeps) - (SweepSeconds * Bpm / 60)
                    )
                    * 60
                    / Bpm
                ),
        ];

    /// <summary>
    /// For each wanted phase and each angle, how far from it the nearest sweep is, in cycles, when the rate changes
    /// steadily from the planned one.
    /// </summary>
    public double[][] PhaseErrors(IEnumerable<double> wanted, int frames, double pauseSeconds, double driftBpmPerSecond)
    {
        var peaks = new List<double> { 0 };
        while (peaks[^1] < Sweeps * (SweepSeconds + pauseSeconds + 7))
        {
            peaks.Add(peaks[^1] + (60 / Math.Clamp(Bpm + (driftBpmPerSecond * peaks[^1]), 20, 300)));
        }

        double[] phases =
        [
            .. Times(peaks, DelaysSeconds, [.. Enumerable.Repeat(frames, Sweeps)], SweepSeconds, pauseSeconds)
                .Select(time =>
                {
                    int beat = peaks.FindLastIndex(peak => peak <= time);
                    return (time - peaks[beat]) / (peaks[beat + 1] - peaks[beat]);
                }),
        ];
        return
        [
            .. wanted.Select(phase =>
                Enumerable
                    .Range(0, frames)
                    .Select(angle =>
                        Enumerable
                            .Range(0, Sweeps)
                            .Select(sweep =>
                                Numbers.WrapSigned(
                                    phases[(sweep * frames) + (sweep % 2 == 0 ? angle : frames - 1 - angle)] - phase
                                )
                            )
                            .MinBy(Math.Abs)
                    )
                    .ToArray()
            ),
        ];
    }

    /// <summary>The frames' times when each sweep waits out the pause and then follows the next R peak by its delay.</summary>
    public static double[] Times(
        IReadOnlyList<double> peaks,
        IReadOnlyList<double> delays,
        IReadOnlyList<int> frames,
        double sweepSeconds,
        double pauseSeconds
    )
    {
        var times = new List<double>();
        for (int sweep = 0; sweep < frames.Count; sweep++)
        {
            double ready = sweep == 0 ? 0 : times[^1] + pauseSeconds;
            double start = peaks.First(peak => peak >= ready) + delays[sweep];
            times.AddRange(
                Enumerable
                    .Range(0, frames[sweep])
                    .Select(n => start + (sweepSeconds * n / Math.Max(frames[sweep] - 1, 1)))
            );
        }

        return [.. times];
    }
}
