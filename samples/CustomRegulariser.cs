using CardiacCuda.Cuda;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reconstruction;

namespace Samples;

/// <summary>The penalty ½ · weight · ‖image − prior‖², which pulls every phase toward one image. Its operator D is the identity.</summary>
/// <remarks>It works on the host, so on a GPU each iteration pays for three copies of the image.</remarks>
internal sealed class CustomRegulariser(Volume prior, int bins, double weight) : IRegulariser, IDisposable
{
    private readonly Volume dual = new(prior.Grid, bins);

    public double SquaredNorm => 1;

    public static void Run(string input, string output)
    {
        const int Bins = 4;
        using var scan = ScanReader.Open(input);
        using var device = Devices.Best();

        // The grid of a solver must hold all that the rays meet. Its values are attenuations in 1/mm.
        var grid = new Grid(64, 48, 40, new(6, 6, 6));
        using var ungated = new Fdk(device, new() { Units = Units.PerMillimetre }).Reconstruct(scan, grid);
        using var space = new VolumeSpace(device, scan.Geometry!, grid, Bins);
        var fit = new ProjectionFit(space, scan, scan.Phases!);
        using var pull = new CustomRegulariser(ungated, Bins, weight: 0.01 * fit.Lipschitz);

        var image = space.Create();
        var solver = new PrimalDual(image, fit, new TotalVariation(space, spatial: 1, temporal: 1), pull);
        for (int n = 0; n < 30; n++)
        {
            solver.Iterate();
        }

        using var volume = image.Read();
        volume.Save(output);
    }

    public void AddAdjoint(DeviceVolume direction)
    {
        using var values = direction.Read();
        ForEachVoxel((x, y, z, bin) => values[x, y, z, bin] += dual[x, y, z, bin]);
        direction.Write(values);
    }

    // The proximal map of the penalty's conjugate.
    public void Ascend(DeviceVolume image, double sigma)
    {
        using var values = image.Read();
        ForEachVoxel(
            (x, y, z, bin) =>
                dual[x, y, z, bin] = (float)(
                    (dual[x, y, z, bin] + (sigma * (values[x, y, z, bin] - prior[x, y, z]))) / (1 + (sigma / weight))
                )
        );
    }

    public void Dispose() => dual.Dispose();

    private void ForEachVoxel(Action<int, int, int, int> action) => Parallel.For(0, dual.Grid.SizeZ * bins, slice =>
        {
            for (int n = 0; n < dual.Grid.SizeX * dual.Grid.SizeY; n++)
            {
                action(n % dual.Grid.SizeX, n / dual.Grid.SizeX, slice % dual.Grid.SizeZ, slice / dual.Grid.SizeZ);
            }
        });
}
