using System.Runtime.Intrinsics;
using CardiacCuda.Geometry;
using CardiacCuda.Native;

namespace CardiacCuda.Corrections;

/// <summary>Coarse slices across the orbit's axis, wide enough for a whole body, one at each height of the outline.</summary>
/// <remarks>
/// An image on it is an array with one vector for each cell of the plane, whose lanes are the slices. All slices meet the
/// same rays, so every step works on all of them at once. x points to the orbit's angle 0 and y to its angle 90°.
/// </remarks>
internal sealed class SliceGrid
{
    public const int Size = 64;
    public const int Cells = Size * Size;
    public const float CellMm = 8;

    /// <summary>As many as a <see cref="Vector512{T}"/> of floats has lanes.</summary>
    public const int Slices = (int)Limits.TailKnots;

    /// <summary>Images are 0 beyond this distance from the axis.</summary>
    public const float ReachMm = ((Size / 2) - 1) * CellMm;

    private const float Middle = (Size - 1) / 2f;

    public SliceGrid(Orbit orbit)
    {
        Orbit = orbit;
        FieldRadiusMm = (float)orbit.FieldRadiusMm;
        Inside = CellsBetween(0, FieldRadiusMm);
        Outside = CellsBetween(FieldRadiusMm, ReachMm);
    }

    public Orbit Orbit { get; }

    public float FieldRadiusMm { get; }

    /// <summary>The cells in the field of view.</summary>
    public int[] Inside { get; }

    /// <summary>The cells beyond it.</summary>
    public int[] Outside { get; }

    /// <summary>The distance between two slices.</summary>
    public double ThicknessMm => (Orbit.Fan.Top - Orbit.Fan.Bottom) / Slices;

    public static float X(int cell) => ((cell % Size) - Middle) * CellMm;

    public static float Y(int cell) => ((cell / Size) - Middle) * CellMm;

    public static float Radius(int cell) => MathF.Sqrt((X(cell) * X(cell)) + (Y(cell) * Y(cell)));

    /// <summary>The fractional column or row of a coordinate.</summary>
    public static double IndexOf(double millimetres) => (millimetres / CellMm) + Middle;

    public static int[] CellsBetween(double fromMm, double toMm) =>
        [.. Enumerable.Range(0, Cells).Where(cell => Radius(cell) > fromMm && Radius(cell) <= toMm)];

    /// <summary>Each lane, kept within limits.</summary>
    public static Vector512<float> Clamp(Vector512<float> value, float low, float high) =>
        Vector512.ClampNative(value, Vector512.Create(low), Vector512.Create(high));

    /// <summary>A slice's height above the orbit's plane.</summary>
    public double HeightMm(int slice) => Orbit.Fan.Bottom + ((slice + 0.5) * ThicknessMm);
}
