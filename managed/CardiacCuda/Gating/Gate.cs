using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>How much each frame counts toward each cardiac phase of a reconstruction.</summary>
public sealed class Gate
{
    private readonly Func<Orbit, GateWeights[]> weigh;
    private readonly int frames;

    private Gate(int frames, int bins, Func<Orbit, GateWeights[]> weigh) =>
        (this.frames, BinCount, this.weigh) = (frames, bins, weigh);

    internal int BinCount { get; }

    /// <summary>What the gate was made from; null for one from weights.</summary>
    internal (double[] Phases, double[] Targets, GateOptions Options)? Source { get; private init; }

    internal Gate FirstBin => new(frames, 1, orbit => weigh(orbit)[..1]);

    /// <summary>Favours the frames near one phase. The window wraps round the R peak.</summary>
    /// <param name="phases">One phase a frame, from 0 to 1. NaN leaves a frame out.</param>
    /// <param name="phase">The phase to reconstruct.</param>
    /// <param name="options">The window; by default it suits the number of sweeps.</param>
    public static Gate Around(IReadOnlyList<double>? phases, double phase, GateOptions? options = null) =>
        phase is >= 0 and <= 1
            ? Of(phases, [phase], options)
            : throw new InvalidInputException($"A cardiac phase lies between 0 and 1, not at {phase}.");

    /// <summary>Gives a 4-D image, in one pass over the frames, whose bin k is the phase k / <paramref name="count"/>.</summary>
    /// <param name="phases">One phase a frame, from 0 to 1. NaN leaves a frame out.</param>
    /// <param name="count">The number of bins.</param>
    /// <param name="options">The window of each bin.</param>
    public static Gate Bins(IReadOnlyList<double>? phases, int count, GateOptions? options = null) =>
        count is >= 1 and <= 1000
            ? Of(phases, [.. Enumerable.Range(0, count).Select(bin => (double)bin / count)], options)
            : throw new InvalidInputException($"A cycle is cut into 1 to 1000 bins, not {count}.");

    /// <summary>Takes one weight a frame, of any scale.</summary>
    /// <remarks>Where several sweeps leave some weight at every angle, each angle is normalised on its own.</remarks>
    public static Gate FromWeights(IReadOnlyList<double> weights)
    {
        double[] copy = [.. weights];
        return copy.All(weight => weight >= 0 && double.IsFinite(weight)) && copy.Any(weight => weight > 0)
            ? new(copy.Length, 1, orbit =>
                [
                    new(
                        copy,
                        orbit.FramesPerAngle > 1
                            && orbit.Stations.All(station => station.Frames.Any(frame => copy[frame] > 0))
                    ),
                ]
            )
            : throw new InvalidInputException(
                "Gating weights must be finite and not negative, and one at least must be positive."
            );
    }

    internal (double[] Phases, double[] Targets, GateOptions Options) RequirePhases(string method) =>
        Source
        ?? throw new InvalidInputException($"{method} needs the frames' phases, and this gate has only weights.");

    /// <summary>The frames that have a phase.</summary>
    internal int[] UsedFrames() =>
        Enumerable.Range(0, frames).Where(frame => !double.IsNaN(Source!.Value.Phases[frame])).ToArray() is [_, ..] used
            ? used
            : throw new InvalidInputException("Every frame is left out of the gate.");

    internal GateWeights[] Weigh(Orbit orbit) =>
        frames == orbit.Views.Length
            ? weigh(orbit)
            : throw new InvalidInputException(
                $"The gate is for {frames} frames, but the scan has {orbit.Views.Length}."
            );

    private static Gate Of(IReadOnlyList<double>? phases, double[] targets, GateOptions? options)
    {
        double[] copy =
        [
            .. phases
                ?? throw new InvalidInputException(
                    "Gating needs a cardiac phase for each frame, and the scan has none."
                ),
        ];
        int bad = Array.FindIndex(copy, phase => phase is < 0 or > 1);
        if (bad >= 0)
        {
            throw new InvalidInputException(
                $"Frame {bad} has the phase {copy[bad]}, and a phase lies between 0 and 1."
            );
        }

        GateOptions settings = (options ?? new()).Checked();
        return new(copy.Length, targets.Length, orbit =>
            [.. targets.Select(target => PhaseWindows.Weigh(orbit, copy, target, settings))]
        )
        {
            Source = (copy, targets, settings),
        };
    }
}

/// <summary>The weights of one bin.</summary>
/// <param name="Frames">One a frame, of any scale.</param>
/// <param name="EveryAngle">Whether every angle has some, so that each is normalised on its own and no gaps cause streaks.</param>
/// <param name="Warning">Why the gate will do little.</param>
internal sealed record GateWeights(double[] Frames, bool EveryAngle, string? Warning = null);
