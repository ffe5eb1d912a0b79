using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>A bright chamber, roughly.</summary>
/// <param name="Inside">A place that is in its blood in every phase.</param>
/// <param name="Axis">From its base to its apex.</param>
/// <param name="Wall">The value of its wall.</param>
/// <param name="Blood">And of its blood.</param>
/// <param name="Score">How much it is like a left ventricle.</param>
internal sealed record Chamber(Vector3D Inside, Vector3D Axis, double Wall, double Blood, double Score);

/// <summary>Finds the left ventricle: of the bright chambers, the one that is most like an ellipsoid and pumps the most.</summary>
/// <remarks>The right ventricle is a crescent, an atrium pumps little, and the aorta and the spine do not. No orientation is assumed.</remarks>
internal sealed class VentricleFinder : IDisposable
{
    private const double VoxelMm = 3;
    private const int Seeds = 10;
    private const double SeedDistanceMm = 18;
    private const double CloseMm = 2;

    private static readonly Vector3D[] Rays =
    [
        .. Enumerable
            .Range(0, 160)
            .Select(n => (Z: 1 - ((n + 0.5) / 80), Turn: n * 2.399963))
            .Select(ray => new Vector3D(
                Math.Sqrt(1 - (ray.Z * ray.Z)) * Math.Cos(ray.Turn),
                Math.Sqrt(1 - (ray.Z * ray.Z)) * Math.Sin(ray.Turn),
                ray.Z
            )),
    ];

    private readonly Volume coarse;
    private readonly float[] low;
    private readonly float[] high;

    public VentricleFinder(Volume volume, int threads)
    {
        Grid fine = volume.Grid;
        int Size(int axis) =>
            (int)Math.Clamp(fine.Size(axis) * fine.SpacingMm[axis] / VoxelMm, 1, Math.Min(fine.Size(axis), 200));
        coarse = new(
            new(
                Size(0),
                Size(1),
                Size(2),
                fine.SpacingMm.Times(new(fine.SizeX, fine.SizeY, fine.SizeZ)).Over(new(Size(0), Size(1), Size(2))),
                fine.CenterMm
            ),
            volume.Bins
        );
        (low, high) = (new float[coarse.Grid.Count], new float[coarse.Grid.Count]);
        for (int bin = 0; bin < volume.Bins; bin++)
        {
            coarse.Paste(bin, volume, bin, threads);
            for (int z = 0, n = 0; z < coarse.Grid.SizeZ; z++)
            {
                foreach (float value in coarse.Slice(z, bin))
                {
                    (low[n], high[n]) = bin == 0 ? (value, value) : (Math.Min(low[n], value), Math.Max(high[n], value));
                    n++;
                }
            }
        }
    }

    public bool IsFinite => Array.TrueForAll(low, float.IsFinite) && Array.TrueForAll(high, float.IsFinite);

    /// <summary>Null when no bright chamber pumps.</summary>
    public Chamber? Find(int threads, CancellationToken cancellation)
    {
        // Seeds lie deep in what is bright in every phase.
        float[] deep = Blurred(low, 6);
        float[] keys = [.. deep];
        int[] order = [.. Enumerable.Range(0, deep.Length)];
        Array.Sort(keys, order);
        float[] moving = Blurred(high.Minus(low), 15);
        float least = 0.3f * moving.Max();
        var seeds = new List<Vector3D>();
        for (int n = order.Length - 1; n >= 0 && seeds.Count < Seeds; n--)
        {
            Vector3D place = Position(order[n]);
            seeds.AddRange(
                moving[order[n]] < least || seeds.Exists(seed => (seed - place).Length < SeedDistanceMm) ? [] : [place]
            );
        }

        var chambers = new Chamber?[seeds.Count];
        Workers.For(seeds.Count, threads, (_, n) => chambers[n] = Describe(seeds[n]), cancellation);
        return chambers.OfType<Chamber>().MaxBy(chamber => chamber.Score);
    }

    /// <summary>The values of the blood at a place, and of the wall that moves in and out of it nearby. Null when none does.</summary>
    public (double Wall, double Blood)? Levels(Vector3D seed)
    {
        double blood = Enumerable
            .Range(0, coarse.Bins)
            .SelectMany(bin => Rays.Where((_, n) => n % 8 == 0).Select(ray => (double)coarse.At(seed + (ray * 4), bin)))
            .Median();
        (Range xs, Range ys, Range zs) = (Near(seed, 0), Near(seed, 1), Near(seed, 2));
        var passed = new List<float>();
        for (int z = zs.Start.Value; z < zs.End.Value; z++)
        {
            for (int y = ys.Start.Value; y < ys.End.Value; y++)
            {
                for (
                    int start = ((z * coarse.Grid.SizeY) + y) * coarse.Grid.SizeX, n = start + xs.Start.Value;
                    n < start + xs.End.Value;
                    n++
                )
                {
                    passed.AddRange(Math.Abs(high[n] - blood) < 0.3 * (high[n] - low[n]) ? [low[n]] : []);
                }
            }
        }

        // Most of these voxels never hold wall alone. About a millilitre does.
        passed.Sort();
        return passed.Count >= 40 ? (passed[Math.Min(passed.Count / 4, 40)], blood) : null;
    }

    public void Dispose() => coarse.Dispose();

    private Range Near(Vector3D seed, int axis) => coarse.Grid.Inside(Grid.Cube(1, 90, seed), axis);

    private Vector3D Position(int n) =>
        coarse.Grid.Position(
            n % coarse.Grid.SizeX,
            n / coarse.Grid.SizeX % coarse.Grid.SizeY,
            n / coarse.Grid.SizeX / coarse.Grid.SizeY
        );

    private Chamber? Describe(Vector3D seed)
    {
        if (Levels(seed) is not (double wall, double blood))
        {
            return null;
        }

        double[] Distances(int bin) =>
            Array.ConvertAll(Rays, ray =>
                new BloodPool(coarse, bin, wall, blood).Edges(seed, ray).FirstOrDefault(BloodPool.LongestRayMm)
            );
        Vector3D[] Points(double[] distances) => [.. Rays.Zip(distances, (ray, distance) => seed + (ray * distance))];
        double[][] rays = [.. Enumerable.Range(0, coarse.Bins).Select(Distances)];
        (double[] full, double[] empty) = (rays.MaxBy(Numbers.Median)!, rays.MinBy(Numbers.Median)!);
        if (Ellipsoid.Fit(Points(full), seed) is not Ellipsoid shape || shape.VolumeMl is < 3 or > 900)
        {
            return null;
        }

        // The base is the end that is cut off or open, and that moves the more.
        Vector3D[] points = Points(full);
        Vector3D axis = shape.LongAxis;
        double[] fits = Array.ConvertAll(points, point => Math.Abs(shape.Miss(point)) < CloseMm ? 1.0 : 0);
        double Likeness(int side) =>
            Enumerable
                .Range(0, Rays.Length)
                .Where(n => side * Rays[n].Dot(axis) > 0.6)
                .Average(n => 1 - fits[n] + (0.03 * Math.Clamp(full[n] - empty[n], 0, 15)));
        axis *= Likeness(1) > Likeness(-1) ? -1 : 1;
        double stroke =
            Enumerable.Range(0, Rays.Length).Sum(n => fits[n] * (Math.Pow(full[n], 3) - Math.Pow(empty[n], 3)))
            * 4
            * Math.PI
            / 3
            / Rays.Length
            / 1000;
        return stroke > 0.02 * shape.VolumeMl
            ? new(
                shape.Centre + (axis * (0.15 * shape.Reach(axis))),
                axis,
                wall,
                blood,
                stroke * Math.Pow(fits.Average(), 2) * (blood - wall)
            )
            : null;
    }

    private float[] Blurred(float[] values, double sigmaMm)
    {
        Grid grid = coarse.Grid;
        for (int axis = 0; axis < 3; axis++)
        {
            // The fastest axis is smoothed and becomes the slowest, so three rounds restore the order.
            (int size, float[] taps, float[] turned) = (
                grid.Size(axis),
                Signals.Gaussian(sigmaMm / grid.SpacingMm[axis]),
                new float[values.Length]
            );
            for (int line = 0, lines = values.Length / size; line < lines; line++)
            {
                float[] smooth = Signals.Convolve(values.AsSpan(line * size, size), taps);
                for (int n = 0; n < size; n++)
                {
                    turned[(n * lines) + line] = smooth[n];
                }
            }

            values = turned;
        }

        return values;
    }
}
