using CardiacCuda.Compute;
using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Registration;

namespace CardiacCuda.Reconstruction;

/// <summary>The loop of Schwemmer et al. 2012, with its parameters.</summary>
internal static class PaperEstimator
{
    public const int UsualRounds = 2;

    private const double KeptVoxels = 0.005;
    private const double KeptPixels = 0.2;
    private const int ControlPoints = 5;

    // The paper's 3.4 mm on its detector.
    private const double DiscMmAtAxis = 2.3;

    // The paper leaves the optimiser's settings open.
    private static readonly Stage[] Stages = [new(2, 1, 40), new(1, 1, 30), new(0, 1, 15)];

    public static FrameMotion Estimate(
        Device device,
        SurveyedScan scan,
        GateWeights gate,
        double phase,
        Grid grid,
        MotionCompensationOptions options,
        Action advance,
        CancellationToken cancellation
    )
    {
        int[] frames = [.. Enumerable.Range(0, gate.Frames.Length).Where(frame => gate.Frames[frame] > 0)];
        var binned = new BinnedScan(scan, Math.Min(grid.SpacingMm[grid.SpacingMm.MainAxis], options.Scale));
        (int columns, int rows) = (binned.Geometry.Columns, binned.Geometry.Rows);
        var vessels = new Image2D[gate.Frames.Length];
        TopHat.Each(
            device,
            frames,
            binned.Geometry,
            DiscMmAtAxis * options.Scale / binned.PixelMm,
            1 - KeptPixels,
            binned.Read,
            (frame, image) => vessels[frame] = image,
            cancellation
        );

        var still = Warp.Zero(columns, rows, ControlPoints - 3, ControlPoints - 3);
        Warp[] warps = [.. frames.Select(_ => still)];
        FrameMotion Motion() =>
            new(
                phase,
                [
                    .. gate.Frames.Select(
                        (weight, frame) => weight > 0 ? binned.InFramePixels(warps[Array.IndexOf(frames, frame)]) : null
                    ),
                ],
                [.. gate.Frames.Select(weight => weight / gate.Frames.Max())],
                [],
                gate.EveryAngle
            );
        for (int round = 0; round < (options.Iterations ?? UsualRounds); round++)
        {
            using Volume volume = new FdkRun(
                device,
                options.Fdk with
                {
                    Units = Units.PerMillimetre,
                },
                scan,
                [gate],
                round == 0 ? null : Motion().Warps,
                grid,
                null,
                cancellation
            ).Execute();
            Image2D[] projected = ProjectBrightest(
                device,
                volume,
                new(frames.Select(frame => binned.Geometry.Views[frame]), columns, rows),
                cancellation
            );
            int workers = Math.Min(device.Threads, frames.Length);
            Workers.For(
                workers,
                workers,
                (_, worker) =>
                {
                    using var registrar = new Registrar(
                        device,
                        Similarity.MutualInformation,
                        columns,
                        rows,
                        Stages.Length,
                        still,
                        cancellation
                    )
                    {
                        Memory = 0,
                        Tolerance = 1e-5,
                    };
                    for (int n = worker; n < frames.Length; n += workers)
                    {
                        registrar.Load(projected[n], vessels[frames[n]]);
                        warps[n] = registrar.Run(warps[n], Stages).Warp;
                    }
                },
                cancellation
            );
            advance();
        }

        return Motion();
    }

    private static Image2D[] ProjectBrightest(
        Device device,
        Volume volume,
        ScanGeometry views,
        CancellationToken cancellation
    )
    {
        float threshold = volume.ValueOfRank(KeptVoxels * volume.Grid.Count);
        for (int z = 0; z < volume.Grid.SizeZ; z++)
        {
            foreach (ref float value in volume.Slice(z))
            {
                value = value >= threshold ? value : 0;
            }
        }

        Image2D[] images = [.. views.Views.Select(_ => new Image2D(views.Columns, views.Rows))];
        new Projector(device, volume, 0, maximum: true).Project(
            views,
            (n, pixels) => pixels.CopyTo(images[n].Pixels),
            cancellation
        );
        return images;
    }
}
