using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>The direction from the long axis to the middle of the septum, by which the segments are named.</summary>
internal static class Septum
{
    public const string Assumption =
        "No contrasted right ventricle shows where the septum is, so the segments assume that x points to the patient's left and y to the back (--septum X,Y,Z sets it).";

    /// <summary>Toward the given point, or else toward the contrasted right ventricle. Null if there is neither.</summary>
    /// <exception cref="InvalidInputException">The given point lies on the axis.</exception>
    public static Vector3? Find(TrackedVentricle ventricle, Vector3D? given)
    {
        const float NearAxisMm = 3;
        if (given is not Vector3D point)
        {
            return TowardOtherBlood(ventricle);
        }

        Vector3 offset = (point.ToSingle() - ventricle.Axis.Base).Across(ventricle.Axis.Direction);
        return offset.Length() > NearAxisMm
            ? Vector3.Normalize(offset)
            : throw new InvalidInputException($"The septum's point {point} lies on the ventricle's axis.");
    }

    /// <summary>Toward the patient's front right.</summary>
    public static Vector3 Usual(LongAxis axis)
    {
        Vector3 frontRight = new Vector3(-1, -1, 0).Across(axis.Direction);
        return frontRight.Length() > 0.1f ? Vector3.Normalize(frontRight) : axis.Direction.Perpendicular();
    }

    // The mean direction of the blood that lies beyond the wall, between the outflow tract and the apical third.
    private static Vector3? TowardOtherBlood(TrackedVentricle ventricle)
    {
        const float LeastPull = 0.04f;
        LongAxis axis = ventricle.Axis;
        Vector3[] vertices = ventricle.Fit(axis.Direction.Perpendicular()).Vertices;
        Vector3 pull = Vector3.Zero;
        int samples = 0;
        foreach (Vector3 vertex in vertices.AsSpan(4 * VentricleMesh.Around, 7 * VentricleMesh.Around))
        {
            Vector3 outward = Vector3.Normalize((vertex - axis.Base).Across(axis.Direction));
            foreach (float distanceMm in (ReadOnlySpan<float>)[10, 14, 18, 22])
            {
                float share = ventricle.Relaxed.At(vertex + (outward * distanceMm));
                pull += outward * SinglePrecision.Ramp(share, 0.13f, 0.47f);
                samples++;
            }
        }

        return pull.Length() > LeastPull * samples ? Vector3.Normalize(pull) : null;
    }
}
