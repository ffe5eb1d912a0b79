using System.Reflection;
using System.Runtime.InteropServices;
using CardiacCuda.Imaging;
using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace CardiacCuda.IO.Images;

/// <summary>Some frames of an HDF5 dataset of frames × rows × columns, or of sinograms: rows × frames × columns.</summary>
internal sealed class Hdf5Frames : FrameSource
{
    /// <summary>The bytes beyond a chunk's samples that a filter may have to return.</summary>
    public const int ChecksumRoom = 64;

    private readonly string path;
    private readonly NativeDataset dataset;
    private readonly int[] indices;
    private readonly SampleType type;
    private readonly Lock gate = new();
    private readonly H5DatasetAccess access;
    private readonly bool isBigEndian;
    private readonly bool isSinograms;

    public Hdf5Frames(string path, NativeDataset dataset, int[] indices, bool isSinograms = false)
        : base(
            indices.Length,
            (int)Math.Min(dataset.Space.Dimensions[^1], int.MaxValue),
            (int)Math.Min(dataset.Space.Dimensions[isSinograms ? 0 : ^2], int.MaxValue)
        )
    {
        const int CachedChunks = 4099;
        const ulong CachedBytes = 1 << 28;
        this.path = path;
        this.dataset = dataset;
        this.indices = indices;
        this.isSinograms = isSinograms;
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

    /// <summary>Samples as they are stored. A virtual dataset gives them only in words of their own size.</summary>
    public static void ReadStored(NativeDataset dataset, H5DatasetAccess access, Span<byte> bytes, Selection? part)
    {
        switch (dataset.Layout.Class == H5DataLayoutClass.VirtualStorage ? dataset.Type.Size : 1)
        {
            case sizeof(ushort):
                dataset.Read(access, MemoryMarshal.Cast<byte, ushort>(bytes), part);
                break;
            case sizeof(uint):
                dataset.Read(access, MemoryMarshal.Cast<byte, uint>(bytes), part);
                break;
            case sizeof(ulong):
                dataset.Read(access, MemoryMarshal.Cast<byte, ulong>(bytes), part);
                break;
            default:
                dataset.Read(access, bytes, part);
                break;
        }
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

    private HyperslabSelection Slab(ulong frame) =>
        isSinograms
            ? new(3, [0, frame, 0], [(ulong)Rows, 1, (ulong)Columns])
            : new(3, [frame, 0, 0], [1, (ulong)Rows, (ulong)Columns]);

    private byte[] Bytes(int frame) => Hdf5Scan.Guarded(path, () =>
        {
            byte[] bytes = new byte[checked(Pixels * type.Bytes())];
            lock (gate)
            {
                ReadStored(dataset, access, bytes, dataset.Space.Rank == 3 ? Slab((ulong)indices[frame]) : null);
            }

            return bytes;
        });
}
