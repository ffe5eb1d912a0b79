using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Images;

/// <summary>Puts an image whose axes are turned or sheared onto a grid along the world's axes, by trilinear interpolation.</summary>
internal static class ObliqueImage
{
    /// <summary>The grid holds the whole image. What lies outside the image gets its lowest value, which is usually air.</summary>
    public static Volume Resample(SliceImage image, CancellationToken cancellation)
    {
        ImageHeader header = image.Header;
        var indices = new Grid(header.Size[0], header.Size[1], header.Size[2], new(1, 1, 1), Last(header) * 0.5);
        Grid grid = Covering(header, image.Path);
        using var stored = new Volume(indices);
        var volume = new Volume(grid, header.Size[3]);
        try
        {
            for (int bin = 0; bin < volume.Bins; bin++)
            {
                float lowest = ReadPhase(image, bin, stored, cancellation);
                int own = bin;
                Workers.For(
                    grid.SizeZ,
                    Environment.ProcessorCount,
                    (_, z) => Fill(volume, z, own, stored, header, lowest),
                    cancellation
                );
            }

            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    private static Vector3D Last(ImageHeader header) => new(header.Size[0] - 1, header.Size[1] - 1, header.Size[2] - 1);

    // A step along a world axis is as long as moves the image's index by 1.
    private static Grid Covering(ImageHeader header, string path)
    {
        Matrix3 perMm = header.Axes.Inverse.Transposed;
        var spacing = new Vector3D(1 / perMm.A.Length, 1 / perMm.B.Length, 1 / perMm.C.Length);
        int Size(int axis)
        {
            double extent = Enumerable.Range(0, 3).Sum(own => Math.Abs(header.Axes[axis][own]) * Last(header)[own]);
            double size = Math.Round(extent / spacing[axis]) + 1;
            return size <= Grid.LargestSize
                ? (int)size
                : throw InvalidInputException.In(path, "its axes are nearly in one plane.");
        }

        return new(Size(0), Size(1), Size(2), spacing, header.Origin + (header.Axes * Last(header) * 0.5));
    }

    private static float ReadPhase(SliceImage image, int bin, Volume stored, CancellationToken cancellation)
    {
        float lowest = float.MaxValue;
        for (int z = 0; z < stored.Grid.SizeZ; z++)
        {
            cancellation.ThrowIfCancellationRequested();
            image.ReadSlice(((long)bin * stored.Grid.SizeZ) + z, stored.Slice(z));
            foreach (float value in stored.Slice(z))
            {
                lowest = value < lowest ? value : lowest;
            }
        }

        return lowest;
    }

    private static void Fill(Volume volume, int z, int bin, Volume stored, ImageHeader header, float outside)
    {
        Grid grid = volume.Grid;
        Matrix3 toIndex = header.Axes.Inverse;
        Vector3D middle = Last(header) * 0.5;
        Vector3D step = toIndex * new Vector3D(grid.SpacingMm.X, 0, 0);
        for (int y = 0; y < grid.SizeY; y++)
        {
            Vector3D index = toIndex * (grid.Position(0, y, z) - header.Origin);
            foreach (ref float value in volume.Slice(z, bin).Slice(y * grid.SizeX, grid.SizeX))
            {
                Vector3D off = index - middle;
                bool isInside =
                    Math.Abs(off.X) <= middle.X + 0.5
                    && Math.Abs(off.Y) <= middle.Y + 0.5
                    && Math.Abs(off.Z) <= middle.Z + 0.5;
                value = isInside ? stored.At(index, 0) : outside;
                index += step;
            }
        }
    }
}
