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
}

/// <summary>Conversion of stored samples to floats.</summary>
internal static class Samples
{
    public static int Bytes(this SampleType type) =>
        type switch
        {
            SampleType.Int8 or SampleType.UInt8 => 1,
            SampleType.Int16 or SampleType.UInt16 => 2,
            SampleType.Float64 => 8,
            _ => 4,
        };

    public static bool IsInteger(this SampleType type) => type < SampleType.Float32;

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
