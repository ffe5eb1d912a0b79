using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>What the histogram of a chest says of its values, in any unit, by how many millilitres exceed each.</summary>
internal sealed class ImageLevels
{
    // The contrasted blood of a chest takes up some volume in this range.
    private static readonly double[] BloodMillilitres = [30, 60, 120, 240, 480, 960];

    private readonly float[] sorted;
    private readonly double voxelsAMillilitre;

    public ImageLevels(Image3D image)
    {
        sorted = [.. image.Values];
        Array.Sort(sorted);
        Vector3 side = image.Box.SpacingMm;
        voxelsAMillilitre = 1000 / (side.X * side.Y * side.Z);
    }

    // More than all blood and bone exceeds it, unless the image holds little but the heart.
    private float SoftTissue => Math.Max(ExceededBy(1500), sorted.At(0.4 * sorted.Length));

    /// <summary>Falling values, of which some lie between any contrasted chamber and its wall.</summary>
    public float[] Thresholds()
    {
        var thresholds = new List<float>();
        foreach (float threshold in BloodMillilitres.Select(ExceededBy).Append(SoftTissue))
        {
            if (thresholds.Count > 0)
            {
                thresholds.Add((thresholds[^1] + threshold) / 2);
            }

            thresholds.Add(threshold);
        }

        return [.. thresholds.Distinct()];
    }

    /// <summary>0 for a pool that is only tissue against fat or lung, and 1 for one that is half as enhanced as the brightest blood.</summary>
    public float Enhancement(BloodPool pool)
    {
        const double BrightestMillilitres = 50;
        float aboveTissue = pool.Blood - SoftTissue;
        bool edgeIsOfTissue = (pool.Wall + pool.Blood) / 2 <= SoftTissue;
        float brightest = Math.Max(ExceededBy(BrightestMillilitres) - SoftTissue, aboveTissue);
        return edgeIsOfTissue ? 0 : SinglePrecision.Ramp(aboveTissue / brightest, 0.1f, 0.5f);
    }

    private float ExceededBy(double millilitres) => sorted.At(sorted.Length - (millilitres * voxelsAMillilitre));
}
