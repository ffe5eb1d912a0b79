using System.Buffers;
using System.Runtime.InteropServices;

namespace CardiacCuda.IO.Images;

/// <summary>Samples that follow each other in one file, compressed or not.</summary>
internal sealed class DenseImage : SliceImage
{
    private const int ChunkBytes = 1 << 17;

    // No deflate stream expands by more than this.
    private const int LargestExpansion = 1040;

    private readonly Lazy<FileStream> data;
    private readonly FileStream file;
    private readonly long offset;
    private readonly Func<Stream, Stream>? expand;
    private Stream? inOrder;

    /// <summary>Takes over a file whose samples start at <paramref name="offset"/>, or lie that far into what it expands to.</summary>
    public DenseImage(string path, ImageHeader header, FileStream file, long offset, Func<Stream, Stream>? expand)
        : base(path, header)
    {
        this.file = file;
        this.offset = offset;
        this.expand = expand;
        long promised = Header.SliceBytes * Header.Slices;
        if (
            offset < 0
            || (expand is null ? file.Length - offset < promised : file.Length * LargestExpansion < promised)
        )
        {
            throw InvalidInputException.In(
                path,
                $"its header promises {promised} bytes of pixels, and the file holds only {Math.Max(file.Length - Math.Max(offset, 0), 0)}{(expand is null ? "" : " compressed ones")}."
            );
        }

        data = new(() => expand is null ? file : Expand(expand, offset + promised));
    }

    /// <summary>Whether each voxel's phases are stored together, and not each phase's voxels.</summary>
    public bool IsInterleaved { get; init; }

    /// <summary>Compressed samples are then taken as they expand, with no temporary file.</summary>
    public override void PromiseSlicesInOrder()
    {
        if (expand is not null && !IsInterleaved)
        {
            inOrder = expand(file);
            Skip(inOrder, offset);
        }
    }

    /// <summary>Turns the byte order round where rows in the middle show the stated one to be wrong, and returns whether it did.</summary>
    public bool MendByteOrder()
    {
        const int ProbedBytes = 1 << 15;
        byte[] bytes = new byte[Math.Min(Header.SliceBytes, ProbedBytes)];
        long within = (Header.SliceBytes - bytes.Length) / 2 / sizeof(double) * sizeof(double);
        if (expand is null)
        {
            Fill(bytes, offset + (Header.Slices / 2 * Header.SliceBytes) + within);
        }
        else
        {
            // Only the first slice is within easy reach.
            FileStream again = InputFile.Open(file.Name);
            again.Position = file.Position;
            using Stream expanded = expand(again);
            Skip(expanded, offset + within);
            Take(expanded, bytes);
        }

        Header.Type.SwapBytes(Header.BigEndian ? bytes : []);
        bool isWrong = ByteOrder.LooksSwapped(Header.Type, bytes);
        Header = Header with { BigEndian = Header.BigEndian != isWrong };
        return isWrong;
    }

    public override void ReadSlice(long slice, Span<float> values)
    {
        values = values[..(Header.Size[0] * Header.Size[1])];
        if (!IsInterleaved)
        {
            Read(offset + (slice * Header.SliceBytes), values);
            if (inOrder is not null && slice == Header.Slices - 1)
            {
                // Reading on makes the decompressor compare its checksum.
                Take(inOrder, new byte[1], mayEnd: true);
            }

            return;
        }

        (int columns, int bins) = (Header.Size[0], Header.Size[3]);
        float[] row = new float[columns * bins];
        for (int y = 0; y < Header.Size[1]; y++)
        {
            Read(offset + (((slice % Header.Size[2] * Header.Size[1]) + y) * row.Length * Header.Type.Bytes()), row);
            for (int x = 0; x < columns; x++)
            {
                values[(y * columns) + x] = row[(x * bins) + (slice / Header.Size[2])];
            }
        }
    }

    public override void Dispose()
    {
        if (data.IsValueCreated)
        {
            data.Value.Dispose();
        }

        inOrder?.Dispose();
        file.Dispose();
        base.Dispose();
    }

    private void Read(long start, Span<float> values)
    {
        if (Header is { Type: SampleType.Float32, BigEndian: false })
        {
            Fill(MemoryMarshal.AsBytes(values), start);
        }
        else
        {
            int size = Header.Type.Bytes();
            byte[] chunk = ArrayPool<byte>.Shared.Rent(ChunkBytes);
            for (int done = 0; done < values.Length; done += ChunkBytes / size)
            {
                Span<byte> bytes = chunk.AsSpan(0, Math.Min(ChunkBytes / size, values.Length - done) * size);
                Fill(bytes, start + ((long)done * size));
                Header.Type.SwapBytes(Header.BigEndian ? bytes : []);
                Header.Type.ToFloats(bytes, values[done..]);
            }

            ArrayPool<byte>.Shared.Return(chunk);
        }

        (float slope, float intercept) = Header.Scale;
        foreach (ref float value in Header.Scale == (1, 0) ? [] : values)
        {
            value = (value * slope) + intercept;
        }
    }

    private void Skip(Stream source, long count)
    {
        byte[] skipped = new byte[ChunkBytes];
        for (long left = count; left > 0; left -= ChunkBytes)
        {
            Take(source, skipped.AsSpan(0, (int)Math.Min(left, ChunkBytes)));
        }
    }

    private void Take(Stream source, Span<byte> bytes, bool mayEnd = false)
    {
        try
        {
            source.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: !mayEnd);
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw Damaged(error);
        }
    }

    private InvalidInputException Damaged(Exception error) =>
        InvalidInputException.In(Path, "its compressed or encoded data is damaged or ends early.", error);

    private void RequireTemporaryRoom(long length)
    {
        string folder = System.IO.Path.GetTempPath();
        if (Disk.FreeBytes(folder) is long free && length > free)
        {
            throw InvalidInputException.In(
                Path,
                $"it expands to {Numbers.Size(length)}, and the temporary folder {folder} has {Numbers.Size(free)} free; set TMPDIR to a larger one."
            );
        }
    }

    private void Fill(Span<byte> bytes, long position)
    {
        if (inOrder is not null)
        {
            Take(inOrder, bytes);
            return;
        }

        for (int read; !bytes.IsEmpty; bytes = bytes[read..], position += read)
        {
            read = RandomAccess.Read(data.Value.SafeFileHandle, bytes, position);
            if (read == 0)
            {
                throw InvalidInputException.In(Path, "it became shorter while it was being read.");
            }
        }
    }

    // Compressed data has no random access and may be larger than memory, so it is expanded into a temporary file.
    private FileStream Expand(Func<Stream, Stream> expand, long length)
    {
        RequireTemporaryRoom(length);
        string name = System.IO.Path.Combine(System.IO.Path.GetTempPath(), System.IO.Path.GetRandomFileName());
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.ReadWrite,
            Options = FileOptions.DeleteOnClose,
            BufferSize = 0,
        };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        var copy = new FileStream(name, options);
        try
        {
            if (!OperatingSystem.IsWindows())
            {
                File.Delete(name);
            }

            using Stream source = expand(file);
            byte[] chunk = new byte[1 << 20];
            for (long left = length; left > 0; left -= chunk.Length)
            {
                Span<byte> part = chunk.AsSpan(0, (int)Math.Min(left, chunk.Length));
                Take(source, part);
                copy.Write(part);
            }

            Take(source, chunk, mayEnd: true);
            return copy;
        }
        catch (Exception error) when (error is IOException or ArgumentOutOfRangeException)
        {
            copy.Dispose();
            throw new IOException(
                $"{Path}: it could not be expanded into the temporary folder ({OutputFile.Cause(error)}).",
                error
            );
        }
        catch
        {
            copy.Dispose();
            throw;
        }
    }
}
