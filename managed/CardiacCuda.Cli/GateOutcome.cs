using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli;

/// <summary>What gating found.</summary>
/// <param name="Search">The steps taken, with what they found on the way.</param>
/// <param name="Source">Where the phases are from: phases, ecg or image.</param>
/// <param name="Phases">One a frame.</param>
/// <param name="Phase">The phase gated at; null for several bins.</param>
/// <param name="IsBest">Whether the kymogram chose it.</param>
/// <param name="Gate">The frames' weights.</param>
internal sealed record GateOutcome(
    GateSearch Search,
    string Source,
    CardiacPhases Phases,
    double? Phase,
    bool IsBest,
    Gate Gate
)
{
    /// <summary>For several sweeps the heaviest frame at each angle, and for one all that have a weight. A run from a fixed angle has one a beat.</summary>
    public int[] Chosen(Orbit? orbit)
    {
        IReadOnlyList<double> phases = Phases.Phases;
        if (Phase is not double phase)
        {
            return Gate.UsedFrames();
        }

        if (orbit is null)
        {
            double Distance(int frame) =>
                Math.Abs(Numbers.WrapSigned(phases.ElementAtOrDefault(frame) - phase))
                + (frame < 0 || frame >= phases.Count ? 1 : 0);
            return
            [
                .. Enumerable
                    .Range(0, phases.Count)
                    .Where(frame =>
                        Distance(frame) < 0.1
                        && Distance(frame) <= Distance(frame - 1)
                        && Distance(frame) < Distance(frame + 1)
                    ),
            ];
        }

        GateWeights weights = Gate.Weigh(orbit)[0];
        return weights.EveryAngle
            ? [.. orbit.Stations.Select(station => station.Frames.MaxBy(frame => weights.Frames[frame]))]
            : [.. Enumerable.Range(0, weights.Frames.Length).Where(frame => weights.Frames[frame] > 0)];
    }

    /// <summary>The ECG, the motion curve and the chosen frames, as a PNG.</summary>
    public byte[] Picture(Scan scan)
    {
        Orbit? orbit = scan.Geometry?.OrbitIfTurning;
        var drawing = new GatingPicture();
        if (scan.Ecg?.Leads.Count > 0 && Search.BeatsToShow() is Heartbeats beats)
        {
            drawing.AddEcg(scan.Ecg!, beats, scan.TimesSeconds!.Min() - 0.5, scan.TimesSeconds!.Max() + 0.5);
        }

        drawing.AddMotion(Search.Motion ?? Search.Images.Motion(Phases.Phases), Phase);
        drawing.AddFrames(orbit?.Angles.Select(double.RadiansToDegrees).ToArray(), Phases.Phases, Chosen(orbit));
        return drawing.Png();
    }
}
