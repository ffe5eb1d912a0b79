using CardiacCuda.Compute;
using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A first image of the whole body. Cut frames cannot settle the lowest frequencies inside it, so these must start right.</summary>
/// <remarks>
/// In the field of view it is filtered backprojection, continued along the axis. Outside, it is the survey's model of a
/// chest. In any other body the values at the rim go on to the outline that the rows were extrapolated to.
/// </remarks>
internal sealed class BodyGuess
{
    private const int Directions = 24;
    private const int Knots = (int)Native.Limits.TailKnots;

    // A body ends in something at least this dense, as a share of water. Behind a lighter rim the same mass lies closer in.
    private const double LeastDensity = 0.5;

    private readonly Orbit orbit;
    private readonly BodyOutline outline;
    private readonly Volume inner;
    private readonly double voxelMm;
    private readonly double leastPerMm;
    private readonly Tail[,] tails = new Tail[Knots, Directions];

    private BodyGuess(SurveyedScan scan, Volume inner, double voxelMm, double water)
    {
        orbit = scan.Geometry.Orbit;
        outline = scan.Outline!;
        this.inner = inner;
        this.voxelMm = voxelMm;
        leastPerMm = LeastDensity * water;
        for (int knot = 0; knot < Knots; knot++)
        {
            for (int direction = 0; direction < Directions; direction++)
            {
                tails[knot, direction] = outline.Chest is ChestModel chest
                    ? TailOf(chest, knot, direction)
                    : TailOfRim(knot, direction);
            }
        }
    }

    private double FarthestMm => 0.55 * orbit.Circle.Radius;

    /// <summary>In 1/mm, on a grid of blocks of the given one's voxels that holds all that the rays meet.</summary>
    public static Volume Make(
        Device device,
        SurveyedScan scan,
        int[] frames,
        Grid finest,
        int block,
        double water,
        CancellationToken cancellation
    )
    {
        Orbit orbit = scan.Geometry.Orbit;
        double[] weights = new double[orbit.Views.Length];
        Array.ForEach(frames, frame => weights[frame] = 1);
        Vector3D half = orbit.FieldExtentMm * 0.5;
        Grid field = Lattice.Round(finest, block, orbit.FieldCentre - half, orbit.FieldCentre + half);
        var options = new FdkOptions { Units = Units.PerMillimetre, DroppedViews = 0 };
        var run = new FdkRun(device, options, scan, [new(weights, false)], null, field, null, cancellation);
        using Volume inner = run.Execute();

        var body = new BodyGuess(scan, inner, block * finest.SpacingMm[finest.SpacingMm.MainAxis], water);
        Grid grid = body.Cover(finest, block);
        var guess = new Volume(grid);
        Workers.For(grid.SizeZ, device.Threads, (_, z) => body.Fill(guess, z), CancellationToken.None);
        return guess;
    }

    private static double AngleOf(double direction) => direction * Math.Tau / Directions;

    private double HeightOf(int knot) => double.Lerp(orbit.Fan.Bottom, orbit.Fan.Top, (knot + 0.5) / Knots);

    // The reconstruction, with the height kept inside the cone of rays.
    private float Inside(Vector3D across, double height)
    {
        Circle circle = orbit.Circle;
        double narrowing = 1 - (across.Length / circle.Radius);
        height = Math.Max(height, (orbit.Fan.Bottom * narrowing) + (2 * voxelMm));
        height = Math.Min(height, (orbit.Fan.Top * narrowing) - (2 * voxelMm));
        return Math.Max(inner.At(circle.Centre + across + (circle.Axis * height), 0), 0);
    }

    private Tail TailOfRim(int knot, int direction)
    {
        double radius = orbit.FieldRadiusMm;
        Vector3D OnRim(int turn) => orbit.Circle.Outward(AngleOf(direction + (turn / 3.0))) * (radius - (2 * voxelMm));
        double rim = Enumerable.Range(-3, 7).Average(turn => Inside(OnRim(turn), HeightOf(knot)));
        double density = Math.Max(rim, leastPerMm);
        double length = Math.Max(outline.Reach(knot, AngleOf(direction)) - radius, 0) * rim / density;
        return new(Math.Min(radius + length, FarthestMm), density);
    }

    // Only the reach counts, since the model has values of its own.
    private Tail TailOf(ChestModel chest, int knot, int direction)
    {
        Vector3D outward = orbit.Circle.Outward(AngleOf(direction));
        Vector3D upward = orbit.Circle.Axis * HeightOf(knot);
        double reach = FarthestMm;
        while (reach > orbit.FieldRadiusMm && chest.At(upward + (outward * reach)) < leastPerMm)
        {
            reach -= SliceGrid.CellMm / 2;
        }

        return new(reach, 0);
    }

    // The box round the body at most of its heights, as far along the axis as the rays diverge within it.
    private Grid Cover(Grid finest, int block)
    {
        Circle circle = orbit.Circle;
        var skin = new Vector3D[Directions];
        for (int direction = 0; direction < Directions; direction++)
        {
            double[] reaches = [.. Enumerable.Range(0, Knots).Select(knot => tails[knot, direction].ReachMm).Order()];
            skin[direction] = circle.Outward(AngleOf(direction)) * (reaches[Knots * 3 / 4] + (2 * voxelMm));
        }

        double widening = 1 + (0.8 * skin.Max(point => point.Length) / circle.Radius);
        Vector3D bottom = circle.Centre + (circle.Axis * (orbit.Fan.Bottom * widening));
        Vector3D top = circle.Centre + (circle.Axis * (orbit.Fan.Top * widening));
        Vector3D[] corners = [.. skin.Select(point => bottom + point), .. skin.Select(point => top + point)];
        return Lattice.Round(
            finest,
            block,
            new(corners.Min(p => p.X), corners.Min(p => p.Y), corners.Min(p => p.Z)),
            new(corners.Max(p => p.X), corners.Max(p => p.Y), corners.Max(p => p.Z))
        );
    }

    private void Fill(Volume guess, int z)
    {
        Grid grid = guess.Grid;
        Span<float> slice = guess.Slice(z);
        for (int n = 0; n < slice.Length; n++)
        {
            slice[n] = At(grid.Position(n % grid.SizeX, n / grid.SizeX, z) - orbit.Circle.Centre);
        }
    }

    private float At(Vector3D offset)
    {
        Vector3D across = offset.Across(orbit.Circle.Axis);
        double height = offset.Dot(orbit.Circle.Axis);
        if (across.Length < orbit.FieldRadiusMm - voxelMm)
        {
            return Inside(across, height);
        }

        if (outline.Chest is ChestModel chest)
        {
            return chest.At(offset);
        }

        int knot = (int)Math.Clamp(Math.Round(outline.KnotOf(height)), 0, Knots - 1);
        int direction = (int)Math.Round((orbit.Circle.AngleOf(across) / Math.Tau * Directions) + Directions);
        Tail tail = tails[knot, direction % Directions];
        return across.Length < tail.ReachMm ? (float)tail.PerMm : 0;
    }

    // How far from the axis the body reaches, and how dense it is beyond the rim.
    private readonly record struct Tail(double ReachMm, double PerMm);
}
