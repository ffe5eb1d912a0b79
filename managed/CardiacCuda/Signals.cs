using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace CardiacCuda;

/// <summary>Operations on sampled signals.</summary>
internal static class Signals
{
    /// <summary>Zero-phase Gaussian smoothing, with the ends repeated. The width is in samples.</summary>
    public static float[] Smooth(ReadOnlySpan<float> signal, double sigma) => Convolve(signal, Gaussian(sigma));

    public static float[] Gaussian(double sigma)
    {
        int reach = (int)Math.Ceiling(3.5 * sigma);
        double[] taps =
        [
            .. Enumerable.Range(-reach, (2 * reach) + 1).Select(n => Math.Exp(-0.5 * Numbers.Square(n / sigma))),
        ];
        double sum = taps.Sum();
        return [.. taps.Select(tap => (float)(tap / sum))];
    }

    /// <summary>Element n becomes the sum of taps[m] · signal[n + m − middle], with the ends repeated.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float[] Convolve(ReadOnlySpan<float> signal, float[] taps)
    {
        int width = Vector<float>.Count,
            middle = taps.Length / 2;
        float[] padded = new float[signal.Length + taps.Length + width],
            result = new float[signal.Length];
        padded.AsSpan(0, middle).Fill(signal[0]);
        signal.CopyTo(padded.AsSpan(middle));
        padded.AsSpan(middle + signal.Length).Fill(signal[^1]);
        Span<float> rest = stackalloc float[width];
        for (int n = 0; n < result.Length; n += width)
        {
            Vector<float> sum = Vector<float>.Zero;
            for (int m = 0; m < taps.Length; m++)
            {
                sum += Vector.LoadUnsafe(ref padded[n + m]) * taps[m];
            }

            sum.CopyTo(rest);
            rest[..Math.Min(width, result.Length - n)].CopyTo(result.AsSpan(n));
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        Vector<float> sums = Vector<float>.Zero;
        int n = 0;
        for (; n <= a.Length - Vector<float>.Count; n += Vector<float>.Count)
        {
            sums += new Vector<float>(a[n..]) * new Vector<float>(b[n..]);
        }

        double sum = Vector.Sum(sums);
        for (; n < a.Length; n++)
        {
            sum += a[n] * b[n];
        }

        return sum;
    }

    /// <summary>Adds a multiple of one signal to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(Span<float> to, ReadOnlySpan<float> signal, double gain)
    {
        int n = 0;
        for (; n <= to.Length - Vector<float>.Count; n += Vector<float>.Count)
        {
            (new Vector<float>(to[n..]) + (new Vector<float>(signal[n..]) * (float)gain)).CopyTo(to[n..]);
        }

        for (; n < to.Length; n++)
        {
            to[n] += signal[n] * (float)gain;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(ReadOnlySpan<float> a, ReadOnlySpan<float> b, Span<float> products)
    {
        for (int n = 0; n < products.Length; n++)
        {
            products[n] = a[n] * b[n];
        }
    }

    /// <summary>Turns intensities into line integrals. With 0 for air they are that already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void TakeLogarithm(Span<float> values, float air)
    {
        int n = air > 0 ? 0 : values.Length;
        for (; n <= values.Length - Vector<float>.Count; n += Vector<float>.Count)
        {
            Vector.Log(new Vector<float>(air) / new Vector<float>(values[n..])).CopyTo(values[n..]);
        }

        for (; n < values.Length; n++)
        {
            values[n] = MathF.Log(air / values[n]);
        }
    }

    /// <summary>The components of some vectors, one after another.</summary>
    public static Span<float> Flat(this Vector3[] vectors) => MemoryMarshal.Cast<Vector3, float>(vectors.AsSpan());

    public static float[] Minus(this float[] a, float[] b)
    {
        float[] difference = [.. a];
        Add(difference, b, -1);
        return difference;
    }

    /// <summary>The median of each element and its neighbours within a reach. The window slides inward at the ends.</summary>
    public static float[] RunningMedian(float[] signal, int reach) => Running(signal, reach, window =>
        {
            window.Sort();
            return window[window.Length / 2];
        });

    public static float[] RunningMaximum(float[] signal, int reach) => Running(signal, reach, window =>
        {
            float largest = float.MinValue;
            foreach (float value in window)
            {
                largest = Math.Max(largest, value);
            }

            return largest;
        });

    /// <summary>Linear interpolation, constant beyond the ends.</summary>
    public static float At(this float[] signal, double index)
    {
        index = Math.Clamp(index, 0, signal.Length - 1);
        return float.Lerp(
            signal[(int)index],
            signal[Math.Min((int)index + 1, signal.Length - 1)],
            (float)(index - (int)index)
        );
    }

    private static float[] Running(float[] signal, int reach, Func<Span<float>, float> reduce)
    {
        float[] window = new float[Math.Min((2 * reach) + 1, signal.Length)],
            result = new float[signal.Length];
        for (int n = 0; n < signal.Length; n++)
        {
            signal.AsSpan(Math.Clamp(n - reach, 0, signal.Length - window.Length), window.Length).CopyTo(window);
            result[n] = reduce(window);
        }

        return result;
    }
}
