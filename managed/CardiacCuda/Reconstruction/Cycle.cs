namespace CardiacCuda.Reconstruction;

/// <summary>Consecutive frames round the one that is nearest to a phase in its heartbeat.</summary>
internal readonly record struct Beat(int First, int Key, int End);

/// <summary>A scan's frames, divided among the times that the heart passes one phase.</summary>
internal sealed class Cycle
{
    public Cycle(double[] phases, double target)
    {
        Target = target;
        double[] distances = Distances = Array.ConvertAll(phases, phase =>
            double.IsNaN(phase) ? double.PositiveInfinity : Math.Abs(Numbers.WrapSigned(phase - target))
        );
        double[] steps =
        [
            .. phases.Zip(phases.Skip(1), (a, b) => Math.Abs(Numbers.WrapSigned(b - a))).Where(double.IsFinite),
        ];
        double near = Math.Max(steps.Length > 0 ? steps.Median() : 0, distances.Min());
        int[] keys =
        [
            .. Enumerable
                .Range(0, phases.Length)
                .Where(n =>
                    distances[n] <= near
                    && (n == 0 || distances[n] < distances[n - 1])
                    && (n == phases.Length - 1 || distances[n] <= distances[n + 1])
                ),
        ];
        int Border(int after) =>
            after < 0 ? 0
            : after == keys.Length - 1 ? phases.Length
            : Enumerable.Range(keys[after] + 1, keys[after + 1] - keys[after]).MaxBy(n => distances[n]);
        Beats = [.. keys.Select((key, n) => new Beat(Border(n - 1), key, Border(n)))];
        NarrowWidth = Math.Min(Math.Max(0.2, 3 * near), 1);
    }

    public double Target { get; }

    /// <summary>Each frame's from the target, in cycles; infinite for a frame without a phase.</summary>
    public double[] Distances { get; }

    public Beat[] Beats { get; }

    /// <summary>That of a gate which holds about three frames of each beat, or more where frames are dense.</summary>
    public double NarrowWidth { get; }

    /// <summary>A beat's key frame and those inside a gate.</summary>
    public IEnumerable<int> Within(Beat beat, double width) =>
        Enumerable
            .Range(beat.First, beat.End - beat.First)
            .Where(frame => frame == beat.Key || Distances[frame] <= width / 2);
}
