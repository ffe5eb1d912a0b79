using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reports;

/// <summary>A volume as a report carries it: small enough for a browser, in 12 bits, and compressed.</summary>
internal static class PackedImage
{
    private const int MostVoxels = 1 << 24,
        LongestSide = 1024,
        Levels = 4095;

    /// <summary>The viewer's world has x to the right and y to the front, as NIfTI's has.</summary>
    public static Vector3D ToViewer(Vector3D point) => new(-point.X, -point.Y, point.Z);

    public static JsonObject Of(Volume whole, int threads)
    {
        using Volume? reduced = Reduced(whole, threads);
        Volume volume = reduced ?? whole;
        Grid grid = volume.Grid;
        (float low, float high) = Range(volume);
        float step = Math.Max((high - low) / Levels, 1e-30f);
        long[] counts = new long[Levels + 1];
        ushort[] levels = new ushort[grid.SizeX * grid.SizeY];
        using var packed = new MemoryStream();
        using (var zip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            for (int slice = 0; slice < grid.SizeZ * volume.Bins; slice++)
            {
                Span<float> values = volume.Slice(slice % grid.SizeZ, slice / grid.SizeZ);
                for (int n = 0; n < levels.Length; n++)
                {
                    counts[
                        levels[n] = (ushort)(
                            float.IsFinite(values[n]) ? Math.Min(((values[n] - low) / step) + 0.5f, Levels) : 0
                        )
                    ]++;
                }

                zip.Write(MemoryMarshal.AsBytes(levels.AsSpan()));
            }
        }

        // What lies outside the field of view has one value, and must not decide the window.
        counts[Array.IndexOf(counts, counts.Max())] = 1;
        double Quantile(double share)
        {
            double left = share * counts.Sum();
            return low + (step * Array.FindIndex(counts, count => (left -= count) <= 0));
        }

        static JsonArray Numbers(params double[] values) => new([.. values.Select(value => JsonValue.Create(value))]);
        return new()
        {
            ["size"] = Numbers(grid.SizeX, grid.SizeY, grid.SizeZ, volume.Bins),
            ["steps"] = Numbers(ToViewer(grid.SpacingMm).ToArray()),
            ["origin"] = Numbers(ToViewer(grid.Origin).ToArray()),
            ["scale"] = Numbers(low, step),
            ["window"] = Numbers(Quantile(0.05), Quantile(0.999)),
            ["bright"] = Numbers(Quantile(0.97), Quantile(0.9999)),
            ["isReduced"] = reduced is not null,
            ["voxels"] = Convert.ToBase64String(packed.ToArray()),
        };
    }

    private static (float Low, float High) Range(Volume volume)
    {
        (float low, float high) = (float.MaxValue, float.MinValue);
        for (int slice = 0; slice < volume.Grid.SizeZ * volume.Bins; slice++)
        {
            foreach (float value in volume.Slice(slice % volume.Grid.SizeZ, slice / volume.Grid.SizeZ))
            {
                (low, high) = float.IsFinite(value)
                    ? (float.MinNative(low, value), float.MaxNative(high, value))
                    : (low, high);
            }
        }

        return low <= high ? (low, high) : (0, 0);
    }

    private static Volume? Reduced(Volume volume, int threads)
    {
        Grid grid = volume.Grid;
        double excess = (double)grid.Count * volume.Bins / MostVoxels;
        double factor = Math.Max(
            Math.Pow(excess, grid.SizeZ > 1 ? 1.0 / 3 : 0.5),
            (double)Math.Max(grid.SizeX, Math.Max(grid.SizeY, grid.SizeZ)) / LongestSide
        );
        if (factor <= 1 + 1e-9)
        {
            return null;
        }

        int Size(int axis) => (int)Math.Max((grid.Size(axis) / factor) + 1e-6, 1);
        Vector3D spacing = grid.SpacingMm.Times(
            new Vector3D(grid.SizeX, grid.SizeY, grid.SizeZ).Over(new(Size(0), Size(1), Size(2)))
        );
        var reduced = new Volume(new(Size(0), Size(1), Size(2), spacing, grid.CenterMm), volume.Bins);
        for (int bin = 0; bin < volume.Bins; bin++)
        {
            reduced.Paste(bin, volume, bin, threads);
        }

        return reduced;
    }
}
