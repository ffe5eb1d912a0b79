using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>Detail that keeps a chest from being flat between its edges: vessels in the lungs, and patches of fat and muscle.</summary>
internal static class ChestTexture
{
    private const double Hu = ValueScale.DefaultWaterPerMm / 1000;

    /// <summary>Vessels that fan out from the lungs' roots behind the heart. They fill a lung up to soft tissue.</summary>
    public static Solid[] LungVessels(Vector3D heart, Random random)
    {
        const int Count = 24;
        var vessels = new Solid[Count];
        for (int n = 0; n < Count; n++)
        {
            int side = n % 2 == 0 ? -1 : 1;
            Vector3D root = heart + new Vector3D((side * 45) - 25, 30, 25);
            Vector3D along = new Vector3D(
                side * random.Between(0.2, 1),
                random.Between(-1, 1),
                random.Between(-1, 1)
            ).Unit;
            Vector3D across = along.Perpendicular * random.Between(1.2, 3);
            double halfLength = random.Between(20, 40);
            Vector3D middle = root + (along * (halfLength + 15));
            vessels[n] = Solid.Cylinder(800 * Hu, middle, across, along.Cross(across), along * halfLength);
        }

        return vessels;
    }

    /// <summary>Overlapping patches of up to 45 HU either way, in and round the heart.</summary>
    public static Solid[] Patches(Vector3D heart, Random random)
    {
        const int Count = 40;
        const double ReachMm = 65;
        var patches = new Solid[Count];
        for (int n = 0; n < Count; n++)
        {
            Vector3D Draw(double from, double to) =>
                new(random.Between(from, to), random.Between(from, to), random.Between(from, to));
            Vector3D centre = heart + Draw(-ReachMm, ReachMm);
            patches[n] = Solid.Ellipsoid(random.Between(-45, 45) * Hu, centre, Matrix3.Diagonal(Draw(5, 18)));
        }

        return patches;
    }
}
