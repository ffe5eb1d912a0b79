using CardiacCuda.Function;

namespace CardiacCuda.Tests.Support;

/// <summary>Tubes of known course and diameter in a box of 90×60×30 mm round the origin.</summary>
internal sealed class TubePhantom
{
    public const double Blood = 2000;

    private const double FineMm = 0.25;
    private const int Steps = 400;

    private readonly List<(Vector3D Centre, double DiameterMm, double Value)> balls = [];

    /// <summary>The points of the arteries' centrelines, with their diameters.</summary>
    public List<(Vector3D Centre, double DiameterMm)> Truth { get; } = [];

    /// <summary>The main vessel's course, from 0 at the ostium to 1.</summary>
    public static Vector3D Trunk(double t) => new(-32 + (72 * t), -12 + (8 * Math.Sin(4 * t)), -6 + (6 * t * t));

    /// <summary>The share of the diameter that a stenosis in the shape of cos² leaves, over 12% of a vessel's length.</summary>
    public static double Narrowed(double t, double at, double share) =>
        1 - (share * Math.Pow(Math.Cos(Math.PI / 2 * Math.Min(Math.Abs(t - at) / 0.06, 1)), 2));

    /// <summary>A trunk that steps down by a third at its first branch and has a stenosis at 0.55, and a last branch of 1 mm.</summary>
    public static TubePhantom Tree(double stenosis) =>
        new TubePhantom()
            .Artery(Trunk, t => (t < 0.25 ? 4.2 : 3.1 - (1.2 * t)) * Narrowed(t, 0.55, stenosis))
            .Artery(t => Trunk(0.25) + new Vector3D(25 * t, 28 * t, 8 * t * t), t => 2.8 - (1.2 * t))
            .Artery(t => Trunk(0.78) + new Vector3D(8 * t, 20 * t, -5 * t), _ => 1);

    public TubePhantom Artery(Func<double, Vector3D> course, Func<double, double> diameterMm)
    {
        for (int n = 0; n <= Steps; n++)
        {
            double t = (double)n / Steps;
            Truth.Add((course(t), diameterMm(t)));
            balls.Add((course(t), diameterMm(t), Blood));
        }

        return this;
    }

    /// <summary>A straight tube that is no artery.</summary>
    public TubePhantom Wire(Vector3D from, Vector3D to, double diameterMm, double value)
    {
        balls.AddRange(
            Enumerable.Range(0, Steps + 1).Select(n => (from + ((to - from) * ((double)n / Steps)), diameterMm, value))
        );
        return this;
    }

    public Volume Image(double blurMm = 0.4, double noise = 60, Vector3D? spacingMm = null)
    {
        using var fine = new Volume(new(360, 240, 120, new(FineMm, FineMm, FineMm)));
        balls.ForEach(ball => Paint(fine, ball.Centre, ball.DiameterMm / 2, (float)ball.Value));
        Vector3D spacing = spacingMm ?? new(0.5, 0.5, 0.5);
        var grid = new Grid((int)(90 / spacing.X), (int)(60 / spacing.Y), (int)(30 / spacing.Z), spacing);
        Volume image = GaussianResampler.Resample(fine, 0, grid, blurMm, Environment.ProcessorCount);
        var random = new Random(1);
        for (int z = 0; z < grid.SizeZ; z++)
        {
            foreach (ref float value in image.Slice(z))
            {
                value += (float)(noise * random.Normal());
            }
        }

        return image;
    }

    private static void Paint(Volume volume, Vector3D centre, double radiusMm, float value)
    {
        Grid grid = volume.Grid;
        Vector3D index = grid.IndexOf(centre);
        double reach = radiusMm / FineMm;
        int First(int axis) => Math.Max((int)(index[axis] - reach), 0);
        int Last(int axis) => Math.Min((int)(index[axis] + reach), grid.Size(axis) - 1);
        for (int z = First(2); z <= Last(2); z++)
        {
            for (int y = First(1); y <= Last(1); y++)
            {
                for (int x = First(0); x <= Last(0); x++)
                {
                    if ((new Vector3D(x, y, z) - index).Length < reach)
                    {
                        volume[x, y, z] = value;
                    }
                }
            }
        }
    }
}
