using System.Reflection;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;
using CardiacCuda.IO.Text;
using PureHDF;
using PureHDF.Filters;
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
    private readonly Dictionary<string, NativeDataset> stacks = [];
    private readonly Dictionary<string, IH5Group> groups = [];
    private int visited;

    static Hdf5Scan()
    {
        H5Filter.Register(new Hdf5Lzf());
        H5Filter.Register(new Hdf5Zstandard());
    }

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
        // The library keeps a file open that it fails to open by name, and only by a full name does it find linked files.
        using (FileStream probe = InputFile.Open(path))
        {
            Guarded(path, () => H5File.Open(probe, leaveOpen: true)).Dispose();
        }

        NativeFile file = Guarded(path, () => H5File.OpenRead(Path.GetFullPath(path)));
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
        // The library trusts a parent's cached copy of a group's table, which is out of date once the group links to another file.
        typeof(NativeGroup)
            .GetField("_scratchPad", BindingFlags.NonPublic | BindingFlags.Instance)!
            .SetValue(group, null);
        groups[prefix] = group;
        foreach (IH5Object child in group.Children().TakeWhile(_ => visited++ < MostObjects))
        {
            if (child is NativeDataset { Space.Rank: 3 } stack)
            {
                stacks[$"{prefix}/{child.Name}"] = stack;
            }
            else if (child is IH5Group inner && depth < DeepestGroup)
            {
                Collect(inner, $"{prefix}/{child.Name}", depth + 1);
            }
        }
    }

    // A link into another file is listed under its target's name, so datasets are looked up by their own.
    private IH5Object? Link(string name)
    {
        int slash = name.LastIndexOf('/');
        string own = name[(slash + 1)..];
        return groups.TryGetValue(name[..slash], out IH5Group? group) && group.LinkExists(own) ? group.Get(own) : null;
    }

    private NativeDataset? Find(string name) => Link(name) as NativeDataset;

    private StoredScan Read()
    {
        string[] keyed =
        [
            .. groups.Keys.Where(group => Find($"{group}/image_key") is not null && Link($"{group}/data") is not null),
        ];
        if (keyed.Length > 0)
        {
            // An entry's group of data only links to what its detector holds.
            string[] detectors = Array.FindAll(keyed, group =>
                group.Contains("/instrument/", StringComparison.Ordinal)
            );
            return NxTomo(Only(detectors.Length > 0 ? detectors : keyed));
        }

        if (Link("/exchange/data") is not null)
        {
            return DataExchange();
        }

        NativeDataset stack = Stack(stacks[Only([.. stacks.Keys])], "stack");
        return new(Frames(stack, All(stack), file));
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

    private StoredScan NxTomo(string detector)
    {
        int instrument = detector.LastIndexOf("/instrument/", StringComparison.Ordinal);
        string entry = detector[..Math.Max(instrument >= 0 ? instrument : detector.LastIndexOf('/'), 0)];
        NativeDataset stack = Stack($"{detector}/data");

        // The ESRF's own key also marks the frames that only check the alignment, with -1.
        double[] keys = OneEach(Find($"{detector}/image_key_control") ?? Find($"{detector}/image_key")!, stack);
        int[] With(int key) => Array.FindAll(All(stack), frame => keys[frame] == key);

        int[] projections = With(Projection);
        NativeDataset? angles = Find($"{entry}/sample/rotation_angle") ?? Find($"{entry}/data/rotation_angle");
        double[]? all = angles is null ? null : OneEach(angles, stack);
        Hdf5Frames frames = Frames(stack, projections, file);
        var scan = new StoredScan(frames)
        {
            Dark = Field(stack, With(DarkField)),
            Flat = Field(stack, With(FlatField)),
        };
        if (Length($"{detector}/x_pixel_size") is > 0 and double across)
        {
            scan = scan with
            {
                PixelsToMm = GeometryFile.Centred(
                    frames.Columns,
                    frames.Rows,
                    across,
                    Length($"{detector}/y_pixel_size") is > 0 and double down ? down : null
                ),
            };
        }

        return all is null ? scan : WithAngles(scan, Array.ConvertAll(projections, frame => all[frame]), Unit(angles!));
    }

    private StoredScan DataExchange()
    {
        Func<Image2D>? Whole(string name) => Link(name) is not null ? Field(Stack(name), All(Stack(name))) : null;

        NativeDataset stack = Stack("/exchange/data");
        var scan = new StoredScan(Frames(stack, All(stack), file))
        {
            Dark = Whole("/exchange/data_dark"),
            Flat = Whole("/exchange/data_white"),
        };
        return Find("/exchange/theta") is NativeDataset theta
            ? WithAngles(scan, OneEach(theta, stack), Unit(theta))
            : scan;
    }

    // Data Exchange names a stack's axes where they are not theta:y:x.
    private bool IsSinograms(NativeDataset stack)
    {
        string axes =
            stack.Space.Rank == 3 && stack.AttributeExists("axes") ? stack.Attribute("axes").Read<string>() : "";
        return axes.Split(':') switch
        {
            ["y", _, "x"] => true,
            ["x", _, _] or [_, "x", _] => throw InvalidInputException.In(
                path,
                $"its axes are '{InputFile.Excerpt(axes)}', and only theta:y:x and y:theta:x are supported."
            ),
            _ => false,
        };
    }

    private static StoredScan WithAngles(StoredScan scan, double[] angles, string unit)
    {
        (double[] degrees, string? warning) = FrameLists.InDegrees(angles, unit);
        return scan with { AnglesDegrees = degrees, Warnings = warning is null ? [] : [warning] };
    }

    private Hdf5Frames Frames(NativeDataset stack, int[] indices, IDisposable? owned) =>
        new(path, stack, indices, IsSinograms(stack)) { Owned = owned };

    private NativeDataset Stack(string name) => Stack(Find(name), name);

    private NativeDataset Stack(NativeDataset? dataset, string name) =>
        dataset is { Space.Dimensions: [_, _] or [<= MostFrames, <= MostFrames, _] }
            ? dataset
            : throw InvalidInputException.In(
                path,
                $"its {name} is no stack of frames, or links to a file that is absent."
            );

    private int[] All(NativeDataset stack)
    {
        int axis = IsSinograms(stack) ? 1 : 0;
        return [.. Enumerable.Range(0, stack.Space.Rank == 3 ? (int)stack.Space.Dimensions[axis] : 1)];
    }

    private Func<Image2D>? Field(NativeDataset stack, int[] frames)
    {
        Image2D Mean()
        {
            using Hdf5Frames field = Frames(stack, frames, null);
            return field.Mean();
        }

        return frames.Length == 0 ? null : Mean;
    }

    private double? Length(string name) =>
        Find(name) is NativeDataset length && Unit(length) is [_, ..] unit && Values(length) is [double value, ..]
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
        Hdf5Frames.ReadStored(list, default, bytes, null);
        type.SwapBytes(Hdf5Frames.IsBigEndian(list) ? bytes : []);
        return type.ToDoubles(bytes);
    }
}
