using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>A vessel's cross-section at one place.</summary>
/// <param name="Position">Where it is brightest.</param>
/// <param name="SharpnessPerMm">The inverse of the mean distance over which its edge falls from 80% to 20% (Li et al. 2001).</param>
/// <param name="DiameterMm">The mean full width at half maximum.</param>
public sealed record VesselSite(Vector3D Position, double SharpnessPerMm, double DiameterMm);

/// <summary>The best overlap of a thresholded volume with a true tree.</summary>
/// <param name="Dice">From 0 to 1.</param>
/// <param name="Threshold">The value from which a voxel counted as vessel.</param>
/// <param name="State">Which of the tree's states it was.</param>
public sealed record TreeOverlap(double Dice, double Threshold, int State);

/// <summary>How well a volume shows vessels that are brighter than their surroundings.</summary>
public static class VesselMeasures
{
    private const int Profiles = 10;
    private const int Levels = 2048;

    /// <summary>Measures ten profiles across the vessel at each of some evenly spaced sites, as Schwemmer et al. do.</summary>
    /// <remarks>A profile reaches three radii plus 2 mm each way, and its lowest value on each side is the background there. Sites that show no vessel are left out.</remarks>
    public static IReadOnlyList<VesselSite> Along(Volume volume, Centreline vessel, int sites = 40, int bin = 0)
    {
        Require(volume, bin, [vessel]);
        float[] lengths = new float[vessel.Points.Count];
        for (int n = 1; n < lengths.Length; n++)
        {
            lengths[n] = lengths[n - 1] + (float)(vessel.Points[n] - vessel.Points[n - 1]).Length;
        }

        return
        [
            .. Enumerable
                .Range(0, sites)
                .Select(site =>
                {
                    double length = lengths[^1] * (site + 0.5) / sites;
                    int n = Array.FindLastIndex(lengths, lengths.Length - 2, start => start <= length);
                    Vector3D along = (vessel.Points[n + 1] - vessel.Points[n]).Unit;
                    return Across(
                        volume,
                        bin,
                        vessel.Points[n] + (along * (length - lengths[n])),
                        along,
                        vessel.RadiiMm[n]
                    );
                })
                .OfType<VesselSite>(),
        ];
    }

    /// <summary>The standard deviation of the noise within a box, from the median response to a mask that cancels smooth anatomy (Immerkær 1996).</summary>
    /// <remarks>The median leaves edges and vessels out. The mask lies across z, so it sees fine streaks too.</remarks>
    /// <exception cref="InvalidInputException">The box holds no voxel with all its neighbours.</exception>
    public static double BackgroundNoise(Volume volume, Vector3D lowCornerMm, Vector3D highCornerMm, int bin = 0)
    {
        Require(volume, bin, []);
        var responses = new List<double>();
        foreach ((int x, int y, int z) in Box(volume.Grid, lowCornerMm, highCornerMm))
        {
            if (x > 0 && y > 0 && x < volume.Grid.SizeX - 1 && y < volume.Grid.SizeY - 1 && (x + y + z) % 2 == 0)
            {
                double Row(int row) =>
                    volume[x - 1, row, z, bin] - (2 * volume[x, row, z, bin]) + volume[x + 1, row, z, bin];
                responses.Add(Math.Abs(Row(y - 1) - (2 * Row(y)) + Row(y + 1)));
            }
        }

        return responses.Count > 0
            ? responses.Median() / 0.6745 / 6
            : throw new InvalidInputException("The box for the noise lies outside the volume.");
    }

    /// <summary>The Dice coefficient at the best threshold, against the best of a tree's states of motion (Rohkohl et al. 2010).</summary>
    /// <remarks>A voxel belongs to the tree when its centre lies inside a vessel.</remarks>
    public static TreeOverlap Dice(Volume volume, IEnumerable<IReadOnlyList<Centreline>> states, int bin = 0)
    {
        Require(volume, bin, []);
        (float low, float high) = (float.MaxValue, float.MinValue);
        long[] all = new long[Levels];
        int Level(float value) => high > low ? (int)((value - low) / (high - low) * (Levels - 1)) : 0;
        for (int pass = 0; pass < 2; pass++)
        {
            for (int z = 0; z < volume.Grid.SizeZ; z++)
            {
                foreach (float value in volume.Slice(z, bin))
                {
                    (low, high) = (Math.Min(low, value), Math.Max(high, value));
                    all[Level(value)] += pass;
                }
            }
        }

        var best = new TreeOverlap(0, high, 0);
        foreach ((int state, IReadOnlyList<Centreline> tree) in states.Index())
        {
            Require(volume, bin, tree);
            HashSet<(int X, int Y, int Z)> inside = [.. tree.SelectMany(vessel => Inside(volume.Grid, vessel))];
            long[] hits = new long[Levels];
            foreach ((int x, int y, int z) in inside)
            {
                hits[Level(volume[x, y, z, bin])]++;
            }

            for ((int level, long found, long right) = (Levels - 1, 0, 0); level > 0; level--)
            {
                (found, right) = (found + all[level], right + hits[level]);
                double dice = 2.0 * right / (found + inside.Count);
                best = dice > best.Dice ? new(dice, low + ((high - low) * level / (Levels - 1)), state) : best;
            }
        }

        return best;
    }

    private static void Require(Volume volume, int bin, IEnumerable<Centreline> vessels)
    {
        if (bin < 0 || bin >= volume.Bins)
        {
            throw new InvalidInputException($"The volume has {volume.Bins} bins, so none is number {bin}.");
        }

        if (
            vessels.FirstOrDefault(vessel =>
                vessel.Points.Count < 2
                || vessel.RadiiMm.Count != vessel.Points.Count
                || !vessel.RadiiMm.All(radius => radius > 0)
            )
            is Centreline bad
        )
        {
            throw new InvalidInputException(
                $"The centreline '{bad.Name}' needs at least two points, each with a positive radius."
            );
        }
    }

    private static VesselSite? Across(Volume volume, int bin, Vector3D centre, Vector3D along, double radius)
    {
        const int Steps = 100;
        Vector3D first = along.Perpendicular,
            second = along.Cross(first);
        double step = ((3 * radius) + 2) / Steps;

        // The given line may be a little off, and the vessel's middle is the centre of what is bright round it.
        Vector3D[] near =
        [
            .. Enumerable
                .Range(0, 169)
                .Select(n => (first * ((n % 13) - 6)) + (second * ((n / 13) - 6)))
                .Where(offset => offset.Length <= 6)
                .Select(offset => centre + (offset * ((radius + 1) / 6))),
        ];
        float[] values = [.. near.Select(point => volume.At(point, bin))];
        float half = (values.Min() + values.Max()) / 2;
        double mass = values.Sum(value => Math.Max(value - half, 0));
        centre = near.Zip(values, (point, value) => point * (Math.Max(value - half, 0) / mass))
            .Aggregate((a, b) => a + b);
        var edges = new List<(double Fall, double Radius)>();
        for (int ray = 0; mass > 0 && ray < 2 * Profiles; ray++)
        {
            Vector3D outward =
                (first * Math.Cos(Math.PI * ray / Profiles)) + (second * Math.Sin(Math.PI * ray / Profiles));
            float[] profile =
            [
                .. Enumerable.Range(0, Steps + 1).Select(n => volume.At(centre + (outward * (n * step)), bin)),
            ];
            float floor = profile.Min();
            double Crossing(float share)
            {
                float level = float.Lerp(floor, profile[0], share);
                int n = Array.FindIndex(profile, value => value < level);
                return step * (n - ((level - profile[n]) / (profile[n - 1] - profile[n])));
            }

            edges.AddRange(
                float.Lerp(floor, profile[0], 0.2f) > floor ? [(Crossing(0.2f) - Crossing(0.8f), Crossing(0.5f))] : []
            );
        }

        return edges.Count > Profiles
            ? new(centre, 1 / edges.Average(edge => edge.Fall), 2 * edges.Average(edge => edge.Radius))
            : null;
    }

    private static IEnumerable<(int X, int Y, int Z)> Inside(Grid grid, Centreline vessel)
    {
        for (int n = 1; n < vessel.Points.Count; n++)
        {
            (Vector3D from, Vector3D along) = (vessel.Points[n - 1], vessel.Points[n] - vessel.Points[n - 1]);
            double widest = Math.Max(vessel.RadiiMm[n - 1], vessel.RadiiMm[n]);
            Vector3D reach = new(
                widest + Math.Abs(along.X / 2),
                widest + Math.Abs(along.Y / 2),
                widest + Math.Abs(along.Z / 2)
            );
            foreach ((int x, int y, int z) in Box(grid, from + (along * 0.5) - reach, from + (along * 0.5) + reach))
            {
                Vector3D offset = grid.Position(x, y, z) - from;
                double t = offset.Dot(along) / along.Dot(along),
                    kept = Math.Clamp(t, 0, 1);
                if (
                    (t >= 0 || n > 1)
                    && (t <= 1 || n < vessel.Points.Count - 1)
                    && (offset - (along * kept)).Length <= double.Lerp(vessel.RadiiMm[n - 1], vessel.RadiiMm[n], kept)
                )
                {
                    yield return (x, y, z);
                }
            }
        }
    }

    private static IEnumerable<(int X, int Y, int Z)> Box(Grid grid, Vector3D low, Vector3D high)
    {
        (Vector3D first, Vector3D last) = (grid.IndexOf(low), grid.IndexOf(high));
        for (int z = (int)Math.Max(Math.Ceiling(first.Z), 0); z <= Math.Min(last.Z, grid.SizeZ - 1); z++)
        {
            for (int y = (int)Math.Max(Math.Ceiling(first.Y), 0); y <= Math.Min(last.Y, grid.SizeY - 1); y++)
            {
                for (int x = (int)Math.Max(Math.Ceiling(first.X), 0); x <= Math.Min(last.X, grid.SizeX - 1); x++)
                {
                    yield return (x, y, z);
                }
            }
        }
    }
}
