using System.Numerics;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Finds a collimator's open field in the mean of frames from all round, where only what is fixed to the detector keeps a sharp edge.</summary>
/// <remarks>
/// The field is convex, so a shadow covers at least one corner. For several levels lighter than the darkest corner, the
/// convex hull of the lighter pixels is a candidate. It counts when nearly all of its rim is a step in attenuation with
/// level ground on both sides, which the edge of a body is not.
/// </remarks>
internal sealed class ShadowSearch
{
    private const int SmallestSide = 16;

    // In line integrals: the least step at a blade, and the distance between the levels that are tried.
    private const double LeastStep = 1;
    private const double LevelStep = 0.7;
    private const int MostLevels = 10;

    // Intensities below this share of the highest are noise.
    private const double Darkest = 1e-3;
    private const double LeastSharpShare = 0.75;
    private const double LeastOpenShare = 0.1;

    // Grows with the light: intensities, or line integrals with their sign turned.
    private readonly Image2D light;
    private readonly bool isIntensity;
    private readonly double brightest;

    // More than a blade's penumbra, in pixels.
    private readonly int reach;

    private ShadowSearch(Image2D light, bool isIntensity)
    {
        this.light = light;
        this.isIntensity = isIntensity;
        reach = Math.Max(Math.Min(light.Columns, light.Rows) / 60, 2);
        float[] coarse = new Thumbnail(light.Pixels, light.Columns, light.Rows).Values;
        Array.Sort(coarse);
        brightest = coarse[^(1 + (coarse.Length / 100))];
    }

    /// <summary>The field without its penumbra; null when the frames show no shadow.</summary>
    public static Aperture? Find(Scan scan, int[] sample, int threads, CancellationToken cancellation)
    {
        if (Math.Min(scan.Frames.Columns, scan.Frames.Rows) < SmallestSide)
        {
            return null;
        }

        bool? inverted = scan.Inverted ?? scan.Frames.IsInverted;
        var search = new ShadowSearch(
            MeanLight(scan, sample, inverted == true, threads, cancellation),
            scan.HoldsIntensities
        );
        Candidate? best = search.Levels().Select(search.Try).OfType<Candidate>().MaxBy(candidate => candidate.Score);

        // In an inverted grey scale, the air round a body looks like a shadow round a field that is lightest in its middle.
        bool mayBeInverted = scan.HoldsIntensities && inverted is null;
        return best is null || (mayBeInverted && !search.IsDenserInside(best))
            ? null
            : best.Field.Shrunk(search.Penumbra(best));
    }

    private static Image2D MeanLight(
        Scan scan,
        int[] sample,
        bool inverted,
        int threads,
        CancellationToken cancellation
    )
    {
        FrameSource frames = scan.Frames;
        var mean = new Image2D(frames.Columns, frames.Rows);
        int workers = Math.Clamp(threads, 1, sample.Length);
        using var buffers = new Native.NativeBuffer((long)workers * frames.Pixels);
        double gain = (scan.HoldsIntensities && !inverted ? 1.0 : -1.0) / sample.Length;

        // Frames are added in their order, so that the sum does not depend on the threads.
        foreach (int[] batch in sample.Chunk(workers))
        {
            Workers.For(
                batch.Length,
                workers,
                (_, n) => ReadUnsigned(scan, batch[n], buffers.Span((long)n * frames.Pixels, frames.Pixels)),
                cancellation
            );
            for (int n = 0; n < batch.Length; n++)
            {
                Signals.Add(mean.Pixels, buffers.Span((long)n * frames.Pixels, frames.Pixels), gain);
            }
        }

        float fullScale =
            inverted && scan.HoldsIntensities ? -mean.Values.Where(float.IsFinite).DefaultIfEmpty().Min() : 0;
        float dark = scan.HoldsIntensities ? 0 : -ValueMeaning.LargestLineIntegral;
        foreach (ref float value in mean.Pixels)
        {
            value = float.IsFinite(value) ? value + fullScale : dark;
        }

        return mean;
    }

    // Counts above 32767 may have been stored as negative numbers. A dark field never leaves ones this large.
    private static void ReadUnsigned(Scan scan, int frame, Span<float> pixels)
    {
        const float Wrapped = -8192;
        const int Stride = 7;
        scan.Frames.Read(frame, pixels);
        bool hasWrapped = false;
        for (int n = 0; scan.Frames.IsInteger && n < pixels.Length; n += Stride)
        {
            hasWrapped |= pixels[n] < Wrapped;
        }

        foreach (ref float value in hasWrapped ? pixels : [])
        {
            value += value < 0 ? 1 << 16 : 0;
        }
    }

    // Andrew's monotone chain, for points that are sorted by row and then by column.
    private static List<Vector2> Hull(List<Vector2> points)
    {
        var hull = new List<Vector2>();
        foreach (IEnumerable<Vector2> side in (IEnumerable<Vector2>[])[points, Enumerable.Reverse(points)])
        {
            int start = hull.Count;
            foreach (Vector2 point in side)
            {
                while (hull.Count >= start + 2 && Vector2.Cross(hull[^1] - hull[^2], point - hull[^2]) <= 0)
                {
                    hull.RemoveAt(hull.Count - 1);
                }

                hull.Add(point);
            }

            hull.RemoveAt(hull.Count - 1);
        }

        return hull;
    }

    private double Depth(double value) => isIntensity ? -Math.Log(Math.Max(value, Darkest * brightest)) : -value;

    private double Depth(Vector2 at) =>
        Depth(
            light[
                Math.Clamp((int)Math.Round(at.X), 0, light.Columns - 1),
                Math.Clamp((int)Math.Round(at.Y), 0, light.Rows - 1)
            ]
        );

    private double MeanDepth(int left, int top, int side) =>
        Depth(Enumerable.Range(0, side * side).Average(n => (double)light[left + (n % side), top + (n / side)]));

    private IEnumerable<double> Levels()
    {
        int right = light.Columns - reach;
        int bottom = light.Rows - reach;
        double corner = Math.Max(
            Math.Max(MeanDepth(0, 0, reach), MeanDepth(right, 0, reach)),
            Math.Max(MeanDepth(0, bottom, reach), MeanDepth(right, bottom, reach))
        );
        corner = Math.Min(corner, Depth(brightest) + ((MostLevels + 1) * LevelStep));
        return Enumerable
            .Range(1, MostLevels)
            .Select(n => corner - (n * LevelStep))
            .TakeWhile(level => level > Depth(brightest) + (LevelStep / 4));
    }

    // Each row's first and last light pixel. A single hot pixel, row or column does not count.
    private List<Vector2> Ends(double level)
    {
        float least = (float)(isIntensity ? Math.Exp(-level) : -level);
        var ends = new List<Vector2>();
        for (int y = 0; y < light.Rows; y++)
        {
            Span<float> row = light.Row(y);
            Span<float> next = light.Row(2 * y < light.Rows ? y + 1 : y - 1);
            int first = 0;
            int last = light.Columns - 1;
            while (first < last && !(row[first] > least && next[first + 1] > least))
            {
                first++;
            }

            while (last > first && !(row[last] > least && next[last - 1] > least))
            {
                last--;
            }

            ends.AddRange(first < last ? [new(first, y), new(last, y)] : []);
        }

        return ends;
    }

    private Candidate? Try(double level)
    {
        List<Vector2> ends = Ends(level);
        if (ends.Count < SmallestSide)
        {
            return null;
        }

        // Where a dense body lies under the rim, nothing shows.
        List<Vector2> hull = Hull(ends);
        RimPoint[] rim = [.. Rim(hull).Where(point => Depth(point.Inside(reach)) < level)];
        RimPoint[] sharp = Array.FindAll(rim, IsSharp);
        bool isLongEnough = 4 * sharp.Length * reach >= Math.Min(light.Columns, light.Rows);
        if (!isLongEnough || sharp.Length < LeastSharpShare * rim.Length)
        {
            return null;
        }

        var field = Aperture.Polygon(
            light.Columns,
            light.Rows,
            [.. hull.Select(corner => ((double)corner.X, (double)corner.Y))]
        );
        bool isPlausible =
            field.Contains(light.Columns / 2, light.Rows / 2) && field.Area >= LeastOpenShare * light.Values.Length;
        return isPlausible ? new(field, sharp, sharp.Length - (3 * (rim.Length - sharp.Length))) : null;
    }

    // Evenly spaced points of the hull, apart from those on the detector's own edges.
    private IEnumerable<RimPoint> Rim(List<Vector2> hull)
    {
        float ahead = reach / 2f;
        for (int n = 0; n < hull.Count; n++)
        {
            Vector2 edge = hull[(n + 1) % hull.Count] - hull[n];
            Vector2 along = Vector2.Normalize(edge);
            for (; ahead < edge.Length(); ahead += reach)
            {
                var point = new RimPoint(hull[n] + (along * ahead), new(-along.Y, along.X));
                Vector2 outside = point.Inside(-1);
                if (
                    outside.X > -0.5
                    && outside.Y > -0.5
                    && outside.X < light.Columns - 0.5
                    && outside.Y < light.Rows - 0.5
                )
                {
                    yield return point;
                }
            }

            ahead -= edge.Length();
        }
    }

    private bool IsSharp(RimPoint point)
    {
        const double SteepestShadow = 0.3;
        double At(int reaches) => Depth(point.Inside(reaches * reach));

        double step = At(-1) - At(1);
        double fallInside = Math.Max(At(1) - At(3), 0);
        return step > LeastStep + (2 * fallInside) && Math.Abs(At(-3) - At(-1)) < SteepestShadow * step;
    }

    private bool IsDenserInside(Candidate candidate)
    {
        const double LeastExcess = 0.02;
        (int left, int top, int columns, int rows) = candidate.Field.Bounds;
        int side = Math.Max(Math.Min(columns, rows) / 4, 1);
        double[] rim = [.. candidate.Sharp.Select(point => Depth(point.Inside(reach))).Order()];
        return MeanDepth(left + ((columns - side) / 2), top + ((rows - side) / 2), side)
            > rim[rim.Length / 4] + LeastExcess;
    }

    // The pixels from the hull inward over which the light still rises faster than it does further in.
    private int Penumbra(Candidate candidate)
    {
        const double Level = 0.01;
        double Rise(int pixels) =>
            candidate.Sharp.Select(point => Depth(point.Inside(pixels)) - Depth(point.Inside(pixels + 1))).Median();

        double usual = Math.Max(2 * Rise(2 * reach), 0) + Level;
        return Enumerable.Range(0, 2 * reach).FirstOrDefault(pixels => Rise(pixels) < usual, 2 * reach);
    }

    private readonly record struct RimPoint(Vector2 At, Vector2 Inward)
    {
        public Vector2 Inside(int pixels) => At + (Inward * pixels);
    }

    private sealed record Candidate(Aperture Field, RimPoint[] Sharp, int Score);
}
