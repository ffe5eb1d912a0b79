using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace CardiacCuda.IO.Images;

/// <summary>How a pixel or voxel is stored.</summary>
internal enum SampleType
{
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Float32,
    Float64,
    Int64,
    UInt64,
    Float16,
}

/// <summary>Conversion of stored samples to floats.</summary>
internal static class Samples
{
    public static int Bytes(this SampleType type) =>
        type switch
        {
            SampleType.Int8 or SampleType.UInt8 => 1,
            SampleType.Int16 or SampleType.UInt16 or SampleType.Float16 => 2,
            SampleType.Float64 or SampleType.Int64 or SampleType.UInt64 => 8,
            _ => 4,
        };

    public static bool IsInteger(this SampleType type) =>
        type is not (SampleType.Float16 or SampleType.Float32 or SampleType.Float64);

    /// <summary>By NumPy's letters: i is signed, u unsigned and f floating point. Null for any other kind or size.</summary>
    public static SampleType? Of(char kind, int bytes) =>
        (kind, bytes) switch
        {
            ('i', 1) => SampleType.Int8,
            ('i', 2) => SampleType.Int16,
            ('i', 4) => SampleType.Int32,
            ('i', 8) => SampleType.Int64,
            ('u', 1) => SampleType.UInt8,
            ('u', 2) => SampleType.UInt16,
            ('u', 4) => SampleType.UInt32,
            ('u', 8) => SampleType.UInt64,
            ('f', 2) => SampleType.Float16,
            ('f', 4) => SampleType.Float32,
            ('f', 8) => SampleType.Float64,
            _ => null,
        };

    /// <summary>For short lists, which keep the precision of doubles.</summary>
    public static double[] ToDoubles(this SampleType type, ReadOnlySpan<byte> bytes)
    {
        switch (type)
        {
            case SampleType.Float64:
                return MemoryMarshal.Cast<byte, double>(bytes).ToArray();
            case SampleType.Int64:
                return Array.ConvertAll(MemoryMarshal.Cast<byte, long>(bytes).ToArray(), value => (double)value);
            default:
                float[] values = new float[bytes.Length / type.Bytes()];
                type.ToFloats(bytes, values);
                return Array.ConvertAll(values, value => (double)value);
        }
    }

    public static void SwapBytes(this SampleType type, Span<byte> bytes)
    {
        for (int start = 0; start < bytes.Length; start += type.Bytes())
        {
            bytes.Slice(start, type.Bytes()).Reverse();
        }
    }

    public static void ToFloats(this SampleType type, ReadOnlySpan<byte> bytes, Span<float> values)
    {
        switch (type)
        {
            case SampleType.Int8:
                Convert<sbyte>(bytes, values);
                break;
            case SampleType.UInt8:
                Convert<byte>(bytes, values);
                break;
            case SampleType.Int16:
                Convert<short>(bytes, values);
                break;
            case SampleType.UInt16:
                Widen(MemoryMarshal.Cast<byte, ushort>(bytes), values);
                break;
            case SampleType.Int32:
                Convert<int>(bytes, values);
                break;
            case SampleType.UInt32:
                Convert<uint>(bytes, values);
                break;
            case SampleType.Int64:
                Convert<long>(bytes, values);
                break;
            case SampleType.UInt64:
                Convert<ulong>(bytes, values);
                break;
            case SampleType.Float16:
                Convert<Half>(bytes, values);
                break;
            case SampleType.Float32:
                MemoryMarshal.Cast<byte, float>(bytes).CopyTo(values);
                break;
            default:
                Convert<double>(bytes, values);
                break;
        }
    }

    private static void Convert<T>(ReadOnlySpan<byte> bytes, Span<float> values)
        where T : struct, INumberBase<T>
    {
        ReadOnlySpan<T> samples = MemoryMarshal.Cast<byte, T>(bytes);
        for (int n = 0; n < samples.Length; n++)
        {
            values[n] = float.CreateTruncating(samples[n]);
        }
    }

    // Detectors write this type, so it gets vectors.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Widen(ReadOnlySpan<ushort> samples, Span<float> values)
    {
        int n = 0;
        for (; n <= samples.Length - Vector<ushort>.Count; n += Vector<ushort>.Count)
        {
            Vector.Widen(new Vector<ushort>(samples[n..]), out Vector<uint> low, out Vector<uint> high);
            Vector.ConvertToSingle(Vector.AsVectorInt32(low)).CopyTo(values[n..]);
            Vector.ConvertToSingle(Vector.AsVectorInt32(high)).CopyTo(values[(n + Vector<uint>.Count)..]);
        }

        Convert<ushort>(MemoryMarshal.AsBytes(samples[n..]), values[n..]);
    }
}
