namespace CardiacCuda.Tests.Support;

internal static class Rendered
{
    /// <summary>A simulated scan with its frames rendered once, and its true phases and times.</summary>
    public static Scan InMemory(this SimulatedScan simulated, Func<int, FrameSource>? sourceOf = null)
    {
        float[] frames = new float[simulated.Count * simulated.Pixels];
        Parallel.For(0, simulated.Count, n =>
            (sourceOf?.Invoke(n) ?? simulated).Read(n, frames.AsSpan(n * simulated.Pixels, simulated.Pixels))
        );
        return new(FrameSource.FromMemory(frames, simulated.Columns, simulated.Rows), simulated.Geometry)
        {
            Phases = simulated.Phases,
            TimesSeconds = simulated.Times,
            Air = simulated.IsInteger ? Air.Of(simulated.AirLevel) : null,
        };
    }

    public static SimulatedScan Simulate(this Protocol protocol, Patient patient) =>
        new(protocol.Geometry(), protocol.SweepSeconds, patient);
}
