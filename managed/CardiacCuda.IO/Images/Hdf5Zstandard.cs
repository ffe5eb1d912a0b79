using PureHDF.Filters;

namespace CardiacCuda.IO.Images;

/// <summary>HDF5's registered filter 32015, for reading: each chunk is one frame of Zstandard.</summary>
internal sealed class Hdf5Zstandard : IH5Filter
{
    public ushort FilterId => 32015;

    public string Name => "Zstandard";

    public Memory<byte> Filter(FilterInfo info)
    {
        using var decompressor = new ZstdSharp.Decompressor();
        byte[] chunk = new byte[checked(info.ChunkSize + Hdf5Frames.ChecksumRoom)];
        return chunk.AsMemory(0, decompressor.Unwrap(info.Buffer.Span, chunk));
    }

    public uint[] GetParameters(uint[] chunkDimensions, uint typeSize, Dictionary<string, object>? options) => [];
}
