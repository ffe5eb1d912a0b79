namespace CardiacCuda.Tests.Gating;

public sealed class TriggerPlanTests
{
    [Theory]
    [InlineData(3, 60, 0.75, 4)]
    [InlineData(4, 72, 0.4, 6)]
    [InlineData(6, 95, 0.8, 3.8)]
    public void SweepsInterleaveEvenlyAtTheTargetPhase(int sweeps, double bpm, double phase, double seconds)
    {
        var plan = new TriggerPlan(sweeps, bpm, phase, seconds);
        Assert.All(Enumerable.Range(0, sweeps).Where(k => k % 2 == 0), k =>
            Assert.Equal((double)k / sweeps, plan.DelaysSeconds[k] * bpm / 60, 1e-9)
        );
        double[] errors = plan.PhaseErrors([phase], 2001, 1.2, 0)[0];
        Assert.InRange(errors.Max(Math.Abs), 0.49 / sweeps, (0.5 / sweeps) + 1e-9);
        Assert.Equal(1 / (sweeps * Math.Sqrt(12)), Math.Sqrt(errors.Average(Numbers.Square)), 0.001);
    }

    [Fact]
    public void OtherPhasesAndADriftingRateAreWorse()
    {
        var plan = new TriggerPlan(4, 60, 0.75, 4);
        double Spread(double phase, double drift) =>
            Math.Sqrt(plan.PhaseErrors([phase], 400, 1.2, drift)[0].Average(Numbers.Square));
        Assert.Equal(Spread(0.75, 0), Spread(0.25, 0), 1e-3);
        Assert.True(Spread(0.625, 0) > 1.5 * Spread(0.75, 0));
        Assert.True(Spread(0.75, 0.5) > 1.1 * Spread(0.75, 0));
    }
}
