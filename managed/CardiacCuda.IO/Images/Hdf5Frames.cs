using CardiacCuda.Imaging;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace CardiacCuda.IO.Images;

/// <summary>Some frames of an HDF5 dataset of frames × rows × columns.</summary>
/// <remarks>The library hands over samples as they are stored and does not tell their byte order, so that is seen from the samples.</remarks>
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
        const int ProbedBytes = 1 << 15;
        const int CachedChunks = 4099;
        const ulong CachedBytes = 1 << 28;
        this.path = path;
        this.dataset = dataset;
        this.indices = indices;
        type = Hdf5Scan.TypeOf(path, dataset);

        // A chunk often spans several frames, and must not be expanded again for each.
        access = new(ChunkCache: new SimpleReadingChunkCache(CachedChunks, CachedBytes));
        byte[] middle = Bytes(Count / 2);
        int start = Math.Max(middle.Length - ProbedBytes, 0) / 2 / sizeof(double) * sizeof(double);
        isBigEndian = ByteOrder.LooksSwapped(type, middle.AsSpan(start, Math.Min(middle.Length, ProbedBytes)));
    }

    /// <summary>The open file, where these frames close it.</summary>
    public IDisposable? Owned { get; init; }

    public override bool IsInteger => type.IsInteger();

    internal override string Source => path;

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
