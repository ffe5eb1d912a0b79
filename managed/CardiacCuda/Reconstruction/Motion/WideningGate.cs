namespace CardiacCuda.Reconstruction;

/// <summary>A scan's frames, by how far they are from the phase at which the estimate starts.</summary>
internal sealed class WideningGate
{
    private const double LeastStep = 0.005;

    private readonly double[] distances;

    public WideningGate(double[] phases, double centre)
    {
        var cycle = new Cycle(phases, centre);
        distances = cycle.Distances;
        Phases = phases;
        Centre = centre;
        Keys = cycle.Keys;
        Step = Math.Max(cycle.Step, LeastStep);
    }

    public double[] Phases { get; }

    public double Centre { get; }

    /// <summary>The usual change of the phase from one frame to the next, in cycles.</summary>
    public double Step { get; }

    /// <summary>For each time that the heart passes the centre, the frame that is nearest to it.</summary>
    public int[] Keys { get; }

    /// <summary>The key frames, and those within so many cycles of the centre.</summary>
    public int[] Within(double reach) =>
        [.. Enumerable.Range(0, distances.Length).Where(frame => distances[frame] <= reach || Keys.Contains(frame))];
}
