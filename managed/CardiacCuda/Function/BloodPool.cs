using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>One phase of an image, read as the share of contrasted blood: 0 in the wall and 1 in the cavity.</summary>
internal sealed record BloodPool(Volume Volume, int Bin, double Wall, double Blood)
{
    public const double LongestRayMm = 80;

    public double At(Vector3D point) => (Volume.At(point, Bin) - Wall) / (Blood - Wall);

    /// <summary>The distances along a ray at which the share falls through a half.</summary>
    public IEnumerable<double> Edges(Vector3D origin, Vector3D direction, double reachMm = LongestRayMm)
    {
        double step = Math.Max(Volume.Grid.SpacingMm.ToArray().Min() / 2, 0.5),
            before = At(origin);
        for (double distance = step; distance < reachMm; distance += step)
        {
            double share = At(origin + (direction * distance));
            if (before >= 0.5 && share < 0.5)
            {
                yield return distance - (step * (0.5 - share) / (before - share));
            }

            before = share;
        }
    }

    /// <summary>From 0 to 1 at evenly spread places of a disc, with what is nearly wall or blood taken as wholly so.</summary>
    public float[] Disc(Vector3D centre, Vector3D normal, double radius)
    {
        (Vector3D first, Vector3D second) = (normal.Perpendicular, normal.Cross(normal.Perpendicular));
        float[] shares = new float[300];
        for (int n = 0; n < shares.Length; n++)
        {
            (double sin, double cos) = Math.SinCos(n * 2.399963);
            shares[n] = (float)
                Math.Clamp(
                    (
                        2
                        * At(
                            centre
                                + (((first * cos) + (second * sin)) * (radius * Math.Sqrt((n + 0.5) / shares.Length)))
                        )
                    ) - 0.5,
                    0,
                    1
                );
        }

        return shares;
    }
}
