using System.Runtime.CompilerServices;
using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Blurs a volume and puts it on another grid in one step, one axis after another.</summary>
internal static class GaussianResampler
{
    /// <summary>The Gaussian is widened where the source's voxels are too coarse for it. Edges are repeated.</summary>
    public static Volume Resample(Volume source, int bin, Grid target, double sigmaMm, int threads)
    {
        Grid grid = source.Grid;
        Taps[][] taps = [.. Enumerable.Range(0, 3).Select(axis => TapsAlong(axis, grid, target, sigmaMm))];
        float[][] planes = [.. Enumerable.Range(0, threads).Select(_ => Array.Empty<float>())];
        var result = new Volume(target);
        Workers.For(target.SizeZ, threads, (worker, z) =>
        {
            if (planes[worker].Length == 0)
            {
                planes[worker] = new float[grid.SizeX * grid.SizeY];
            }

            float[] plane = planes[worker];
            Array.Clear(plane);
            foreach ((int n, float weight) in taps[2][z].Weights.Index())
            {
                Signals.Add(plane, source.Slice(taps[2][z].First + n, bin), weight);
            }

            ResamplePlane(plane, grid.SizeX, taps[0], taps[1], result.Slice(z));
        });
        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ResamplePlane(float[] plane, int columns, Taps[] alongX, Taps[] alongY, Span<float> result)
    {
        float[] row = new float[columns];
        for (int y = 0; y < alongY.Length; y++)
        {
            Array.Clear(row);
            for (int n = 0; n < alongY[y].Weights.Length; n++)
            {
                Signals.Add(row, plane.AsSpan((alongY[y].First + n) * columns, columns), alongY[y].Weights[n]);
            }

            for (int x = 0; x < alongX.Length; x++)
            {
                float[] weights = alongX[x].Weights;
                ReadOnlySpan<float> values = row.AsSpan(alongX[x].First, weights.Length);
                float sum = 0;
                for (int n = 0; n < weights.Length; n++)
                {
                    sum += weights[n] * values[n];
                }

                result[(y * alongX.Length) + x] = sum;
            }
        }
    }

    private static Taps[] TapsAlong(int axis, Grid source, Grid target, double sigmaMm)
    {
        const double LeastSigma = 0.6;
        const double ReachInSigmas = 3;
        double sigma = Math.Max(sigmaMm / source.SpacingMm[axis], LeastSigma);
        int lastVoxel = source.Size(axis) - 1;
        var taps = new Taps[target.Size(axis)];
        for (int n = 0; n < taps.Length; n++)
        {
            double centre = Math.Clamp(source.IndexOf(target.Position(n, n, n))[axis], 0, lastVoxel);
            int first = Math.Max((int)Math.Ceiling(centre - (ReachInSigmas * sigma)), 0);
            int last = Math.Min((int)Math.Floor(centre + (ReachInSigmas * sigma)), lastVoxel);
            double[] weights =
            [
                .. Enumerable
                    .Range(first, last - first + 1)
                    .Select(voxel => Math.Exp(-0.5 * Numbers.Square((voxel - centre) / sigma))),
            ];
            double sum = weights.Sum();
            taps[n] = new(first, Array.ConvertAll(weights, weight => (float)(weight / sum)));
        }

        return taps;
    }

    private readonly record struct Taps(int First, float[] Weights);
}
