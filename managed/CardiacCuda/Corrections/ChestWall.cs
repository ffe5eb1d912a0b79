using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace CardiacCuda.Corrections;

/// <summary>Gives what lies beyond the field of view the form of a chest.</summary>
/// <remarks>
/// The rays tell how much matter lies in each direction from the axis, but hardly how far out. So that amount is kept,
/// and laid out as in a chest: a lung that the field's rim cuts goes on for a while, a wall of fat, muscle and ribs
/// follows, and then air. Amounts are in millimetres of water, and densities in units of water.
/// </remarks>
internal sealed class ChestWall
{
    private const int Directions = 48;
    private const float LungDensity = 0.2f;
    private const float WallDensity = 0.95f;

    // The rim counts as tissue above the first density and as lung below the second.
    private const float SolidRim = 0.85f;
    private const float HollowRim = 0.25f;

    // With less than this beyond it, a hollow rim is the air round the body.
    private const float ThinnestWallMm = 15;

    // How far a lung that takes up a wide arc of the rim goes on, in radii of the field.
    private const float LungReach = 0.35f;

    private readonly float fieldRadiusMm;
    private readonly Spot[] outside;
    private readonly Spot[] rim;

    public ChestWall(SliceGrid grid)
    {
        fieldRadiusMm = grid.FieldRadiusMm;
        outside = Array.ConvertAll(grid.Outside, Spot.Of);
        rim = Array.ConvertAll(SliceGrid.CellsBetween(fieldRadiusMm - (2 * SliceGrid.CellMm), fieldRadiusMm), Spot.Of);
    }

    /// <summary>Replaces the image beyond the field of view.</summary>
    /// <param name="image">The image.</param>
    /// <param name="growth">A factor on the amount of matter there.</param>
    public void Shape(Vector512<float>[] image, float growth)
    {
        Vector512<float>[] amounts = Smooth(Amounts(image), sigma: 1);
        Vector512<float>[] rimDensity = RimDensity(image);
        var isLung = new Vector512<float>[Directions];
        for (int n = 0; n < Directions; n++)
        {
            Vector512<float> hollow = Vector512.Create(SolidRim) - rimDensity[n];
            hollow = SliceGrid.Clamp(hollow / (SolidRim - HollowRim), 0, 1);
            Vector512<float> walled = SliceGrid.Clamp(amounts[n] / ThinnestWallMm, 0, 1);
            isLung[n] = hollow * walled;
            amounts[n] *= growth;
        }

        Paint(image, amounts, LungDepths(amounts, isLung));
    }

    private static Vector512<float> SkinDepth(Vector512<float> amount, Vector512<float> lungDepth) =>
        lungDepth + ((amount - (lungDepth * LungDensity)) / WallDensity);

    // A Gaussian round the circle, with sigma in directions.
    private static Vector512<float>[] Smooth(Vector512<float>[] values, double sigma)
    {
        float[] taps = Signals.Gaussian(sigma);
        var smooth = new Vector512<float>[Directions];
        for (int n = 0; n < Directions; n++)
        {
            for (int tap = 0; tap < taps.Length; tap++)
            {
                smooth[n] += values[(n + tap - (taps.Length / 2) + Directions) % Directions] * taps[tap];
            }
        }

        return smooth;
    }

    // The share of a cell that lies less than a depth beyond the rim.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<float> Covered(Vector512<float> depthMm, float cellDepthMm)
    {
        float near = Math.Max(cellDepthMm - (SliceGrid.CellMm / 2), 0);
        float far = cellDepthMm + (SliceGrid.CellMm / 2);
        return SliceGrid.Clamp((depthMm - Vector512.Create(near)) * (1 / (far - near)), 0, 1);
    }

    // The integral of the image along the radius, beyond the rim.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vector512<float>[] Amounts(Vector512<float>[] image)
    {
        const float AreaPerRadian = SliceGrid.CellMm * SliceGrid.CellMm * Directions / MathF.Tau;
        var amounts = new Vector512<float>[Directions];
        foreach (Spot spot in outside)
        {
            spot.Share(amounts, image[spot.Cell] * (AreaPerRadian / spot.RadiusMm));
        }

        return Array.ConvertAll(amounts, amount => Vector512.MaxNative(amount, Vector512<float>.Zero));
    }

    private Vector512<float>[] RimDensity(Vector512<float>[] image)
    {
        var sums = new Vector512<float>[Directions];
        var weights = new Vector512<float>[Directions];
        foreach (Spot spot in rim)
        {
            spot.Share(sums, image[spot.Cell]);
            spot.Share(weights, Vector512<float>.One);
        }

        return [.. sums.Zip(weights, (sum, weight) => sum / weight)];
    }

    private Vector512<float>[] LungDepths(Vector512<float>[] amounts, Vector512<float>[] isLung)
    {
        const int FillingRounds = 6;
        const int Neighbour = 2;
        const float MostDepthPerAmount = 1.5f;

        // A lung is round, so the more of the rim it takes up, the farther it goes on.
        Vector512<float>[] breadth = Smooth(isLung, sigma: 3);
        Vector512<float>[] depths = [.. isLung.Zip(breadth, (own, near) => own * near * (LungReach * fieldRadiusMm))];
        depths = Smooth(depths, sigma: 1);

        // The skin has no dents, so where one shows over a lung, the lung is deeper.
        for (int round = 0; round < FillingRounds; round++)
        {
            Vector512<float>[] skin = [.. amounts.Zip(depths, SkinDepth)];
            for (int n = 0; n < Directions; n++)
            {
                Vector512<float> before = skin[(n + Directions - Neighbour) % Directions];
                Vector512<float> after = skin[(n + Neighbour) % Directions];
                Vector512<float> dent = ((before + after) / 2) - skin[n];
                depths[n] += isLung[n] * Vector512.MaxNative(dent, Vector512<float>.Zero);
            }
        }

        return [.. depths.Zip(amounts, (depth, amount) => Vector512.MinNative(depth, amount * MostDepthPerAmount))];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Paint(Vector512<float>[] image, Vector512<float>[] amounts, Vector512<float>[] lungDepths)
    {
        Vector512<float>[] skinDepths = [.. amounts.Zip(lungDepths, SkinDepth)];
        foreach (Spot spot in outside)
        {
            float depthMm = spot.RadiusMm - fieldRadiusMm;
            Vector512<float> body = Covered(spot.Interpolate(skinDepths), depthMm);
            Vector512<float> lung = Covered(spot.Interpolate(lungDepths), depthMm);
            image[spot.Cell] = ((body - lung) * WallDensity) + (lung * LungDensity);
        }
    }

    // A cell in polar coordinates: it lies a fraction of the way from one direction to the next.
    private readonly record struct Spot(int Cell, float RadiusMm, int Direction, int Next, float Fraction)
    {
        public static Spot Of(int cell)
        {
            double turns = Numbers.Wrap(Math.Atan2(SliceGrid.Y(cell), SliceGrid.X(cell)) / Math.Tau);
            int direction = (int)(turns * Directions);
            float fraction = (float)((turns * Directions) - direction);
            return new(cell, SliceGrid.Radius(cell), direction, (direction + 1) % Directions, fraction);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector512<float> Interpolate(Vector512<float>[] values) =>
            (values[Direction] * (1 - Fraction)) + (values[Next] * Fraction);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Share(Vector512<float>[] sums, Vector512<float> value)
        {
            sums[Direction] += value * (1 - Fraction);
            sums[Next] += value * Fraction;
        }
    }
}
