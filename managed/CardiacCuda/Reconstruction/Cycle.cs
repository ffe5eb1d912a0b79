namespace CardiacCuda.Reconstruction;

/// <summary>A scan's frames, by how far they are from one phase.</summary>
internal sealed class Cycle
{
    public Cycle(double[] phases, double target)
    {
        Distances = Array.ConvertAll(phases, phase =>
            double.IsNaN(phase) ? double.PositiveInfinity : Math.Abs(Numbers.WrapSigned(phase - target))
        );
        double[] steps =
        [
            .. phases.Zip(phases.Skip(1), (a, b) => Math.Abs(Numbers.WrapSigned(b - a))).Where(double.IsFinite),
        ];
        Step = steps.Length > 0 ? steps.Median() : 0;
        double near = Math.Max(Step, Distances.Min());
        Keys = [.. Enumerable.Range(0, phases.Length).Where(frame => Distances[frame] <= near && IsNearest(frame))];
    }

    /// <summary>Each frame's from the phase, in cycles; infinite for a frame without a phase.</summary>
    public double[] Distances { get; }

    /// <summary>The usual change of the phase from one frame to the next, in cycles.</summary>
    public double Step { get; }

    /// <summary>For each time that the heart passes the phase, the frame that is nearest to it.</summary>
    public int[] Keys { get; }

    private bool IsNearest(int frame) =>
        (frame == 0 || Distances[frame] < Distances[frame - 1])
        && (frame == Distances.Length - 1 || Distances[frame] <= Distances[frame + 1]);
}
