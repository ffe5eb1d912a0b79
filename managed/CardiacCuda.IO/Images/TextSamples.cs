using System.Globalization;

namespace CardiacCuda.IO.Images;

/// <summary>Numbers between blanks or commas, read as samples of eight bytes.</summary>
/// <param name="text">Taken over.</param>
/// <param name="type">Int64 or Float64.</param>
internal sealed class TextSamples(Stream text, SampleType type) : Stream
{
    private const int LongestNumber = 400;

    private readonly byte[] word = new byte[LongestNumber];
    private readonly Queue<byte> pending = new();

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override int Read(byte[] buffer, int offset, int count)
    {
        int done = 0;
        while (done < count && (pending.Count > 0 || ParseNext()))
        {
            buffer[offset + done++] = pending.Dequeue();
        }

        return done;
    }

    public override void Flush() { }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        text.Dispose();
        base.Dispose(disposing);
    }

    private bool ParseNext()
    {
        ReadOnlySpan<byte> number = NextWord();
        if (number.IsEmpty)
        {
            return false;
        }

        if (!double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
        {
            throw new InvalidDataException();
        }

        Array.ForEach(
            type.IsInteger() ? BitConverter.GetBytes((long)value) : BitConverter.GetBytes(value),
            pending.Enqueue
        );
        return true;
    }

    private ReadOnlySpan<byte> NextWord()
    {
        int length = 0;
        for (int letter = text.ReadByte(); letter >= 0; letter = text.ReadByte())
        {
            if (letter is > ' ' and not ',')
            {
                word[length < word.Length ? length++ : throw new InvalidDataException()] = (byte)letter;
            }
            else if (length > 0)
            {
                break;
            }
        }

        return word.AsSpan(0, length);
    }
}
