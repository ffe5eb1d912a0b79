namespace CardiacCuda;

/// <summary>A point or a direction in world coordinates, in millimetres.</summary>
/// <param name="X">The first coordinate.</param>
/// <param name="Y">The second coordinate.</param>
/// <param name="Z">The third coordinate.</param>
public readonly record struct Vector3D(double X, double Y, double Z)
{
    internal double Length => Math.Sqrt(Dot(this));

    internal Vector3D Unit => this * (1 / Length);

    internal bool IsFinite => double.IsFinite(X + Y + Z);

    /// <summary>The axis (0, 1 or 2) that this direction is nearest to.</summary>
    internal int MainAxis =>
        Math.Abs(Z) >= Math.Max(Math.Abs(X), Math.Abs(Y)) ? 2
        : Math.Abs(Y) >= Math.Abs(X) ? 1
        : 0;

    /// <summary>Some unit vector at right angles to this one.</summary>
    internal Vector3D Perpendicular => Along((MainAxis + 2) % 3).Cross(this).Unit;

    internal double this[int axis] =>
        axis == 0 ? X
        : axis == 1 ? Y
        : Z;

    /// <summary>The sum.</summary>
    public static Vector3D operator +(Vector3D a, Vector3D b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    /// <summary>The difference.</summary>
    public static Vector3D operator -(Vector3D a, Vector3D b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);

    /// <summary>The vector scaled.</summary>
    public static Vector3D operator *(Vector3D a, double scale) => new(a.X * scale, a.Y * scale, a.Z * scale);

    /// <inheritdoc/>
    public override string ToString() => FormattableString.Invariant($"({X:G6}, {Y:G6}, {Z:G6})");

    internal static Vector3D Along(int axis) => new(axis == 0 ? 1 : 0, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0);

    internal static Vector3D Min(Vector3D a, Vector3D b) =>
        new(Math.Min(a.X, b.X), Math.Min(a.Y, b.Y), Math.Min(a.Z, b.Z));

    internal static Vector3D Max(Vector3D a, Vector3D b) =>
        new(Math.Max(a.X, b.X), Math.Max(a.Y, b.Y), Math.Max(a.Z, b.Z));

    internal double Dot(Vector3D other) => (X * other.X) + (Y * other.Y) + (Z * other.Z);

    internal Vector3D Cross(Vector3D b) => new((Y * b.Z) - (Z * b.Y), (Z * b.X) - (X * b.Z), (X * b.Y) - (Y * b.X));

    internal Vector3D Times(Vector3D other) => new(X * other.X, Y * other.Y, Z * other.Z);

    internal Vector3D Over(Vector3D other) => new(X / other.X, Y / other.Y, Z / other.Z);

    /// <summary>The part at right angles to a unit vector.</summary>
    internal Vector3D Across(Vector3D unit) => this - (unit * Dot(unit));

    internal double[] ToArray() => [X, Y, Z];
}
