using System.Runtime.InteropServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO;

/// <summary>Volumes, 3-D and 4-D, as MetaImage (.mha, .mhd), NIfTI (.nii, .nii.gz), NRRD (.nrrd, .nhdr) or a folder of DICOM slices.</summary>
public static class VolumeFiles
{
    /// <summary>Writes the volume in the format of the path's extension. The file appears whole or not at all.</summary>
    /// <exception cref="InvalidInputException">The extension is unknown, or the folder cannot be written to.</exception>
    /// <exception cref="IOException">Writing failed, as on a full disk. An earlier file of that name is intact.</exception>
    public static void Save(this Volume volume, string path, CancellationToken cancellation = default) =>
        Write(path, volume, Environment.ProcessorCount, cancellation);

    /// <summary>Writes the volume as DICOM CT slices with new UIDs, a series for each phase. They replace those of an earlier volume in that folder.</summary>
    /// <param name="volume">In patient coordinates. HU are rounded to whole ones.</param>
    /// <param name="folder">Made where it is absent.</param>
    /// <param name="source">A scan that was read from DICOM, whose patient and study the series joins.</param>
    /// <param name="phase">The cardiac phase of a 3-D volume, from 0 to 1.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The folder cannot be written to, or a value is not finite.</exception>
    /// <exception cref="IOException">Writing failed, or the DICOM library could not be loaded.</exception>
    public static void SaveDicom(
        this Volume volume,
        string folder,
        Scan? source = null,
        double? phase = null,
        CancellationToken cancellation = default
    ) => DicomSeriesWriter.Write(volume, folder, source?.Study, phase, cancellation);

    /// <summary>Reads a volume. Axes that the file swaps or reverses are put in the world's order, and an oblique grid is resampled onto a straight one.</summary>
    /// <remarks>Doubts about the file are in the volume's <see cref="Volume.Report"/>.</remarks>
    /// <exception cref="InvalidInputException">The file cannot be read, or the volume does not fit into memory.</exception>
    public static Volume Load(string path, CancellationToken cancellation = default)
    {
        using var image = SliceImage.Open(path);
        image.PromiseSlicesInOrder();
        Matrix3 steps = image.Header.Axes.Transposed;
        int[] world = [steps.A.MainAxis, steps.B.MainAxis, steps.C.MainAxis];
        bool isOblique =
            world.Distinct().Count() < 3
            || Enumerable.Range(0, 3).Any(axis => Math.Abs(steps[axis].Unit[world[axis]]) < 1 - 1e-7);
        Volume volume = isOblique
            ? ObliqueImage.Resample(image, cancellation)
            : Straightened(image, world, cancellation);
        if (image.Header.Warning is string cause)
        {
            string warning = InvalidInputException.About(path, cause);
            volume.Report.Warn([warning]);
            InputFile.Warner.Value?.Invoke(warning);
        }

        return volume;
    }

    private static Volume Straightened(SliceImage image, int[] world, CancellationToken cancellation)
    {
        ImageHeader header = image.Header;
        Matrix3 steps = header.Axes.Transposed;

        int Size(int axis) => header.Size[Array.IndexOf(world, axis)];
        double Spacing(int axis) => steps[Array.IndexOf(world, axis)].Length;
        Vector3D centre =
            header.Origin
            + (header.Axes * new Vector3D(header.Size[0] - 1, header.Size[1] - 1, header.Size[2] - 1) * 0.5);
        var volume = new Volume(
            new(Size(0), Size(1), Size(2), new(Spacing(0), Spacing(1), Spacing(2)), centre),
            header.Size[3]
        );
        try
        {
            Fill(
                volume,
                image,
                [
                    .. Enumerable
                        .Range(0, 3)
                        .Select(axis => volume.Grid.Stride(world[axis]) * Math.Sign(steps[axis][world[axis]])),
                ],
                cancellation
            );
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    /// <summary>Refuses a path that no image can be written to, before any long work.</summary>
    internal static void CheckOutput(string path)
    {
        RequireKnownFormat(path);
        OutputFile.Check(path);
    }

    internal static void Write(string path, Volume volume, int threads, CancellationToken cancellation) =>
        Write(path, ImageHeader.Of(volume.Grid, volume.Bins), threads, stream =>
            WriteSamples(volume, stream, cancellation)
        );

    internal static void Write(string path, ImageHeader header, int threads, Action<Stream> writeSamples)
    {
        RequireKnownFormat(path);
        SliceImage.Write(path, header, threads, writeSamples);
    }

    internal static void WriteSamples(Volume volume, Stream stream, CancellationToken cancellation)
    {
        for (int slice = 0; slice < volume.Grid.SizeZ * volume.Bins; slice++)
        {
            foreach (Range rows in Rows(volume.Grid))
            {
                cancellation.ThrowIfCancellationRequested();
                stream.Write(
                    MemoryMarshal.AsBytes(volume.Slice(slice % volume.Grid.SizeZ, slice / volume.Grid.SizeZ)[rows])
                );
            }
        }
    }

    private static void RequireKnownFormat(string path)
    {
        if (!SliceImage.Handles(path))
        {
            throw InvalidInputException.In(
                path,
                $"the output's format follows its extension, which must be {SliceImage.Extensions}; a DICOM series goes to a folder whose name ends in /."
            );
        }
    }

    // Pieces small enough for a cancellation to be noticed soon.
    private static IEnumerable<Range> Rows(Grid grid)
    {
        const int Piece = 1 << 20;
        int count = grid.SizeX * grid.SizeY;
        return Enumerable
            .Range(0, Numbers.Blocks(count, Piece))
            .Select(n => (n * Piece)..(int)Math.Min((n + 1L) * Piece, count));
    }

    private static unsafe void Fill(Volume volume, SliceImage image, long[] strides, CancellationToken cancellation)
    {
        int[] size = image.Header.Size;
        float[] slice = new float[size[0] * size[1]];
        long first = Enumerable.Range(0, 3).Sum(axis => strides[axis] < 0 ? -strides[axis] * (size[axis] - 1) : 0);
        for (int index = 0; index < image.Header.Slices; index++)
        {
            cancellation.ThrowIfCancellationRequested();
            image.ReadSlice(index, slice);
            for (int y = 0; y < size[1]; y++)
            {
                float* row =
                    volume.Pointer(index / size[2]) + first + (index % size[2] * strides[2]) + (y * strides[1]);
                for (int x = 0; x < size[0]; x++)
                {
                    row[x * strides[0]] = slice[(y * size[0]) + x];
                }
            }
        }
    }
}
