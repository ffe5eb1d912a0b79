using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>A first image of the whole body. Cut frames cannot settle the lowest frequencies inside it, so these must start right.</summary>
/// <remarks>
/// In the field of view it is filtered backprojection, continued along the axis. Outside, the values at the rim go on to
/// the outline that the rows were extrapolated to. Where the rim is lung, the same mass lies closer in: a body ends in tissue.
/// </remarks>
internal static class BodyGuess
{
    private const int Directions = 24;
    private const double LeastDensity = 0.5;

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
        (Circle circle, double radius, double side) = (
            orbit.Circle,
            orbit.FieldRadiusMm,
            block * finest.SpacingMm[finest.SpacingMm.MainAxis]
        );
        double[] weights = new double[orbit.Views.Length];
        Array.ForEach(frames, frame => weights[frame] = 1);
        Grid field = Lattice.Round(
            finest,
            block,
            orbit.FieldCentre - (orbit.FieldExtentMm * 0.5),
            orbit.FieldCentre + (orbit.FieldExtentMm * 0.5)
        );
        using Volume inner = new FdkRun(
            device,
            new() { Units = Units.PerMillimetre, DroppedViews = 0 },
            scan,
            [new(weights, false)],
            null,
            field,
            null,
            cancellation
        ).Execute();
        float Inside(Vector3D across, double height)
        {
            double narrowing = 1 - (across.Length / circle.Radius);
            return Math.Max(
                inner.At(
                    circle.Centre
                        + across
                        + (
                            circle.Axis
                            * Math.Min(
                                Math.Max(height, (orbit.Fan.Bottom * narrowing) + (2 * side)),
                                (orbit.Fan.Top * narrowing) - (2 * side)
                            )
                        ),
                    0
                ),
                0
            );
        }

        // By height and direction: how far the body reaches, and how dense it is beyond the rim.
        int knots = (int)Native.Limits.TailKnots;
        Vector3D[] outward =
        [
            .. Enumerable.Range(0, Directions).Select(n => circle.Outward(n * Math.Tau / Directions)),
        ];
        (double Reach, double Density)[][] tails =
        [
            .. Enumerable
                .Range(0, knots)
                .Select(knot =>
                    outward
                        .Select(
                            (direction, n) =>
                            {
                                double rim = Enumerable
                                    .Range(-3, 7)
                                    .Average(turn =>
                                        Inside(
                                            circle.Outward((n + (turn / 3.0)) * Math.Tau / Directions)
                                                * (radius - (2 * side)),
                                            double.Lerp(orbit.Fan.Bottom, orbit.Fan.Top, (knot + 0.5) / knots)
                                        )
                                    );
                                double density = Math.Max(rim, LeastDensity * water);
                                return (
                                    Math.Min(
                                        radius
                                            + (
                                                Math.Max(
                                                    scan.Outline!.Reach(knot, n * Math.Tau / Directions) - radius,
                                                    0
                                                )
                                                * rim
                                                / density
                                            ),
                                        0.55 * circle.Radius
                                    ),
                                    density
                                );
                            }
                        )
                        .ToArray()
                ),
        ];

        Vector3D[] outline =
        [
            .. outward.Select(
                (direction, n) =>
                    direction * (tails.Select(level => level[n].Reach).Order().ElementAt(knots * 3 / 4) + (2 * side))
            ),
        ];
        double widening = 1 + (0.8 * outline.Max(point => point.Length) / circle.Radius);
        Vector3D[] corners =
        [
            .. from point in outline
            from height in (double[])[orbit.Fan.Bottom, orbit.Fan.Top]
            select circle.Centre + point + (circle.Axis * (height * widening)),
        ];
        Grid grid = Lattice.Round(
            finest,
            block,
            new(corners.Min(p => p.X), corners.Min(p => p.Y), corners.Min(p => p.Z)),
            new(corners.Max(p => p.X), corners.Max(p => p.Y), corners.Max(p => p.Z))
        );
        var guess = new Volume(grid);
        Workers.For(
            grid.SizeZ,
            device.Threads,
            (_, z) =>
            {
                for (int n = 0; n < grid.SizeX * grid.SizeY; n++)
                {
                    Vector3D offset = grid.Position(n % grid.SizeX, n / grid.SizeX, z) - circle.Centre,
                        across = offset.Across(circle.Axis);
                    (double reach, double density) = tails[
                        (int)Math.Clamp(Math.Round(scan.Outline!.KnotOf(offset.Dot(circle.Axis))), 0, knots - 1)
                    ][(int)Math.Round((circle.AngleOf(across) / Math.Tau * Directions) + Directions) % Directions];
                    guess.Slice(z)[n] =
                        across.Length < radius - side ? Inside(across, offset.Dot(circle.Axis))
                        : across.Length < reach ? (float)density
                        : 0;
                }
            },
            CancellationToken.None
        );
        return guess;
    }
}
