using System.Runtime.CompilerServices;
using CardiacCuda.Registration;

namespace CardiacCuda.Motion;

/// <summary>One lattice of control points.</summary>
/// <param name="SpacingMm">The distance between them.</param>
/// <param name="DeviationMm">The standard deviation that is expected of this level's part of a field.</param>
internal readonly record struct SplineLevel(double SpacingMm, double DeviationMm);

/// <summary>Several scalar fields over a cube, each a sum of uniform cubic B-splines from coarse to fine.</summary>
/// <remarks>
/// The coefficients are scaled so that each is expected to be a standard normal number. A penalty on their squares then
/// makes the fields smooth, and lets the coarse levels carry them into regions without data. Beyond the cube the fields
/// are constant.
/// </remarks>
internal sealed class SplineFields
{
    private const int TapsPerLevel = 64;

    // The root of the sum of the squared weights of a point's 64 taps, averaged over a cell.
    private const double TapNorm = 0.332;

    private readonly Vector3D centre;
    private readonly SplineLevel[] levels;
    private readonly int[] sides;

    public SplineFields(Vector3D centre, double sideMm, SplineLevel[] levels, int channels)
    {
        this.centre = centre;
        this.levels = levels;
        sides = Array.ConvertAll(levels, level => (int)Math.Ceiling(sideMm / level.SpacingMm) + 3);
        Channels = channels;
        Coefficients = new float[sides.Sum(side => side * side * side) * channels];
    }

    /// <summary>The number of fields.</summary>
    public int Channels { get; }

    /// <summary>For each control point, one a field.</summary>
    public float[] Coefficients { get; }

    /// <summary>How many control points shape one position.</summary>
    public int Taps => TapsPerLevel * levels.Length;

    /// <summary>Adds the value of each field at a position.</summary>
    public void AddValues(Vector3D position, Span<float> values)
    {
        Span<int> starts = stackalloc int[Taps];
        Span<float> weights = stackalloc float[Taps];
        Weigh(position, starts, weights);
        Rows.Combine(weights, starts, Coefficients, values[..Channels]);
    }

    /// <summary>The control points that shape a position, as where their coefficients start, and their weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Weigh(Vector3D position, Span<int> starts, Span<float> weights)
    {
        Span<double> alongX = stackalloc double[4];
        Span<double> alongY = stackalloc double[4];
        Span<double> alongZ = stackalloc double[4];
        int firstOfLevel = 0;
        int tap = 0;
        for (int level = 0; level < levels.Length; level++)
        {
            int side = sides[level];
            Vector3D cell = (position - centre) * (1 / levels[level].SpacingMm);
            double middle = (side - 3) / 2.0;
            int x = Warp.Weigh(cell.X + middle, side, alongX);
            int y = Warp.Weigh(cell.Y + middle, side, alongY);
            int z = Warp.Weigh(cell.Z + middle, side, alongZ);
            double gain = levels[level].DeviationMm / TapNorm;
            for (int line = 0; line < 16; line++)
            {
                int first = firstOfLevel + ((((z + (line / 4)) * side) + y + (line % 4)) * side) + x;
                double weight = gain * alongZ[line / 4] * alongY[line % 4];
                for (int n = 0; n < 4; n++, tap++)
                {
                    starts[tap] = (first + n) * Channels;
                    weights[tap] = (float)(weight * alongX[n]);
                }
            }

            firstOfLevel += side * side * side;
        }
    }
}
