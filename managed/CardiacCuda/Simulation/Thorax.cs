using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>Where the contrast agent is.</summary>
internal enum Contrast
{
    /// <summary>A venous injection: both ventricles, and faintly the arteries.</summary>
    Ventricles,

    /// <summary>A catheter in the coronary arteries.</summary>
    Coronaries,

    /// <summary>Both at once.</summary>
    Both,

    /// <summary>None.</summary>
    None,
}

/// <summary>A chest whose anatomy and pose vary with a seed, with the heart near the origin.</summary>
/// <remarks>x points to the patient's left, y to the back and z to the head. Soft tissue is water.</remarks>
internal sealed class Thorax
{
    private const double Hu = ValueScale.DefaultWaterPerMm / 1000;

    // By the timing of the injection, the right heart is darker than the left, brighter, or without agent.
    private static readonly double[] RightContrastsHu = [400, 850, 70];

    private readonly Contrast contrast;
    private readonly Vector3D middle;
    private readonly Vector3D size;
    private readonly List<Solid> frame = [];
    private readonly Solid[] lungVessels = [];
    private readonly double rightContrastHu = 400;

    public Thorax(int seed, Contrast contrast, Anatomy? anatomy = null)
    {
        this.contrast = contrast;
        Random random = RandomDraws.Stream(seed, 1);
        size = new(random.Between(150, 178), random.Between(104, 120), 300);
        Vector3D heart = new(random.Between(2, 14), random.Between(-4, 8), random.Between(-8, 8));
        middle = heart + new Vector3D(-random.Between(22, 34), random.Between(8, 16), 0);
        Heart = new Heart(heart, anatomy ?? new(), random);

        Vector3D x = Vector3D.Along(0),
            y = Vector3D.Along(1),
            z = Vector3D.Along(2);
        frame.Add(Solid.Cylinder(1000 * Hu, middle, x * size.X, y * size.Y, z * size.Z));
        Vector3D spine = middle + (y * ((0.9 * size.Y) - 24));
        double pitch = random.Between(25, 29);
        for (double level = -7 + random.NextDouble(); level < 7; level++)
        {
            Vector3D at = spine + (z * (level * pitch));
            frame.Add(Solid.Cylinder(650 * Hu, at, x * 18, y * 15, z * (0.41 * pitch)));
            frame.Add(Solid.Cylinder(-400 * Hu, at, x * 16, y * 13, z * (0.35 * pitch)));
            for (int side = -1; side <= 1; side += 2)
            {
                Vector3D[] rib =
                [
                    .. Enumerable
                        .Range(0, 11)
                        .Select(n => 0.2 + (0.245 * n))
                        .Select(angle =>
                            middle
                            + new Vector3D(
                                side * (size.X - 12) * Math.Sin(angle),
                                (size.Y - 11) * Math.Cos(angle),
                                (level * pitch) - (13 * angle)
                            )
                        ),
                ];
                frame.AddRange(Solid.Tube(600 * Hu, rib, [.. rib.Select(_ => 4.5)]));
            }
        }

        frame.Add(Solid.Cylinder(450 * Hu, middle + new Vector3D(0, 9 - size.Y, 20), x * 14, y * 4.5, z * 85));

        if (anatomy?.Detail == Detail.Lifelike)
        {
            Random texture = RandomDraws.Stream(seed, 16);
            frame.AddRange(ChestTexture.Patches(heart, texture));
            lungVessels = ChestTexture.LungVessels(heart, texture);
            rightContrastHu = RightContrastsHu[seed % RightContrastsHu.Length];
        }
    }

    public Heart Heart { get; }

    /// <summary>How far a breath moves the heart, for an excursion of the given length toward the feet.</summary>
    public static Vector3D Shift(double breathMm) => new Vector3D(0.1, -0.25, -1).Unit * breathMm;

    public Solid[] Solids(double contraction, double breathMm)
    {
        (double left, double right, double arteries) = contrast switch
        {
            Contrast.Ventricles => (700, rightContrastHu, 700),
            Contrast.Coronaries => (40, 40, 4000),
            Contrast.Both => (700, rightContrastHu, 4000),
            _ => (40, 40, 40),
        };
        Vector3D shift = Shift(breathMm);

        // The lungs stay inside the ribs and clear of the spine, and their lower ends follow the diaphragm.
        Solid Lung(int side) =>
            Solid.Ellipsoid(
                -800 * Hu,
                middle + new Vector3D(side * 0.45 * size.X, 0, 30 - (0.8 * breathMm)),
                Geometry.Matrix3.Diagonal(new(0.39 * size.X, 0.7 * size.Y, 125 + (0.8 * breathMm)))
            );
        Solid sac = Heart.Sac(shift);
        IEnumerable<Solid> VesselsIn(Solid lung) =>
            lungVessels
                .Select(vessel => vessel.Within(lung))
                .Where(part => part.HasRoom)
                .SelectMany(part => part.Except(sac));
        return
        [
            .. frame,
            .. Lung(-1).Except(sac),
            .. Lung(1).Except(sac),
            .. VesselsIn(Lung(-1)),
            .. VesselsIn(Lung(1)),
            .. Heart.Solids(contraction, shift, 60 * Hu, left * Hu, right * Hu, arteries * Hu),
        ];
    }
}
