namespace CardiacCuda.Tests.Gating;

public sealed class LongSweepTests
{
    [Fact]
    public void ALongSweepIsTrackedInWindowsWithoutLosingABeat()
    {
        // Two minutes, in which the rate wanders between 64 and 80 a minute.
        double[] times = [.. Enumerable.Range(0, 3600).Select(frame => frame / 30.0)];
        double[] cycles = [.. times.Select(time => (1.2 * time) + Math.Sin(time / 8))];
        float[] Channel(int n) =>
            [
                .. cycles.Zip(Measures.Noise(times.Length, n), (cycle, noise) =>
                    (float)(Math.Exp(2 * Math.Cos((Math.Tau * cycle) + n)) + (0.3 * noise))
                ),
            ];

        Track track = PhaseTracker.Find(
            [.. Enumerable.Range(0, 6).Select(Channel)],
            times,
            [new(0, times.Length, 1)],
            2,
            0.08,
            1,
            default
        )!;

        double[] errors = [.. track.Cycles.Zip(cycles, (found, truth) => found - truth)];
        Assert.InRange(errors.Max() - errors.Min(), 0, 0.006);
    }
}
