using PureHDF.Filters;

namespace CardiacCuda.IO.Images;

/// <summary>HDF5's registered filter 32000, for reading: the LZF compression that comes with h5py.</summary>
/// <remarks>
/// A control byte below 32 is followed by one more plain bytes than it says. Any other repeats earlier output: its top
/// three bits are the length less 2, which a further byte extends at 7, and the rest with the next byte the distance less 1.
/// </remarks>
internal sealed class Hdf5Lzf : IH5Filter
{
    private const int DistanceBits = 5;
    private const int ExtendedLength = 7;

    public ushort FilterId => 32000;

    public string Name => "LZF";

    public Memory<byte> Filter(FilterInfo info)
    {
        ReadOnlySpan<byte> packed = info.Buffer.Span;
        byte[] chunk = new byte[checked(info.ChunkSize + Hdf5Frames.ChecksumRoom)];
        int written = 0;
        for (int read = 0; read < packed.Length; )
        {
            int control = packed[read++];
            int length = control >> DistanceBits;
            if (length == 0)
            {
                packed.Slice(read, control + 1).CopyTo(chunk.AsSpan(written));
                read += control + 1;
                written += control + 1;
                continue;
            }

            length += length == ExtendedLength ? packed[read++] : 0;
            int distance = ((control % (1 << DistanceBits)) << 8) + packed[read++] + 1;
            for (int end = written + length + 2; written < end; written++)
            {
                chunk[written] = chunk[written - distance];
            }
        }

        return chunk.AsMemory(0, written);
    }

    public uint[] GetParameters(uint[] chunkDimensions, uint typeSize, Dictionary<string, object>? options) => [];
}
