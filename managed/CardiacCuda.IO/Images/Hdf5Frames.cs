using System.Reflection;
using CardiacCuda.Imaging;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace CardiacCuda.IO.Images;

/// <summary>Some frames of an HDF5 dataset of frames × rows × columns.</summary>
internal sealed class Hdf5Frames : FrameSource
{
    private readonly string path;
    private readonly NativeDataset dataset;
    private readonly int[] indices;
    private readonly SampleType type;
    private readonly Lock gate = new();
    private readonly H5DatasetAccess access;
    private readonly bool isBigEndian;

    public Hdf5Frames(string path, NativeDataset dataset, int[] indices)
        : base(
            indices.Length,
            (int)Math.Min(dataset.Space.Dimensions[^1], int.MaxValue),
            (int)Math.Min(dataset.Space.Dimensions[^2], int.MaxValue)
        )
    {
        const int CachedChunks = 4099;
        const ulong CachedBytes = 1 << 28;
        this.path = path;
        this.dataset = dataset;
        this.indices = indices;
        type = Hdf5Scan.TypeOf(path, dataset);

        // A chunk often spans several frames, and must not be expanded again for each.
        access = new(ChunkCache: new SimpleReadingChunkCache(CachedChunks, CachedBytes));
        isBigEndian = IsBigEndian(dataset);
    }

    /// <summary>The open file, where these frames close it.</summary>
    public IDisposable? Owned { get; init; }

    public override bool IsInteger => type.IsInteger();

    internal override string Source => path;

    /// <summary>The library hands over samples as they are stored, and keeps their byte order to itself.</summary>
    public static bool IsBigEndian(NativeDataset dataset)
    {
        object? type = typeof(NativeDataset)
            .GetProperty("InternalDataType", BindingFlags.NonPublic | BindingFlags.Instance)!
            .GetValue(dataset);
        object? bits = Type.GetType("PureHDF.VOL.Native.DatatypeMessage, PureHDF", throwOnError: true)!
            .GetProperty("BitField")!
            .GetValue(type);
        PropertyInfo order = Type.GetType("PureHDF.VOL.Native.IByteOrderAware, PureHDF", throwOnError: true)!
            .GetProperty("ByteOrder")!;

        // 0 is little-endian.
        return order.DeclaringType!.IsInstanceOfType(bits) && Convert.ToInt32(order.GetValue(bits)) != 0;
    }

    public override void Read(int frame, Span<float> pixels)
    {
        byte[] bytes = Bytes(frame);
        type.SwapBytes(isBigEndian ? bytes : []);
        type.ToFloats(bytes, pixels);
    }

    protected override void Dispose(bool disposing)
    {
        Owned?.Dispose();
        base.Dispose(disposing);
    }

    private byte[] Bytes(int frame) => Hdf5Scan.Guarded(path, () =>
        {
            byte[] bytes = new byte[checked(Pixels * type.Bytes())];
            bool isStack = dataset.Space.Rank == 3;
            Selection? one = isStack
                ? new HyperslabSelection(3, [(ulong)indices[frame], 0, 0], [1, (ulong)Rows, (ulong)Columns])
                : null;
            lock (gate)
            {
                dataset.Read(access, bytes.AsSpan(), one);
            }

            return bytes;
        });
}
