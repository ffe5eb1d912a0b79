namespace CardiacCuda.Function;

/// <summary>Curves given by their points in order.</summary>
internal static class Polyline
{
    public static double Length(IReadOnlyList<Vector3D> points)
    {
        double length = 0;
        for (int n = 1; n < points.Count; n++)
        {
            length += (points[n] - points[n - 1]).Length;
        }

        return length;
    }

    /// <summary>The same curve with evenly spaced points, at most a step apart, that include both ends.</summary>
    public static Vector3D[] Resampled(IReadOnlyList<Vector3D> points, double stepMm)
    {
        double length = Length(points);
        int steps = Math.Max((int)Math.Ceiling(length / stepMm), 1);
        var even = new Vector3D[steps + 1];
        int segment = 0;
        double segmentStart = 0;
        for (int n = 0; n < steps; n++)
        {
            double wanted = length * n / steps;
            Vector3D along = points[segment + 1] - points[segment];
            while (segmentStart + along.Length < wanted && segment < points.Count - 2)
            {
                segmentStart += along.Length;
                segment++;
                along = points[segment + 1] - points[segment];
            }

            double share = along.Length > 0 ? (wanted - segmentStart) / along.Length : 0;
            even[n] = points[segment] + (along * share);
        }

        even[steps] = points[^1];
        return even;
    }

    /// <summary>Gaussian smoothing G, with the width in points, applied as 2G − G² so that bends keep their radius. The ends stay.</summary>
    public static Vector3D[] Smoothed(Vector3D[] points, double sigma)
    {
        float[] taps = Signals.Gaussian(sigma);
        Vector3D[] once = Convolved(points, taps);
        Vector3D[] twice = Convolved(once, taps);
        return [.. once.Zip(twice, (first, second) => (first * 2) - second)];
    }

    /// <summary>The unit direction at a point, over some points on either side.</summary>
    public static Vector3D Tangent(IReadOnlyList<Vector3D> points, int at, int reach = 2)
    {
        Vector3D chord = points[Math.Min(at + reach, points.Count - 1)] - points[Math.Max(at - reach, 0)];
        return chord.Length > 0 ? chord.Unit : Vector3D.Along(2);
    }

    public static int Nearest(IReadOnlyList<Vector3D> points, Vector3D place)
    {
        int nearest = 0;
        double least = double.MaxValue;
        for (int n = 0; n < points.Count; n++)
        {
            Vector3D offset = points[n] - place;
            if (offset.Dot(offset) < least)
            {
                least = offset.Dot(offset);
                nearest = n;
            }
        }

        return nearest;
    }

    private static Vector3D[] Convolved(Vector3D[] points, float[] taps)
    {
        var result = new Vector3D[points.Length];
        int middle = taps.Length / 2;
        for (int n = 0; n < points.Length; n++)
        {
            result[n] = points[n];
            for (int tap = 0; tap < taps.Length; tap++)
            {
                result[n] += (Extended(points, n + tap - middle) - points[n]) * taps[tap];
            }
        }

        return result;
    }

    // Mirrored through the end points, a curve goes on in the direction that it has there.
    private static Vector3D Extended(Vector3D[] points, int index)
    {
        int last = points.Length - 1;
        if (index < 0)
        {
            return (points[0] * 2) - points[Math.Min(-index, last)];
        }

        return index > last ? (points[last] * 2) - points[Math.Max((2 * last) - index, 0)] : points[index];
    }
}
