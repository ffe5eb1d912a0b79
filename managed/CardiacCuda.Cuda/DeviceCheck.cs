using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;
using CardiacCuda.Reconstruction;
using CardiacCuda.Simulation;

namespace CardiacCuda.Cuda;

/// <summary>How one check ended.</summary>
/// <param name="Name">What was checked.</param>
/// <param name="Passed">Whether the device's answer was right.</param>
/// <param name="Verdict">The error found, or the failure, as a sentence.</param>
internal sealed record CheckResult(string Name, bool Passed, string Verdict);

/// <summary>Small jobs with known answers, which between them use every operator of a device.</summary>
/// <remarks>The answers come from the portable build of the SIMD core, and for a ball of water from its definition.</remarks>
internal static class DeviceCheck
{
    // Texture units interpolate with weights of 8 bits.
    private const double Tolerance = 2e-3;

    private static readonly Protocol Small = new(48, 64, 40, 6, 200, 5, 1);
    private static readonly Grid Voxels = new(22, 20, 18, new(7, 7, 6));
    private static readonly double[] Phases = [.. Enumerable.Range(0, Small.Frames).Select(n => n * 0.19 % 1)];

    public static IEnumerable<CheckResult> Run(Device device, bool thorough)
    {
        using var reference = new CpuDevice(new() { Threads = 1 }, Target.Portable);
        ScanGeometry tilted = new(
            Small.Geometry().Views.Select(view => view.Moved(Matrix3.Rotation(new(1, 0, 0), 0.1))),
            Small.Columns,
            Small.Rows
        );
        using Scan scan = Water(tilted, 70, counts: false);
        var wide = new GateOptions { Width = 1, Power = 1 };
        (string, Func<Device, float[]>)[] jobs =
        [
            ("reconstruction", on => Reconstruct(on, scan, null, new())),
            ("streak reduction", on => Reconstruct(on, scan, Gate.Around(Phases, 0.5, wide), new())),
            ("textures are zero outside", Outside),
            .. thorough ? MoreJobs(scan, wide).Concat(MethodChecks.Jobs(scan, Phases)) : [],
        ];
        yield return Judge("water is 0 HU", 0.02, () =>
        {
            using Volume volume = new Fdk(device).Reconstruct(scan, Voxels);
            return Math.Abs(Enumerable.Range(0, 64).Average(n => volume[9 + (n % 4), 8 + (n / 4 % 4), 7 + (n / 16)]))
                / 1000;
        });
        foreach ((string name, Func<Device, float[]> job) in jobs)
        {
            yield return Judge(name, Tolerance, () =>
            {
                float[] expected = job(reference);
                return Math.Sqrt(expected.Zip(job(device), (a, b) => Numbers.Square(a - b)).Average())
                    / expected.Max(Math.Abs);
            });
        }
    }

    private static (string, Func<Device, float[]>)[] MoreJobs(Scan scan, GateOptions wide)
    {
        float[] Turned(Device on)
        {
            var swap = new Matrix3(new(0, 1, 0), new(1, 0, 0), new(0, 0, 1));
            using Scan cut = Water(
                new(
                    scan.Geometry!.Views.Select(view =>
                        view.OnDetector(swap).Moved(Matrix3.Rotation(new(0, 1, 0), 1.5))
                    ),
                    Small.Rows,
                    Small.Columns
                ),
                135,
                counts: true
            );
            return Reconstruct(on, cut, null, new() { Binning = 2 });
        }

        float[] Cast(Device on, bool maximum)
        {
            using var volume = new Volume(Voxels);
            Renderer.Voxelise([Solid.Ball(1, new(10, -5, 3), 45)], volume, 0, new(1, 0), 1);
            var frames = new List<float>();
            new Projector(on, volume, 0, maximum).Project(
                new(scan.Geometry!.Views.Take(12), Small.Columns, Small.Rows),
                (_, frame) => frames.AddRange(frame)
            );
            return [.. frames];
        }

        return
        [
            ("intensities, binning, cut rows, a turned detector", Turned),
            ("several phases at once", on =>
                Reconstruct(on, scan, Gate.Bins(Phases, 5, wide), new() { DroppedViews = 0 })
            ),
            ("strong streak reduction", on =>
                Reconstruct(on, scan, Gate.Around(Phases, 0.5, wide), new() { DroppedViews = 5 })
            ),
            ("line integrals", on => Cast(on, false)),
            ("maximum-intensity projection", on => Cast(on, true)),
            ("inner products", on =>
                on.Gram([.. Enumerable.Range(0, 21 * 333).Select(n => MathF.Sin(n * 0.37f) + 0.3f)], 21)
            ),
        ];
    }

    // Rays through a full volume, and voxels beside a full view: repeating a texture's edge would show in both.
    private static unsafe float[] Outside(Device device)
    {
        using var volume = new Volume(new(24, 1, 40, new(5, 20, 5)));
        var layout = new FrameLayout
        {
            Columns = 16,
            Rows = 32,
            BinColumns = 1,
            BinRows = 1,
            Width = 16,
            Height = 32,
            FftSize = 32,
        };
        var filter = new ViewFilter
        {
            LineCount = 32,
            Du = 1e-3f,
            Dv = 1e-3f,
            Inward = 1,
            Right = new() { Column = 16 },
        };
        Matrix3.Identity.CopyTo(new(filter.ToFrame, 9));
        Matrix3.Identity.CopyTo(new(filter.ToView, 9));
        var view = new View { RowStep = 1, Weight = 2e-3f };
        (view.Column[0], view.Column[2], view.Row[2], view.Depth[2]) = (1, -3.5f, -3.5f, 1);
        using (
            DeviceSlab slab = device.OpenSlab(
                volume,
                Slab.Whole(volume.Grid, 2),
                [.. Enumerable.Repeat(new ColumnSpan { End = 40 }, 24)],
                1
            )
        )
        using (ViewStore store = device.CreateViewStore(layout, [.. Enumerable.Repeat(1f, 32)], new(1, 1, 1)))
        {
            store.Stage(0).Fill(1);
            store.Submit(0, 0, filter);
            store.Backproject(slab, [view], [new([1], 0)], default);
            slab.Finish(default);
        }

        List<float> values = [.. new Span<float>(volume.Pointer(0), 24 * 40)];
        new Projector(device, volume, 0, true).Project(new([Small.View(80)], Small.Columns, Small.Rows), (_, frame) =>
            values.AddRange(frame)
        );
        return [.. values];
    }

    private static CheckResult Judge(string name, double tolerance, Func<double> error)
    {
        try
        {
            double found = error();
            return new(
                name,
                found <= tolerance,
                $"the relative error is {found:0.0e+0}, and {tolerance:0e+0} is allowed."
            );
        }
        catch (Exception failure) when (failure is DeviceException or InvalidInputException)
        {
            return new(name, false, failure.Message);
        }
    }

    private static Scan Water(ScanGeometry geometry, double radius, bool counts)
    {
        int pixels = geometry.Columns * geometry.Rows;
        float[] frames = new float[geometry.Views.Count * pixels];
        for (int n = 0; n < geometry.Views.Count; n++)
        {
            Renderer.Project(
                [Solid.Ball(0.02, new(3, -2, 1), radius), Solid.Ball(0.02, new(40, 20, 10), 14)],
                geometry.Views[n],
                geometry.Columns,
                frames.AsSpan(n * pixels, pixels)
            );
        }

        return new(
            FrameSource.FromMemory(
                counts ? [.. frames.Select(value => 1000 * MathF.Exp(-value))] : frames,
                geometry.Columns,
                geometry.Rows
            ),
            geometry
        )
        {
            Air = counts ? Air.Of(1000) : null,
        };
    }

    private static float[] Reconstruct(Device device, Scan scan, Gate? gate, FdkOptions options)
    {
        var fdk = new Fdk(device, options with { Units = Units.PerMillimetre });
        using Volume volume = gate is null ? fdk.Reconstruct(scan, Voxels) : fdk.Reconstruct(scan, gate, Voxels);
        return
        [
            .. Enumerable
                .Range(0, Voxels.SizeZ * volume.Bins)
                .SelectMany(n => volume.Slice(n % Voxels.SizeZ, n / Voxels.SizeZ).ToArray()),
        ];
    }
}
