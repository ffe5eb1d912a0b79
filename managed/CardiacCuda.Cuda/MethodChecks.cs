using System.Runtime.InteropServices;
using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;
using CardiacCuda.Reconstruction;
using CardiacCuda.Registration;

namespace CardiacCuda.Cuda;

/// <summary>The jobs of <see cref="DeviceCheck"/> for the operators of motion compensation and of the iterative solver.</summary>
internal static class MethodChecks
{
    private const int Side = 32;

    public static (string, Func<Device, float[]>)[] Jobs(Scan scan, double[] phases) =>
        [
            ("top-hat filter", Narrow),
            ("registration by correlation", on => Register(on, Similarity.Correlation)),
            ("registration by mutual information", on => Register(on, Similarity.MutualInformation)),
            ("warped backprojection", on => Warped(on, scan)),
            ("backprojection through a 3-D motion", on => Moved(on, scan)),
            ("matching of a template", on => Match(on, scan)),
            ("total variation in space and time", on => Solve(on, scan, phases)),
            ("deformation of a volume", on => Deform(on, scan)),
        ];

    private static Image2D Waves(double shift)
    {
        var image = new Image2D(Side, Side);
        for (int n = 0; n < Side * Side; n++)
        {
            image.Values[n] = (float)(
                2 + (Math.Sin(((n % Side) + shift) * 0.31) * Math.Cos(((n / Side) - shift) * 0.23))
            );
        }

        return image;
    }

    private static float[] Narrow(Device device)
    {
        using Workspace workspace = device.OpenWorkspace(1, default);
        DeviceImage image = new(workspace, Side, Side),
            spare = new(workspace, Side, Side);
        image.Set(Waves(0));
        image.TopHat(4, spare);
        return image.Get().Values;
    }

    private static float[] Register(Device device, Similarity similarity)
    {
        var registration = new ImageRegistration(
            device,
            new()
            {
                Similarity = similarity,
                SpacingPixels = 16,
                Iterations = 2,
            }
        );
        return registration.Apply(registration.Register(Waves(0), Waves(1)).Warp, Waves(1)).Values;
    }

    private static float[] Warped(Device device, Scan scan)
    {
        Warp warp = Warp.Zero(scan.Frames.Columns, scan.Frames.Rows, 2, 2)
            .Following((x, y) => (2 * Math.Sin(y / 9), x / 30));
        using Volume volume = new FdkRun(
            device,
            new() { Units = Units.PerMillimetre, DroppedViews = 0 },
            new(device, scan, extrapolate: false, default),
            [new([.. Enumerable.Repeat(1.0, scan.Frames.Count)], false)],
            [.. Enumerable.Repeat(warp, scan.Frames.Count)],
            Grid.Cube(16, 9),
            null,
            default
        ).Execute();
        return [.. volume.Slice(5), .. volume.Slice(8)];
    }

    // The three operators in a chain, so that the last one's result depends on all.
    private static float[] Deform(Device device, Scan scan)
    {
        const int Voxels = 12;
        using var space = new VolumeSpace(device, scan.Geometry!, Grid.Cube(Voxels, 13), 1);
        var motion = new CyclicMotion(space.Slab, knotMm: 50, phaseKnots: 1);
        motion.Points =
        [
            [.. Enumerable.Range(0, motion.Length).Select(n => 20 * MathF.Sin(n))],
        ];
        using var waves = new Volume(space.Grid);
        for (int z = 0; z < Voxels; z++)
        {
            Waves(z).Values.AsSpan(0, Voxels * Voxels).CopyTo(waves.Slice(z));
        }

        DeviceVolume reference = space.Create();
        DeviceVolume deformed = space.Create();
        reference.Write(waves);
        var deformation = new Deformation(space, motion, [0]);
        deformation.Apply(0, reference, deformed);
        deformation.ApplyTransposed(0, deformed, reference);
        deformation.Differentiate(0, reference, deformed);
        return deformation.ReadDerivatives()[0];
    }

    private static float[] Moved(Device device, Scan scan)
    {
        var fields = new DisplacementFields(Grid.Cube(4, 30), scan.Frames.Count);
        for (int frame = 0; frame < fields.Frames; frame++)
        {
            Span<float> field = fields.Field(frame);
            for (int n = 0; n < field.Length; n++)
            {
                field[n] = (float)(6 * Math.Sin(frame + (0.7 * n)));
            }
        }

        var options = new FdkOptions { Units = Units.PerMillimetre };
        var surveyed = new SurveyedScan(device, scan, extrapolate: false, default);
        using Volume volume = new FdkRun(
            device,
            options,
            surveyed,
            null,
            null,
            Grid.Cube(16, 9),
            null,
            default,
            fields: fields
        ).Execute();
        return [.. volume.Slice(5), .. volume.Slice(8)];
    }

    private static float[] Match(Device device, Scan scan)
    {
        var geometry = scan.Geometry!;
        var frames = new Image2D?[geometry.Views.Count];
        frames[1] = new(
            geometry.Columns,
            geometry.Rows,
            [.. Enumerable.Range(0, scan.Frames.Pixels).Select(n => MathF.Sin(n * 0.3f))]
        );
        using var block = new Volume(Grid.Cube(6, 5));
        for (int z = 0; z < block.Grid.SizeZ; z++)
        {
            block.Slice(z).Fill(0.01f * (z + 1));
        }

        var template = VesselTemplate.Of(block, faintest: 0.1, gain: 1);
        using Workspace workspace = device.OpenWorkspace(1, default);
        var level = new FrameLevel(workspace, geometry, pixelMm: 4, new(NarrowMm: 4, WideMm: 10));
        level.Load(frame => frames[frame], threads: 1, default);
        var matcher = new TemplateMatcher(workspace, geometry);
        matcher.Match(
            template,
            new float[3 * template.Nodes.Length * frames.Length],
            level,
            [new(1, Contrast: 1, Weight: 1)]
        );
        return [.. matcher.TargetTotals, .. MemoryMarshal.Cast<ClusterSums, float>(matcher.Sums(0))];
    }

    private static float[] Solve(Device device, Scan scan, double[] phases)
    {
        using var space = new VolumeSpace(device, scan.Geometry!, Grid.Cube(12, 13), 3);
        DeviceVolume image = space.Create();
        var solver = new PrimalDual(
            image,
            new ProjectionFit(space, scan, [.. phases.Select((phase, n) => n % 4 == 0 ? phase : double.NaN)]),
            new TotalVariation(space, 1, 1)
        );
        solver.Iterate();
        solver.Iterate();
        using Volume volume = image.Read();
        return [.. volume.Slice(4, 0), .. volume.Slice(6, 2)];
    }
}
