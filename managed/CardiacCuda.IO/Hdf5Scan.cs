using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;
using PureHDF;
using PureHDF.VOL.Native;

namespace CardiacCuda.IO;

/// <summary>Frames in HDF5, with their dark and flat fields and their angles: NeXus's NXtomo, Data Exchange, or a file's only stack.</summary>
internal sealed class Hdf5Scan
{
    private const int DeepestGroup = 6;
    private const int MostObjects = 10000;
    private const ulong MostFrames = 1 << 24;

    // The values of NXtomo's image_key. 3 marks a frame as invalid.
    private const int Projection = 0;
    private const int FlatField = 1;
    private const int DarkField = 2;

    private readonly string path;
    private readonly NativeFile file;

    // By their paths in the file.
    private readonly Dictionary<string, NativeDataset> datasets = [];
    private int visited;

    private Hdf5Scan(string path, NativeFile file)
    {
        this.path = path;
        this.file = file;
        Collect(file, "", 0);
    }

    public static bool Handles(string path) =>
        InputFile.HasExtension(path, ".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5");

    public static StoredScan Open(string path)
    {
        // The library keeps a file open that it fails to open by name, and only by name does it find linked files.
        using (FileStream probe = InputFile.Open(path))
        {
            Guarded(path, () => H5File.Open(probe, leaveOpen: true)).Dispose();
        }

        NativeFile file = Guarded(path, () => H5File.OpenRead(path));
        try
        {
            return Guarded(path, () => new Hdf5Scan(path, file).Read());
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>The library has no exception of its own for damage.</summary>
    public static T Guarded<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not InvalidInputException)
        {
            throw InvalidInputException.In(
                path,
                $"it is not an HDF5 file, is damaged, or is stored in a way that is not supported ({error.GetBaseException().Message})",
                error
            );
        }
    }

    public static SampleType TypeOf(string path, NativeDataset dataset)
    {
        char kind = dataset.Type.Class switch
        {
            H5DataTypeClass.FloatingPoint => 'f',
            H5DataTypeClass.FixedPoint => dataset.Type.FixedPoint.IsSigned ? 'i' : 'u',
            H5DataTypeClass.Enumerated => 'i',
            _ => '?',
        };
        return Samples.Of(kind, dataset.Type.Size)
            ?? throw InvalidInputException.In(path, $"its dataset '{dataset.Name}' holds no real numbers.");
    }

    private static string Unit(NativeDataset dataset)
    {
        string? name = Array.Find(["units", "unit"], dataset.AttributeExists);
        return name is null ? "" : dataset.Attribute(name).Read<string>().Trim().ToLowerInvariant();
    }

    private void Collect(IH5Group group, string prefix, int depth)
    {
        foreach (IH5Object child in group.Children().TakeWhile(_ => visited++ < MostObjects))
        {
            if (child is NativeDataset dataset)
            {
                datasets[$"{prefix}/{child.Name}"] = dataset;
            }
            else if (child is IH5Group inner && depth < DeepestGroup)
            {
                Collect(inner, $"{prefix}/{child.Name}", depth + 1);
            }
        }
    }

    private string[] Ending(string suffix) =>
        [.. datasets.Keys.Where(name => name.EndsWith(suffix, StringComparison.Ordinal))];

    private StoredScan Read()
    {
        const string Key = "/instrument/detector/image_key";
        if (Ending(Key) is [_, ..] keys)
        {
            return NxTomo(Only(keys)[..^Key.Length]);
        }

        if (datasets.ContainsKey("/exchange/data"))
        {
            return DataExchange();
        }

        NativeDataset stack = Stack(Only([.. datasets.Keys.Where(name => datasets[name].Space.Rank == 3)]));
        return new(new Hdf5Frames(path, stack, All(stack)) { Owned = file });
    }

    private string Only(string[] names) =>
        names switch
        {
            [string only] => only,
            [] => throw InvalidInputException.In(
                path,
                "it holds no stack of frames: neither NXtomo, nor /exchange/data, nor a dataset of three dimensions."
            ),
            _ => throw InvalidInputException.In(
                path,
                $"it holds several scans or stacks ({string.Join(", ", names.Take(4))}), and it is not clear which is meant."
            ),
        };

    private StoredScan NxTomo(string entry)
    {
        NativeDataset stack = Stack($"{entry}/instrument/detector/data");

        double[] keys = OneEach(datasets[$"{entry}/instrument/detector/image_key"], stack);
        int[] With(int key) => Array.FindAll(All(stack), frame => keys[frame] == key);

        int[] projections = With(Projection);
        NativeDataset? angles = datasets.GetValueOrDefault($"{entry}/sample/rotation_angle");
        double[]? all = angles is null ? null : OneEach(angles, stack);
        var frames = new Hdf5Frames(path, stack, projections) { Owned = file };
        var scan = new StoredScan(frames)
        {
            Dark = Field(stack, With(DarkField)),
            Flat = Field(stack, With(FlatField)),
        };
        if (Length($"{entry}/instrument/detector/x_pixel_size") is > 0 and double across)
        {
            scan = scan with
            {
                PixelsToMm = GeometryFile.Centred(
                    frames.Columns,
                    frames.Rows,
                    across,
                    Length($"{entry}/instrument/detector/y_pixel_size") is > 0 and double down ? down : null
                ),
            };
        }

        return all is null ? scan : WithAngles(scan, Array.ConvertAll(projections, frame => all[frame]), Unit(angles!));
    }

    private StoredScan DataExchange()
    {
        Func<Image2D>? Whole(string name) => datasets.ContainsKey(name) ? Field(Stack(name), All(Stack(name))) : null;

        NativeDataset stack = Stack("/exchange/data");
        if (
            stack.AttributeExists("axes")
            && stack.Attribute("axes").Read<string>() is string axes
            && !axes.EndsWith("y:x", StringComparison.Ordinal)
        )
        {
            throw InvalidInputException.In(
                path,
                $"its axes are '{InputFile.Excerpt(axes)}', and frames must be stored one by one, as theta:y:x."
            );
        }

        var scan = new StoredScan(new Hdf5Frames(path, stack, All(stack)) { Owned = file })
        {
            Dark = Whole("/exchange/data_dark"),
            Flat = Whole("/exchange/data_white"),
        };
        return datasets.GetValueOrDefault("/exchange/theta") is NativeDataset theta
            ? WithAngles(scan, OneEach(theta, stack), Unit(theta))
            : scan;
    }

    private static StoredScan WithAngles(StoredScan scan, double[] angles, string unit)
    {
        (double[] degrees, string? warning) = FrameLists.InDegrees(angles, unit);
        return scan with { AnglesDegrees = degrees, Warnings = warning is null ? [] : [warning] };
    }

    private NativeDataset Stack(string name) =>
        datasets.GetValueOrDefault(name) is { Space.Dimensions: [_, _] or [<= MostFrames, _, _] } stack
            ? stack
            : throw InvalidInputException.In(path, $"its {name} is absent, or is no stack of frames.");

    private static int[] All(NativeDataset stack) =>
        [.. Enumerable.Range(0, stack.Space.Rank == 3 ? (int)stack.Space.Dimensions[0] : 1)];

    private Func<Image2D>? Field(NativeDataset stack, int[] frames)
    {
        Image2D Mean()
        {
            using var field = new Hdf5Frames(path, stack, frames);
            return field.Mean();
        }

        return frames.Length == 0 ? null : Mean;
    }

    private double? Length(string name) =>
        datasets.GetValueOrDefault(name) is NativeDataset length
        && Unit(length) is [_, ..] unit
        && Values(length) is [double value, ..]
            ? value * LengthUnit.Millimetres(unit, path)
            : null;

    private double[] OneEach(NativeDataset list, NativeDataset stack)
    {
        double[] values = Values(list);
        return values.Length == All(stack).Length
            ? values
            : throw InvalidInputException.In(
                path,
                $"its '{list.Name}' has {values.Length} values for {All(stack).Length} frames."
            );
    }

    private double[] Values(NativeDataset list)
    {
        SampleType type = TypeOf(path, list);
        double count = list.Space.Dimensions.Aggregate(1.0, (product, size) => product * size);
        byte[] bytes =
            count <= MostFrames
                ? new byte[(int)count * type.Bytes()]
                : throw InvalidInputException.In(path, $"its '{list.Name}' is too long for a list.");
        list.Read(bytes.AsSpan());
        type.SwapBytes(Hdf5Frames.IsBigEndian(list) ? bytes : []);
        return type.ToDoubles(bytes);
    }
}
