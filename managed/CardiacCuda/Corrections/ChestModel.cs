using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using CardiacCuda.Geometry;

namespace CardiacCuda.Corrections;

/// <summary>A coarse image of a whole chest that the field of view cuts, and the exposures under which it explains the survey.</summary>
/// <remarks>
/// Cut frames leave a smooth function open inside the field of view, and frames without air an offset each. Rounds of
/// fitting the rays alternate with giving the outside the form of a chest, which settles the first. Where offsets are
/// open, the outside also grows or shrinks until the tissues inside have their usual values.
/// </remarks>
internal sealed class ChestModel
{
    private const int Rounds = 36;

    // After these, tissues can be told apart.
    private const int FirstRounds = 6;

    private readonly SliceGrid grid;
    private readonly SurveyRays rays;
    private readonly ChestWall wall;
    private readonly Tissues tissues;
    private readonly Vector512<float>[] image = new Vector512<float>[SliceGrid.Cells];
    private readonly bool[] isOpen;

    private ChestModel(Orbit orbit, SurveyedView[] survey, double waterPerMm, int threads)
    {
        WaterPerMm = waterPerMm;
        grid = new(orbit);
        rays = new(grid, survey, waterPerMm, threads);
        wall = new(grid);
        tissues = new(grid);
        isOpen = Array.ConvertAll(survey, view => !view.KnowsAir);
    }

    public double WaterPerMm { get; }

    /// <summary>For each surveyed view the logarithm of its air over the assumed one; null when the assumed ones stand.</summary>
    public double[]? Offsets => isOpen.Contains(true) ? rays.Offsets : null;

    /// <summary>The model, or null when the scan is not one of a chest.</summary>
    /// <param name="orbit">The scan's.</param>
    /// <param name="survey">Views all along it.</param>
    /// <param name="mayBeSteady">Whether the views that show air have the same level, which the others may then share.</param>
    /// <param name="waterPerMm">Water's attenuation.</param>
    /// <param name="threads">How many may work.</param>
    public static ChestModel? Fit(Orbit orbit, SurveyedView[] survey, bool mayBeSteady, double waterPerMm, int threads)
    {
        if (!CanCutAChest(orbit, survey.Length))
        {
            return null;
        }

        var model = new ChestModel(orbit, survey, waterPerMm, threads);
        model.Start();
        if (!model.tissues.IsChest(model.image))
        {
            return null;
        }

        if (mayBeSteady && model.HasSmallOffsets())
        {
            Array.Clear(model.isOpen);
            model.Start();
        }

        for (int round = FirstRounds; round < Rounds; round++)
        {
            model.Refine(levelsTissue: model.Offsets is not null);
        }

        return model;
    }

    /// <summary>By how much the tissues in the field of view exceed their usual values, as a share of water's.</summary>
    public float TissueExcess() => tissues.Excess(image);

    /// <summary>The attenuation in 1/mm at an offset from the orbit's centre. The first and last slices go on without end.</summary>
    public float At(Vector3D offset)
    {
        Circle circle = grid.Orbit.Circle;
        double x = SliceGrid.IndexOf(offset.Dot(circle.Zero));
        double y = SliceGrid.IndexOf(offset.Dot(circle.Axis.Cross(circle.Zero)));
        double z = (offset.Dot(circle.Axis) - grid.HeightMm(0)) / grid.ThicknessMm;
        if (Math.Min(x, y) < 0 || Math.Max(x, y) >= SliceGrid.Size - 1)
        {
            return 0;
        }

        Vector512<float> column = Interpolate(x, y);
        z = Math.Clamp(z, 0, SliceGrid.Slices - 1.001);
        return (float)(WaterPerMm * Math.Max(double.Lerp(column[(int)z], column[(int)z + 1], z % 1), 0));
    }

    /// <summary>The parallel projection in each slice, at a distance from the axis in the outward direction at an angle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vector512<float> LineIntegrals(double radians, double distanceMm)
    {
        (double sin, double cos) = Math.SinCos(radians);
        double halfChord = Math.Sqrt(Math.Max(Numbers.Square(SliceGrid.ReachMm) - Numbers.Square(distanceMm), 0));
        int steps = (int)(halfChord / SliceGrid.CellMm);
        Vector512<float> sum = default;
        for (int step = -steps; step <= steps; step++)
        {
            double along = step * SliceGrid.CellMm;
            double x = SliceGrid.IndexOf((distanceMm * cos) - (along * sin));
            double y = SliceGrid.IndexOf((distanceMm * sin) + (along * cos));
            sum += Interpolate(x, y);
        }

        return Vector512.MaxNative(sum * (float)(SliceGrid.CellMm * WaterPerMm), Vector512<float>.Zero);
    }

    // The model has a person's size, and needs every ray through the field of view.
    private static bool CanCutAChest(Orbit orbit, int views) =>
        orbit.FieldRadiusMm is > 55 and < 180
        && orbit.Circle.Radius > 1.5 * SliceGrid.ReachMm
        && orbit.Arc > double.DegreesToRadians(170)
        && !(orbit.IsHalfFan && orbit.Fan.Wide > 1.2 * orbit.Fan.Narrow)
        && views >= 20;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector512<float> Interpolate(double x, double y)
    {
        int cell = ((int)y * SliceGrid.Size) + (int)x;
        float right = (float)(x - (int)x);
        float up = (float)(y - (int)y);
        Vector512<float> lower = (image[cell] * (1 - right)) + (image[cell + 1] * right);
        cell += SliceGrid.Size;
        Vector512<float> upper = (image[cell] * (1 - right)) + (image[cell + 1] * right);
        return (lower * (1 - up)) + (upper * up);
    }

    // The first rounds, from a uniform disc with the mass of a usual chest.
    private void Start()
    {
        const double UsualRadiusMm = 160;
        const float UsualDensity = 0.75f;
        Array.Clear(rays.Offsets);
        Array.Clear(image);
        foreach (int cell in SliceGrid.CellsBetween(0, UsualRadiusMm))
        {
            image[cell] = Vector512.Create(UsualDensity);
        }

        rays.Fit(image, isOpen);
        for (int round = 1; round < FirstRounds; round++)
        {
            Refine(levelsTissue: false);
        }
    }

    private void Refine(bool levelsTissue)
    {
        // A level that is 10 HU too low goes with about 2% too little matter outside.
        const float GrowthPerLevel = 2;
        float excess = levelsTissue ? TissueExcess() : 0;
        wall.Shape(image, growth: MathF.Exp(-GrowthPerLevel * excess));
        Flatten(excess);
        rays.Fit(image, isOpen);
    }

    // Inside the field of view: evens out streaks but not edges, lowers the level, and allows nothing below air.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Flatten(float excess)
    {
        const float LargestStreak = 0.1f;
        const float Rate = 0.15f;
        ReadOnlySpan<int> neighbours = [-1, 1, -SliceGrid.Size, SliceGrid.Size];
        var flattened = new Vector512<float>[grid.Inside.Length];
        for (int n = 0; n < flattened.Length; n++)
        {
            int cell = grid.Inside[n];
            flattened[n] = image[cell] - Vector512.Create(excess);
            foreach (int neighbour in neighbours)
            {
                Vector512<float> difference = image[cell + neighbour] - image[cell];
                flattened[n] += SliceGrid.Clamp(difference, -LargestStreak, LargestStreak) * Rate;
            }
        }

        for (int n = 0; n < flattened.Length; n++)
        {
            image[grid.Inside[n]] = Vector512.MaxNative(flattened[n], Vector512<float>.Zero);
        }
    }

    // An exposure control changes the air round a chest by more than the first rounds' error.
    private bool HasSmallOffsets()
    {
        const double Small = 0.3;
        double[] open = [.. rays.Offsets.Where((_, view) => isOpen[view])];
        return open.Length > 0 && Math.Sqrt(open.Average(Numbers.Square)) < Small;
    }
}
