using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>The line from the middle of the mitral valve to the tip of the cavity, in world millimetres.</summary>
internal readonly record struct LongAxis(Vector3 Base, Vector3 Apex)
{
    public float LengthMm => Vector3.Distance(Base, Apex);

    /// <summary>From the base toward the apex.</summary>
    public Vector3 Direction => Vector3.Normalize(Apex - Base);

    /// <summary>The point at a share of the way from the base to the apex.</summary>
    public Vector3 At(float share) => Vector3.Lerp(Base, Apex, share);
}
