using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>Small helpers for the single-precision vectors and samples of the ventricle's search.</summary>
internal static class SinglePrecision
{
    public static Vector3 ToSingle(this Vector3D vector) => new((float)vector.X, (float)vector.Y, (float)vector.Z);

    public static Vector3D ToDouble(this Vector3 vector) => new(vector.X, vector.Y, vector.Z);

    /// <summary>Some unit vector at right angles to a direction.</summary>
    public static Vector3 Perpendicular(this Vector3 direction) => direction.ToDouble().Perpendicular.ToSingle();

    /// <summary>The part at right angles to a unit vector.</summary>
    public static Vector3 Across(this Vector3 vector, Vector3 unit) => vector - (unit * Vector3.Dot(vector, unit));

    /// <summary>The value that a share of the values lie below.</summary>
    public static float Quantile(this IEnumerable<float> values, double share)
    {
        float[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted.At(share * (sorted.Length - 1));
    }

    public static float Median(this IEnumerable<float> values) => values.Quantile(0.5);

    /// <summary>0 at one value and 1 at another, linear between them and constant beyond.</summary>
    public static float Ramp(float value, float zeroAt, float oneAt) =>
        Math.Clamp((value - zeroAt) / (oneAt - zeroAt), 0, 1);

    /// <summary>Unit vectors that are spread evenly over the sphere, on a Fibonacci spiral.</summary>
    public static Vector3[] EvenDirections(int count)
    {
        const float GoldenAngle = 2.399963f;
        var directions = new Vector3[count];
        for (int n = 0; n < count; n++)
        {
            float height = 1 - ((2f * n + 1) / count);
            float radius = MathF.Sqrt(1 - (height * height));
            directions[n] = new(radius * MathF.Cos(n * GoldenAngle), radius * MathF.Sin(n * GoldenAngle), height);
        }

        return directions;
    }

    /// <summary>Unit vectors evenly round an axis, right-handed from a first one.</summary>
    public static Vector3[] Spokes(Vector3 axis, Vector3 first, int count)
    {
        Vector3 second = Vector3.Cross(axis, first);
        var spokes = new Vector3[count];
        for (int n = 0; n < count; n++)
        {
            (float sin, float cos) = MathF.SinCos(MathF.Tau * n / count);
            spokes[n] = (first * cos) + (second * sin);
        }

        return spokes;
    }
}
