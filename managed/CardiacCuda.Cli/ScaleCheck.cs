using CardiacCuda.Imaging;

namespace CardiacCuda.Cli;

/// <summary>Notices a volume in HU whose frames came from a program with another scale for water.</summary>
internal static class ScaleCheck
{
    private const int MostSamples = 1 << 16;

    // In multiples of water: the densest thing of any body exceeds the first, and its bulk stays below the second.
    private const double LeastDensest = 0.35;
    private const double MostBulk = 4;

    public static IEnumerable<string> Warnings(Volume volume, double waterPerMm)
    {
        double[] densities = Sample(volume);
        Array.Sort(densities);
        double densest = densities[^1];
        double bulk = densities
            .Where(density => density > 0.1 * densities[^(1 + (densities.Length / 20))])
            .DefaultIfEmpty()
            .Median();
        if (densest is > 0 and < LeastDensest || bulk > MostBulk)
        {
            yield return $"Most of the object has {bulk * waterPerMm:G2}/mm, and water was taken to have {waterPerMm:G2}/mm; if the frames have another scale, give its value for water (--water MU).";
        }
    }

    private static double[] Sample(Volume volume)
    {
        Grid grid = volume.Grid;
        int step = (int)Math.Ceiling(Math.Cbrt((double)grid.Count / MostSamples));
        var densities = new List<double>();
        for (int z = grid.SizeZ / 2 % step; z < grid.SizeZ; z += step)
        {
            for (int y = grid.SizeY / 2 % step; y < grid.SizeY; y += step)
            {
                for (int x = grid.SizeX / 2 % step; x < grid.SizeX; x += step)
                {
                    densities.Add(1 + (volume[x, y, z] / 1000));
                }
            }
        }

        return [.. densities];
    }
}
