using System.Buffers.Binary;
using System.IO.Compression;
using System.Numerics;
using System.Runtime.InteropServices;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Images;

/// <summary>NIfTI-1 in one file. Its x and y point the other way from ours, which are DICOM's and ITK's.</summary>
internal static class Nifti
{
    private const int HeaderBytes = 348;
    private const int DataStart = 352;

    // Offsets of the header's fields.
    private const int Dim = 40,
        DataType = 70,
        BitsPerPixel = 72,
        PixelDim = 76,
        VoxelOffset = 108,
        Slope = 112,
        Intercept = 116,
        UnitCodes = 123,
        QuaternionCode = 252,
        AffineCode = 254,
        QuaternionB = 256,
        QuaternionOffset = 268,
        AffineRows = 280,
        Magic = 344;

    private static readonly short[] TypeCodes = [256, 2, 4, 512, 8, 768, 16, 64, 1024, 1280];
    private static readonly Matrix3 Flip = Matrix3.Diagonal(new(-1, -1, 1));

    public static DenseImage Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            bool compressed = file.ReadByte() == 0x1F;
            file.Position = 0;
            byte[] bytes = new byte[HeaderBytes];
            using (
                Stream? expanded = compressed ? new GZipStream(file, CompressionMode.Decompress, leaveOpen: true) : null
            )
            {
                (expanded ?? file).ReadExactly(bytes);
            }

            file.Position = 0;
            (ImageHeader header, long offset) = Parse(path, bytes);
            return new(
                path,
                header,
                file,
                offset,
                compressed ? stream => new GZipStream(stream, CompressionMode.Decompress) : null
            );
        }
        catch (Exception error)
        {
            file.Dispose();
            if (error is IOException or InvalidDataException or NotSupportedException)
            {
                throw InvalidInputException.In(
                    path,
                    "it is not a NIfTI file: its header is damaged or ends early.",
                    error
                );
            }

            throw;
        }
    }

    public static void Write(string path, ImageHeader header, int threads, Action<Stream> writeSamples)
    {
        if (header.Size.Max() > short.MaxValue)
        {
            throw InvalidInputException.In(
                path,
                $"NIfTI holds at most {short.MaxValue} samples along an axis; write .mha instead."
            );
        }

        byte[] bytes = new byte[DataStart];
        void Put<T>(int offset, params ReadOnlySpan<T> values)
            where T : struct => MemoryMarshal.AsBytes(values).CopyTo(bytes.AsSpan(offset));
        (Vector3D spacing, Vector3D origin) = (header.Spacing, Flip * header.Origin);
        Put(0, HeaderBytes);
        Put<short>(Dim, [(short)(header.IsFourD ? 4 : 3), .. header.Size.Select(size => (short)size), 1, 1, 1]);
        Put(DataType, TypeCodes[(int)header.Type]);
        Put(BitsPerPixel, (short)(8 * header.Type.Bytes()));
        Put(PixelDim, 1, (float)spacing.X, (float)spacing.Y, (float)spacing.Z, 1f / header.Size[3], 1, 1, 1);
        Put<float>(VoxelOffset, DataStart);
        Put(Slope, 1f);
        Put<byte>(UnitCodes, 2);
        Put<short>(QuaternionCode, 1, 1);
        Put(QuaternionB, 0f, 0f, 1f, (float)origin.X, (float)origin.Y, (float)origin.Z);
        Put(
            AffineRows,
            (float)-spacing.X,
            0,
            0,
            (float)origin.X,
            0,
            (float)-spacing.Y,
            0,
            (float)origin.Y,
            0,
            0,
            (float)spacing.Z,
            (float)origin.Z
        );
        Put(Magic, "n+1"u8);
        void Fill(Stream stream)
        {
            stream.Write(bytes);
            writeSamples(stream);
        }

        OutputFile.Write(
            path,
            InputFile.HasExtension(path, ".gz") ? file => ParallelGzip.Compress(file, threads, Fill) : Fill
        );
    }

    // The quaternion's first part is left out of the file, because its length is 1.
    private static Matrix3 Rotation(Vector3D q)
    {
        // As in the format's own library, what is left of rounding is 0: a half turn.
        const double Rounding = 1e-7;
        double squared = 1 - q.Dot(q);
        double first = squared < Rounding ? 0 : Math.Sqrt(squared);
        q = first == 0 ? q.Unit : q;
        var m = Matrix4x4.CreateFromQuaternion(new((float)q.X, (float)q.Y, (float)q.Z, (float)first));
        return Matrix3.FromColumns(new(m.M11, m.M12, m.M13), new(m.M21, m.M22, m.M23), new(m.M31, m.M32, m.M33));
    }

    // An sform may lead to an atlas of another size. The qform is the scanner's own, unless pixdim was left at 1.
    private static (bool UsesSform, string? Warning) Weigh(
        Matrix3 sform,
        Vector3D pixdim,
        int dimensions,
        bool hasQform
    )
    {
        Matrix3 steps = sform.Transposed;
        var sizes = new Vector3D(steps.A.Length, steps.B.Length, steps.C.Length);
        bool isStated = pixdim.X * pixdim.Y * pixdim.Z > 0;
        if (
            !isStated || Enumerable.Range(0, dimensions).All(axis => Math.Abs((sizes[axis] / pixdim[axis]) - 1) < 0.002)
        )
        {
            return (true, null);
        }

        bool usesSform = !hasQform || pixdim == new Vector3D(1, 1, 1);
        return (
            usesSform,
            $"its sform has voxels of {sizes} and its pixdim of {pixdim}; the {(usesSform ? "sform" : "qform with pixdim")} was used, so check the sizes."
        );
    }

    private static (ImageHeader, long) Parse(string path, byte[] bytes)
    {
        bool big = BinaryPrimitives.ReadInt32BigEndian(bytes) == HeaderBytes;
        short Short(int offset) =>
            big
                ? BinaryPrimitives.ReadInt16BigEndian(bytes.AsSpan(offset))
                : BinaryPrimitives.ReadInt16LittleEndian(bytes.AsSpan(offset));
        float Float(int offset) =>
            big
                ? BinaryPrimitives.ReadSingleBigEndian(bytes.AsSpan(offset))
                : BinaryPrimitives.ReadSingleLittleEndian(bytes.AsSpan(offset));
        Vector3D Vector(int offset, int step = 4) =>
            new(Float(offset), Float(offset + step), Float(offset + (2 * step)));
        if (!bytes.AsSpan(Magic).StartsWith("n+1"u8))
        {
            throw InvalidInputException.In(path, "it is not a single-file NIfTI-1 image.");
        }

        int[] size = [.. Enumerable.Range(1, 7).Select(axis => axis <= Short(Dim) ? Short(Dim + (2 * axis)) : 1)];
        int type = Array.IndexOf(TypeCodes, Short(DataType));
        if (type < 0 || size.Skip(4).Any(count => count > 1))
        {
            throw InvalidInputException.In(path, "only images of real numbers in up to four dimensions are supported.");
        }

        if (Short(Dim) is < 1 or > 7 || !float.IsFinite(Float(VoxelOffset)))
        {
            throw InvalidInputException.In(
                path,
                "its header is damaged: it has no number of dimensions or no start of the data."
            );
        }

        // Only the sign of pixdim[0] mirrors an axis.
        double Step(int axis) => axis <= Short(Dim) ? Math.Abs(Float(PixelDim + (4 * axis))) : 1;
        var spacing = new Vector3D(Step(1), Step(2), Step(3));
        Matrix3 axes = Flip * Matrix3.Diagonal(spacing);
        Vector3D origin = default;
        bool hasQform = Short(QuaternionCode) > 0;
        if (hasQform)
        {
            axes =
                Rotation(Vector(QuaternionB))
                * Matrix3.Diagonal(spacing with { Z = Float(PixelDim) < 0 ? -spacing.Z : spacing.Z });
            origin = Vector(QuaternionOffset);
        }

        string? warning = null;
        if (Short(AffineCode) > 0)
        {
            var affine = new Matrix3(Vector(AffineRows), Vector(AffineRows + 16), Vector(AffineRows + 32));
            (bool usesSform, warning) = Weigh(affine, spacing, Math.Min((int)Short(Dim), 3), hasQform);
            if (hasQform && affine.Determinant * axes.Determinant < 0)
            {
                warning ??= "its sform and its qform are mirror images; the sform was used, so check left and right.";
            }

            axes = usesSform ? affine : axes;
            origin = usesSform ? Vector(AffineRows + 12, 16) : origin;
        }

        double unit = (bytes[UnitCodes] & 7) switch
        {
            1 => 1000,
            3 => 0.001,
            _ => 1,
        };
        bool scaled = Float(Slope) != 0 && float.IsFinite(Float(Slope));
        float intercept = float.IsFinite(Float(Intercept)) ? Float(Intercept) : 0;
        return (
            new(size[..4], Flip * axes * unit, Flip * origin * unit, (SampleType)type)
            {
                BigEndian = big,
                Scale = scaled ? (Float(Slope), intercept) : (1, 0),
                Warning = warning,
            },
            (long)Math.Clamp(Float(VoxelOffset), DataStart, 1 << 30)
        );
    }
}
