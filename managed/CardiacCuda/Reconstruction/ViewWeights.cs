using CardiacCuda.Gating;
using CardiacCuda.Geometry;

namespace CardiacCuda.Reconstruction;

/// <summary>The weights that belong to whole views.</summary>
internal static class ViewWeights
{
    /// <summary>The angle that each frame stands for. The frames of a station share its angle equally.</summary>
    public static double[] Coverage(Orbit orbit)
    {
        double[] coverage = new double[orbit.Views.Length];
        foreach (Station station in orbit.Stations)
        {
            foreach (int frame in station.Frames)
            {
                coverage[frame] = station.Coverage / station.Frames.Length;
            }
        }

        return coverage;
    }

    /// <summary>The radians from the start of a short arc to a frame, and from there to its end.</summary>
    public static (double Since, double Until) PlaceInArc(Orbit orbit, int frame)
    {
        (Station first, Station last) = (orbit.Stations[0], orbit.Stations[^1]);
        double arc = last.Angle - first.Angle + ((first.Coverage + last.Coverage) / 2);
        double since = Math.Clamp(orbit.Angles[frame] - first.Angle + (first.Coverage / 2), 0, arc);
        return (since, arc - since);
    }

    /// <summary>Scales a gate's weights so that something motionless keeps the value it has without the gate.</summary>
    public static float[] Normalise(Orbit orbit, GateWeights gate)
    {
        double[] weights = gate.Frames;
        float[] scaled = new float[weights.Length];
        if (gate.EveryAngle)
        {
            foreach (Station station in orbit.Stations)
            {
                double mean = station.Frames.Average(frame => weights[frame]);
                Array.ForEach(station.Frames, frame => scaled[frame] = (float)(weights[frame] / mean));
            }

            return scaled;
        }

        double[] coverage = Coverage(orbit);
        double all = 0,
            gated = 0;
        for (int frame = 0; frame < weights.Length; frame++)
        {
            double share = coverage[frame] * CentralRedundancy(orbit, frame);
            (all, gated) = (all + share, gated + (share * weights[frame]));
        }

        return [.. weights.Select(weight => (float)(weight * all / gated))];
    }

    /// <summary>The widest angle, in radians, between the directions in which a gate has views.</summary>
    public static double WidestGap(Orbit orbit, float[] weights)
    {
        double[] used = [.. orbit.Angles.Where((_, frame) => weights[frame] > 0).Select(angle => angle % Math.PI)];
        Array.Sort(used);
        return used.Zip([.. used.Skip(1), used[0] + Math.PI], (a, b) => b - a).Max();
    }

    // The short-scan weight of the ray through the axis.
    private static double CentralRedundancy(Orbit orbit, int frame)
    {
        (double since, double until) = PlaceInArc(orbit, frame);
        double t = orbit.IsClosed
            ? 1
            : Math.Clamp(Math.Min(since, until) / Math.Max(since + until - Math.PI, 1e-6), 1e-3, 1);
        return t * t * (3 - (2 * t));
    }
}
