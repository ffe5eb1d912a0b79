namespace CardiacCuda.Simulation;

/// <summary>A heart's beats and its state of contraction over time.</summary>
/// <remarks>
/// A beat is ejection, a short end-systolic rest, rapid filling, diastasis and the atrial kick. Systole shortens with
/// the root of the interval, so diastasis is what a faster rate takes away: the quietest phase moves from late
/// diastole to end systole at about 80 beats a minute.
/// </remarks>
internal sealed class Rhythm
{
    private readonly double[] strengths;
    private readonly double ejection;
    private readonly double filled;

    /// <param name="bpm">The rate at time 0.</param>
    /// <param name="variability">The relative standard deviation of the beats' lengths, and of their strengths.</param>
    /// <param name="driftBpmPerSecond">How fast the rate changes.</param>
    /// <param name="seconds">How long the beats must last.</param>
    /// <param name="random">The patient's own randomness.</param>
    public Rhythm(double bpm, double variability, double driftBpmPerSecond, double seconds, Random random)
    {
        ejection = random.Between(0.27, 0.35);
        filled = random.Between(0.15, 0.3);
        var peaks = new List<double> { -(1 + random.NextDouble()) * 60 / bpm };
        var sizes = new List<double>();
        for (double slow = 0; peaks.Count < 3 || peaks[^3] < seconds; )
        {
            slow = (0.6 * slow) + (0.8 * random.Normal());
            peaks.Add(
                peaks[^1]
                    + (
                        60
                        / Math.Clamp(bpm + (driftBpmPerSecond * peaks[^1]), 20, 300)
                        * Math.Clamp(1 + (variability * slow), 0.5, 1.6)
                    )
            );
            sizes.Add(Math.Clamp(1 + (variability * random.Normal()), 0.6, 1.2));
        }

        Peaks = [.. peaks];
        strengths = [.. sizes];
    }

    /// <summary>The times of the R peaks, from before 0 until after the scan.</summary>
    public double[] Peaks { get; }

    public double PhaseAt(double time)
    {
        int beat = BeatAt(time);
        return (time - Peaks[beat]) / (Peaks[beat + 1] - Peaks[beat]);
    }

    /// <summary>0 at end diastole and about 1 at end systole.</summary>
    public double ContractionAt(double time)
    {
        int beat = BeatAt(time);
        return Contraction(PhaseAt(time), Peaks[beat + 1] - Peaks[beat], strengths[beat]);
    }

    /// <summary>The mean contraction at a phase, over the beats between two times.</summary>
    public double MeanContraction(double phase, double from, double to) =>
        Enumerable
            .Range(BeatAt(from), BeatAt(to) - BeatAt(from) + 1)
            .Average(beat => Contraction(Numbers.Wrap(phase), Peaks[beat + 1] - Peaks[beat], strengths[beat]));

    /// <summary>The phase round which the heart strays least from where it is, within a fifth of a cycle.</summary>
    public double RestPhase(double from, double to)
    {
        const int Steps = 200;
        double[] mean = [.. Enumerable.Range(0, Steps).Select(n => MeanContraction((double)n / Steps, from, to))];
        return Enumerable
                .Range(0, Steps)
                .MinBy(n =>
                    Enumerable
                        .Range(-Steps / 10, (Steps / 5) + 1)
                        .Sum(d => Math.Abs(mean[(n + d + Steps) % Steps] - mean[n]))
                ) / (double)Steps;
    }

    /// <summary>One lead in millivolts: P, Q, R, S and T waves, a wandering baseline and noise.</summary>
    public double[] Ecg(double from, double rateHz, int samples, Random random)
    {
        double wander = random.Between(0, Math.Tau);
        return
        [
            .. Enumerable
                .Range(0, samples)
                .Select(n =>
                {
                    double time = from + (n / rateHz);
                    double value = (0.08 * Math.Sin((1.7 * time) + wander)) + (0.015 * random.Normal());
                    for (int beat = BeatAt(time); beat <= BeatAt(time) + 1; beat++)
                    {
                        double root = Math.Sqrt(Peaks[BeatAt(time) + 1] - Peaks[BeatAt(time)]);
                        double Wave(double at, double width, double height) =>
                            height * Math.Exp(-0.5 * Numbers.Square((time - Peaks[beat] - at) / width));
                        value +=
                            Wave(-0.16 * root, 0.022, 0.13)
                            + Wave(-0.028, 0.008, -0.12)
                            + Wave(0, 0.01, 1.1)
                            + Wave(0.03, 0.009, -0.22)
                            + Wave(0.28 * root, 0.045 * root, 0.3);
                    }

                    return value;
                }),
        ];
    }

    private int BeatAt(double time)
    {
        int index = Array.BinarySearch(Peaks, time);
        return Math.Clamp(index < 0 ? ~index - 1 : index, 0, Peaks.Length - 2);
    }

    private double Contraction(double phase, double interval, double strength)
    {
        static double Ease(double time, double from, double to) =>
            0.5 - (0.5 * Math.Cos(Math.PI * Math.Clamp((time - from) / (to - from), 0, 1)));
        double root = Math.Sqrt(interval);
        double time = phase * interval;
        double ejected = Math.Min(ejection * root, 0.55 * interval);
        double opens = ejected + Math.Min(0.07 * root, 0.12 * interval);
        double full = Math.Min(opens + (0.2 * root), interval);
        double kick = Math.Max(interval - (0.15 * root), opens);
        return (strength * Ease(time, 0.02 * root, ejected))
            - ((strength - filled) * Ease(time, opens, full))
            - (filled * ((0.1 * Ease(time, opens, interval)) + (0.9 * Ease(time, kick, interval))));
    }
}
