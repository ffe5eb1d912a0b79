using CardiacCuda.Tests.Compute;
using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Tests.Reconstruction;

public sealed class SolverTests(ITestOutputHelper log)
{
    private static readonly CpuDevice Device = new(new() { Threads = 1 });

    [Fact]
    public void TheProjectorGivesTheLineIntegralsOfABall()
    {
        ScanGeometry geometry = Phantom.Views(Phantom.Steps(0, 200, 9), view =>
            view.Moved(Matrix3.Rotation(new(0.6, 0.8, 0), 0.2))
        );
        var ball = new Phantom([Solid.Ball(0.02, new(20, -10, 25), 45)], []);
        using Scan scan = ball.Scan(geometry);
        using var space = new VolumeSpace(Device, geometry, Grid.Cube(75, 2), 1);
        using var voxels = new Volume(space.Grid);
        Renderer.Voxelise([.. ball.Solids], voxels, 0, new(1, 0), 1);
        space.Spare.Write(voxels);
        FrameStack frames = FrameStack.Read(
            new(Device, scan, false, default),
            [.. Enumerable.Range(0, 9)],
            2,
            1,
            default
        );
        float[] projected = new ProjectionFit(
            space,
            frames,
            Enumerable.Range(0, 9).Select(slot => new BinView(slot, 0))
        ).Project(space.Spare);
        Assert.Equal(1, projected.Sum() / frames.Values.Sum(), 0.003);
        Assert.InRange(Measures.Rms(projected, frames.Values) / frames.Values.Max(), 0, 0.006);
    }

    [Fact]
    public void ThePapersAlgorithmReachesTheMinimumThatADenseSolverFinds()
    {
        const int Bins = 3;
        const double Spatial = 3,
            Temporal = 6;
        ScanGeometry geometry = Phantom.Views(
            Phantom.Steps(0, 200, 9),
            null,
            Phantom.Protocol with
            {
                Columns = 9,
                Rows = 8,
                PixelMm = 36,
            }
        );
        var grid = new Grid(5, 4, 3, new(24, 24, 24));
        using Scan scan = new Phantom([Solid.Ball(0.02, new(9, 0, 4), 33)], []).Scan(geometry);
        FrameStack frames = FrameStack.Read(
            new(Device, scan, false, default),
            [.. Enumerable.Range(0, 9)],
            24,
            1,
            default
        );
        frames = frames with
        {
            Values =
            [
                .. frames.Values.Zip(Measures.Noise(frames.Values.Length, 1), (value, noise) =>
                    value + (0.6f * (noise - 0.5f))
                ),
            ],
        };
        BinView[] views = [.. Enumerable.Range(0, 9).Select(slot => new BinView(slot, slot % Bins))];
        using var space = new VolumeSpace(Device, geometry, grid, Bins);
        (DeviceVolume image, var fit) = (space.Create(), new ProjectionFit(space, frames, views));
        var solver = new PrimalDual(image, fit, new TotalVariation(space, Spatial, Temporal));
        for (int n = 0; n < 6000; n++)
        {
            solver.Iterate();
        }

        // ADMM on dense matrices, with the differences and the image itself as the split variables.
        int count = (int)grid.Count * Bins;
        var a = CreateMatrix.DenseOfIndexed(
            frames.Values.Length,
            count,
            FieldReference.Matrix(frames, views, space.Slab, Bins)
        );
        var d = CreateMatrix
            .SparseOfIndexed(4 * count, count, FieldReference.Differences(grid, Bins))
            .Stack(CreateMatrix.SparseIdentity<double>(count));
        var p = CreateVector.DenseOfEnumerable(
            frames.Values.Zip(frames.Weights, (value, weight) => (double)value * weight)
        );
        const double Rho = 1000;
        var normal = a.TransposeThisAndMultiply(a);
        var inverse = (normal + (Rho * d.TransposeThisAndMultiply(d))).Inverse();
        (var z, var u, var right) = (
            CreateVector.Dense<double>(5 * count),
            CreateVector.Dense<double>(5 * count),
            a.TransposeThisAndMultiply(p)
        );
        static double Length(Vector<double> v, int n) =>
            n % 4 == 3 ? Math.Abs(v[n]) : Math.Sqrt(Enumerable.Range(n / 4 * 4, 3).Sum(k => v[k] * v[k]));
        for (int step = 0; step < 1500; step++)
        {
            var v = CreateVector.DenseOfVector(
                (d * (inverse * (right + (Rho * d.TransposeThisAndMultiply(z - u))))) + u
            );
            z = v.MapIndexed(
                (n, value) =>
                    n >= 4 * count
                        ? Math.Max(value, 0)
                        : value * Math.Max(1 - ((n % 4 == 3 ? Temporal : Spatial) / Rho / (Length(v, n) + 1e-300)), 0)
            );
            u = v - z;
        }

        double Cost(Vector<double> x) =>
            d * x is var rises
                ? (0.5 * Numbers.Square(((a * x) - p).L2Norm()))
                    + Enumerable
                        .Range(0, count)
                        .Sum(n => (Spatial * Length(rises, 4 * n)) + (Temporal * Length(rises, (4 * n) + 3)))
                : 0;
        using Volume found = image.Read();
        (var ours, var dense) = (
            CreateVector.DenseOfEnumerable(found.ToArray().Select(value => (double)value)),
            z.SubVector(4 * count, count)
        );
        log.WriteLine(
            $"FIGURE minimum {Cost(ours):0.00000} against {Cost(dense):0.00000}; images {(ours - dense).L2Norm() / dense.L2Norm():0.0e0} apart"
        );
        Assert.Equal(1, Cost(ours) / Cost(dense), 1e-5);
        Assert.InRange((ours - dense).L2Norm() / dense.L2Norm(), 0, 1e-3);
        Assert.Contains(dense, value => value == 0);
        Assert.InRange(fit.Lipschitz / normal.L2Norm(), 1, 1.2);
    }

    [Fact]
    public void AUsersRegulariserIsTakenBesideOurs()
    {
        using Scan scan = new Phantom([Solid.Ball(0.02, default, 50)], []).Scan(
            Phantom.Views(Phantom.Steps(0, 200, 24))
        );
        double Centre(double weight)
        {
            using var space = new VolumeSpace(Device, scan.Geometry!, Grid.Cube(16, 8), 2);
            DeviceVolume image = space.Create();
            var solver = new PrimalDual(
                image,
                new ProjectionFit(space, scan, [.. Enumerable.Range(0, 24).Select(n => n % 2 / 2.0)]),
                new TotalVariation(space, 10, 10),
                new Sparsity(space, weight)
            );
            for (int n = 0; n < 60; n++)
            {
                solver.Iterate();
            }

            using Volume volume = image.Read();
            return volume.Mean(default, 25, 1);
        }

        Assert.Equal(0.02, Centre(0), 0.001);
        Assert.InRange(Centre(3000), 0.001, 0.018);
    }

    // weight · ‖image‖₁, on the host.
    private sealed class Sparsity(VolumeSpace space, double weight) : IRegulariser
    {
        private readonly float[] dual = new float[space.Grid.Count * space.Bins];

        public double SquaredNorm => 1;

        public unsafe void AddAdjoint(DeviceVolume direction)
        {
            using Volume values = direction.Read();
            Signals.Add(new(values.Pointer(0), dual.Length), dual, 1);
            direction.Write(values);
        }

        public void Ascend(DeviceVolume image, double sigma)
        {
            using Volume values = image.Read();
            dual.Zip(values.ToArray(), (g, x) => (float)Math.Clamp(g + (sigma * x), -weight, weight))
                .ToArray()
                .CopyTo(dual, 0);
        }
    }
}
