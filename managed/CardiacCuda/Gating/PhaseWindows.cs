using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>From phases to weights: Lauritsch et al. 2006 for several sweeps, Schwemmer et al. 2012 for one.</summary>
internal static class PhaseWindows
{
    // Frames with less of the largest weight change nothing that can be seen, and are not read.
    private const double Negligible = 1e-3;

    public static GateWeights Weigh(Orbit orbit, double[] phases, double target, GateOptions options)
    {
        double[] distances =
        [
            .. phases.Select(phase =>
                double.IsNaN(phase) ? double.PositiveInfinity : Math.Abs(Numbers.WrapSigned(phase - target))
            ),
        ];
        if (double.IsInfinity(distances.Min()))
        {
            throw new InvalidInputException("Every frame is left out of the gate.");
        }

        bool several = orbit.FramesPerAngle > 1;
        GateWindow window =
            options.Window != GateWindow.Auto ? options.Window
            : !several ? GateWindow.Cosine
            : options.Width is null ? GateWindow.Nearest
            : GateWindow.Gaussian;
        double width = options.Width ?? (window == GateWindow.Cosine ? 0.4 : 0.2);
        if (several && window != GateWindow.Cosine)
        {
            // Frames taken at random are 0.29 of a cycle RMS from any phase.
            double spread = Math.Sqrt(
                orbit.Stations.Average(station =>
                    Numbers.Square(Math.Min(station.Frames.Min(frame => distances[frame]), 0.5))
                )
            );
            return new(
                AtEachAngle(orbit, distances, window == GateWindow.Nearest ? null : width),
                true,
                spread < 0.2
                    ? null
                    : $"The sweeps do not interleave at phase {target:0.##}: the nearest frames are {spread:0.00} of a cycle RMS from it, so gating sharpens little; "
                        + "--window cosine trades the blur for streaks, and 'cardiac plan' gives better trigger delays."
            );
        }

        if (window == GateWindow.Nearest)
        {
            throw new InvalidInputException(
                "Nearest-neighbour gating chooses among several sweeps, and this scan has one; use the cosine window."
            );
        }

        double[] weights =
        [
            .. distances
                .Select(d =>
                    window == GateWindow.Gaussian ? Gaussian(d * d, width)
                    : d <= width / 2 ? Math.Pow(Math.Max(Math.Cos(Math.PI * d / width), 0), options.Power)
                    : 0
                )
                .Select(weight => weight < Negligible ? 0 : weight),
        ];
        return weights.Any(weight => weight > 0)
            ? new(weights, false)
            : throw new InvalidInputException(
                $"No frame lies in the window of width {width:0.###} round phase {target:0.###}: the nearest is {distances.Min():0.###} away; "
                    + $"widen it (--width {Math.Min(Math.Ceiling(Math.Max(3 * distances.Min(), 1.5 * width) * 100) / 100, 1):0.##} or more)."
            );
    }

    private static double Gaussian(double squaredDistance, double width) =>
        Math.Pow(2, -4 * squaredDistance / (width * width));

    private static double[] AtEachAngle(Orbit orbit, double[] distances, double? width)
    {
        double[] weights = new double[distances.Length];
        foreach (Station station in orbit.Stations)
        {
            int nearest = station.Frames.MinBy(frame => distances[frame]);
            foreach (int frame in station.Frames)
            {
                // Relative to the nearest frame, so that a narrow window cannot underflow. An angle whose frames
                // are all left out keeps one: a blurred view harms less than a missing one.
                double weight =
                    frame == nearest ? 1
                    : width is null ? 0
                    : Gaussian(Numbers.Square(distances[frame]) - Numbers.Square(distances[nearest]), width.Value);
                weights[frame] = weight >= Negligible ? weight : 0;
            }
        }

        return weights;
    }
}
