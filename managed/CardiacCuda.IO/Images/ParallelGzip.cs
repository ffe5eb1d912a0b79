using System.IO.Compression;
using System.IO.Hashing;

namespace CardiacCuda.IO.Images;

/// <summary>Writes one gzip member, whose blocks are compressed on several threads. Its bytes do not depend on their number.</summary>
internal sealed class ParallelGzip : Stream
{
    private const int BlockBytes = 1 << 19;

    private readonly Stream file;
    private readonly int threads;
    private readonly byte[] pending;
    private readonly MemoryStream?[] packed;
    private readonly Crc32 checksum = new();
    private int filled;
    private long length;

    private ParallelGzip(Stream file, int threads) =>
        (this.file, this.threads, pending, packed) = (
            file,
            threads,
            new byte[4L * threads * BlockBytes],
            new MemoryStream[4 * threads]
        );

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => length;

    public override long Position
    {
        get => length;
        set => throw new NotSupportedException();
    }

    public static void Compress(Stream file, int threads, Action<Stream> write)
    {
        using var zip = new ParallelGzip(file, Math.Min(threads, 64));
        file.Write([0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 255]);
        write(zip);
        zip.Flush();

        // An empty last block, the checksum and the length.
        file.Write([3, 0, .. zip.checksum.GetCurrentHash(), .. BitConverter.GetBytes((uint)zip.length)]);
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        checksum.Append(buffer);
        while (!buffer.IsEmpty)
        {
            int count = Math.Min(buffer.Length, pending.Length - filled);
            buffer[..count].CopyTo(pending.AsSpan(filled));
            buffer = buffer[count..];
            (filled, length) = (filled + count, length + count);
            if (filled == pending.Length)
            {
                Flush();
            }
        }
    }

    public override void Flush()
    {
        int blocks = Numbers.Blocks(filled, BlockBytes);
        long[] lengths = new long[blocks];
        Workers.For(blocks, threads, (_, block) =>
        {
            MemoryStream bytes = packed[block] ??= new();
            bytes.SetLength(0);
            using var deflate = new DeflateStream(bytes, CompressionLevel.Fastest, leaveOpen: true);
            deflate.Write(pending, block * BlockBytes, Math.Min(BlockBytes, filled - (block * BlockBytes)));

            // A flush ends on a whole byte, where the next block can go on. The end mark that follows is left out.
            deflate.Flush();
            lengths[block] = bytes.Length;
        });
        for (int block = 0; block < blocks; block++)
        {
            file.Write(packed[block]!.GetBuffer(), 0, (int)lengths[block]);
        }

        filled = 0;
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}
