namespace CardiacCuda.Tests.Support;

internal static class Measures
{
    public static IEnumerable<(Vector3D Position, float Value)> Ball(
        this Volume volume,
        Vector3D centre,
        double radius,
        int bin = 0
    )
    {
        Grid grid = volume.Grid;
        IEnumerable<int> Range(int axis) =>
            Enumerable
                .Range(0, grid.Size(axis))
                .Where(n => Math.Abs(n - grid.IndexOf(centre)[axis]) * grid.SpacingMm[axis] <= radius)
                .ToArray();
        (IEnumerable<int> xs, IEnumerable<int> ys) = (Range(0), Range(1));
        return from z in Range(2)
            from y in ys
            from x in xs
            where (grid.Position(x, y, z) - centre).Length <= radius
            select (grid.Position(x, y, z), volume[x, y, z, bin]);
    }

    public static double Mean(this Volume volume, Vector3D centre, double radius, int bin = 0) =>
        volume.Ball(centre, radius, bin).Average(voxel => (double)voxel.Value);

    public static float[] ToArray(this Volume volume, int? bin = null) =>
        [
            .. Enumerable
                .Range(bin * volume.Grid.SizeZ ?? 0, volume.Grid.SizeZ * (bin is null ? volume.Bins : 1))
                .SelectMany(n => volume.Slice(n % volume.Grid.SizeZ, n / volume.Grid.SizeZ).ToArray()),
        ];

    public static double Rms(IEnumerable<float> a, IEnumerable<float> b) =>
        Math.Sqrt(a.Zip(b, (x, y) => ((double)x - y) * (x - y)).Average());

    public static double Rms(this Volume a, Volume b)
    {
        Assert.Equal((a.Grid.Count, a.Bins), (b.Grid.Count, b.Bins));
        return Rms(a.ToArray(), b.ToArray());
    }

    /// <summary>Within a ball round the origin, where the heart is.</summary>
    public static double Rms(this Volume a, Volume b, double radius, int binA = 0, int binB = 0) =>
        Rms(
            a.Ball(default, radius, binA).Select(voxel => voxel.Value),
            b.Ball(default, radius, binB).Select(voxel => voxel.Value)
        );

    /// <summary>The largest difference, relative to the largest expected value.</summary>
    public static double RelativeError(IReadOnlyList<double> expected, IReadOnlyList<float> actual)
    {
        Assert.Equal(expected.Count, actual.Count);
        Assert.DoesNotContain(actual, float.IsNaN);
        return expected.Zip(actual, (x, y) => Math.Abs(x - y)).Max() / expected.Max(Math.Abs);
    }

    public static void AssertRefused(Action action, params string[] words)
    {
        string message = Assert.Throws<InvalidInputException>(action).Message;
        Assert.All(words, word => Assert.Contains(word, message));
    }

    public static float[] Noise(int count, int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => random.NextSingle())];
    }
}
