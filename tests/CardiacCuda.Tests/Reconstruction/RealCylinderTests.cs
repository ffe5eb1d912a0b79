namespace CardiacCuda.Tests.Reconstruction;

public sealed class RealCylinderTests(ITestOutputHelper log)
{
    [SkippableFact]
    public void BothBeadsAreRoundAndWhereRtkFindsThem()
    {
        using var folder = new TempFolder();
        Assert.Equal(
            0,
            Programs
                .Cardiac(
                    "reconstruct",
                    Places.Data("cylinder"),
                    "--geometry",
                    Places.Data("cylinder/matrices.txt"),
                    "-o",
                    folder["cylinder.mha"],
                    "--units",
                    "mu",
                    "--filter",
                    "hann",
                    "--size",
                    "160",
                    "--spacing",
                    "0.4"
                )
                .Status
        );
        using Volume volume = VolumeFiles.Load(folder["cylinder.mha"]);
        foreach (
            (Vector3D expected, double expectedPeak) in ((Vector3D, double)[])
                [(new(-6.45, -12.35, -7.20), 0.30), (new(-1.61, -25.68, 6.95), 0.26)]
        )
        {
            float peak = volume.Ball(expected, 4).Max(voxel => voxel.Value);
            (Vector3D Position, float Value)[] bead =
            [
                .. volume.Ball(expected, 4).Where(voxel => voxel.Value > peak / 2),
            ];
            double mass = bead.Sum(voxel => voxel.Value);
            Vector3D centre = bead.Aggregate(default(Vector3D), (sum, voxel) =>
                sum + (voxel.Position * (voxel.Value / mass))
            );
            double[] widths =
            [
                .. Enumerable
                    .Range(0, 3)
                    .Select(axis =>
                        Math.Sqrt(
                            bead.Sum(voxel => voxel.Value * Numbers.Square((voxel.Position - centre)[axis])) / mass
                        )
                    ),
            ];
            log.WriteLine(
                $"FIGURE bead at {centre}: {(centre - expected).Length:0.00} mm off, peak {peak:0.000} /mm, widest over narrowest {widths.Max() / widths.Min():0.00}"
            );
            Assert.InRange((centre - expected).Length, 0, 0.3);
            Assert.InRange(widths.Max() / widths.Min(), 1, 1.3);
            Assert.InRange(peak / expectedPeak, 0.9, 1.1);
        }
    }
}
