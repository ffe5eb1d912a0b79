using CardiacCuda.Tests.Compute;

namespace CardiacCuda.Tests.Reconstruction;

/// <summary>The MTF of a 0.28 mm bead, from a line through it and with its size taken out, as Lauritsch et al. measure it.</summary>
public sealed class ResolutionTests(ITestOutputHelper log)
{
    private const double BeadMm = 0.28;
    private const double StepMm = 0.05;
    private const int Samples = 129;

    // The middle of the paper's detector, with its pixels.
    private static readonly Protocol Small = Protocol.Presets["four-sweeps"] with { Columns = 96, Rows = 64 };
    private static readonly Vector3D Bead = new(7.3, -4.1, 2.2);

    [Theory]
    [InlineData("ramp", 0, 1.0)]
    [InlineData("ramp", 2, 1.0)]
    [InlineData("shepp-logan", 0, 1.0)]
    [InlineData("shepp-logan", 1, 15.0)]
    [InlineData("shepp-logan", 2, 15.0)]
    [InlineData("hann", 0, 1.0)]
    public void RectifyingCostsAtMostFivePerCent(string name, int axis, double tiltDegrees)
    {
        // Tilt and jitter put the virtual pixels at all fractions between the real ones, as on a calibrated C-arm.
        var random = new Random(1);
        RampFilter filter = Enum.Parse<RampFilter>(name.Replace("-", ""), ignoreCase: true);
        ScanGeometry geometry = Phantom.Views(
            Phantom.Steps(0, 200, 165),
            view =>
                view.Moved(
                    Matrix3.Rotation(new(0.8, 0.6, 0), double.DegreesToRadians(tiltDegrees)),
                    new(random.Normal(), random.Normal(), random.Normal())
                ),
            Small
        );
        (double Half, double Tenth)[] ours = new (double, double)[4],
            direct = new (double, double)[4];
        for (int n = 0; n < ours.Length; n++)
        {
            Vector3D bead = Bead + (new Vector3D(random.Normal(), random.Normal(), random.Normal()) * 2);
            float[] frames = new Phantom([Solid.Ball(1, bead, BeadMm / 2)], []).Frames(geometry, rays: 8);
            using Scan scan = new(FrameSource.FromMemory(frames, Small.Columns, Small.Rows), geometry);
            using Volume line = Phantom.Reconstruct(
                scan,
                Line(bead, axis),
                new() { Units = Units.PerMillimetre, Filter = filter }
            );
            (ours[n], direct[n]) = (Mtf(line.ToArray()), Mtf(Direct(frames, geometry, line.Grid, axis, filter)));
        }

        double ratio = ours.Average(mtf => mtf.Half) / direct.Average(mtf => mtf.Half);
        log.WriteLine(
            $"FIGURE {name}, axis {axis}, tilt {tiltDegrees}°: 50% at {ours.Average(mtf => mtf.Half):0.00} /cm, direct {direct.Average(mtf => mtf.Half):0.00}, ratio {ratio:0.000}"
        );
        Assert.InRange(ratio, 0.95, 1.05);
    }

    [Fact]
    public void GatingRestoresAMovingBead()
    {
        // The bead follows the simulated heart's contraction over 5 mm, at 60 beats a minute.
        using SimulatedScan timing = Small.Simulate(
            new()
            {
                Bpm = 60,
                Variability = 0,
                PlannedPhase = 0.72,
            }
        );
        (double Half, double Tenth) Measure(double strokeMm, GateOptions? window)
        {
            float[] frames =
            [
                .. Enumerable
                    .Range(0, timing.Count)
                    .SelectMany(n =>
                        new Phantom(
                            [
                                Solid.Ball(
                                    1,
                                    Bead
                                        + new Vector3D(
                                            strokeMm
                                                * (
                                                    timing.Rhythm.ContractionAt(timing.Times[n])
                                                    - timing.Rhythm.MeanContraction(0.72, 0, 9)
                                                ),
                                            0,
                                            0
                                        ),
                                    BeadMm / 2
                                ),
                            ],
                            []
                        ).Frames(new([timing.Geometry.Views[n]], Small.Columns, Small.Rows), rays: 8)
                    ),
            ];
            using Scan scan = new(FrameSource.FromMemory(frames, Small.Columns, Small.Rows), timing.Geometry);
            using var device = new CpuDevice();
            var fdk = new Fdk(device, new() { Units = Units.PerMillimetre });
            using Volume line = window is null
                ? fdk.Reconstruct(scan, Line(Bead, 0))
                : fdk.Reconstruct(scan, Gate.Around(timing.Phases, 0.72, window), Line(Bead, 0));
            (double half, double tenth) = Mtf(line.ToArray());
            log.WriteLine(
                $"FIGURE stroke {strokeMm} mm, {window?.Window.ToString() ?? "ungated"}: 50% at {half:0.0} /cm, 10% at {tenth:0.0} /cm, peak {line.ToArray().Max():0.000}"
            );
            return (half, tenth);
        }

        double still = Measure(0, new() { Window = GateWindow.Nearest }).Half;
        Assert.InRange(still, 6, 12);
        Assert.InRange(Measure(5, new() { Window = GateWindow.Nearest }).Half, 0.85 * still, 1.02 * still);
        Assert.InRange(Measure(5, new() { Window = GateWindow.Gaussian }).Half, 0.7 * still, 1.02 * still);
        Assert.InRange(Measure(5, null).Half, 0, 0.7 * still);
    }

    private static Grid Line(Vector3D centre, int axis) =>
        new(
            axis == 0 ? Samples : 1,
            axis == 1 ? Samples : 1,
            axis == 2 ? Samples : 1,
            new(StepMm, StepMm, StepMm),
            centre
        );

    // In cycles a centimetre. A line through a ball is a box of its diameter, whose transform is divided out.
    private static (double Half, double Tenth) Mtf(float[] line)
    {
        double Gain(double perMm) =>
            System.Numerics.Complex.Abs(
                line.Select(
                        (value, n) => System.Numerics.Complex.FromPolarCoordinates(value, Math.Tau * perMm * n * StepMm)
                    )
                    .Aggregate((a, b) => a + b)
            ) / MathNet.Numerics.Trig.Sinc(perMm * BeadMm);
        double Crossing(double level) =>
            10
            * Enumerable
                .Range(1, 3000)
                .Select(n => n / 1000.0)
                .FirstOrDefault(perMm => Gain(perMm) < level * Gain(0), 3);
        return (Crossing(0.5), Crossing(0.1));
    }

    // Textbook FDK on the real detector: filter its rows, then interpolate bilinearly once.
    private static float[] Direct(float[] frames, ScanGeometry geometry, Grid line, int axis, RampFilter filter)
    {
        const int Size = 256;
        float[] response = FilterResponse.Of(filter, Size);
        double[] kernel =
        [
            .. Enumerable
                .Range(0, Size)
                .Select(n => response.Select((gain, k) => gain * Math.Cos(Math.Tau * k * n / Size)).Sum()),
        ];
        float[] sums = new float[Samples];
        foreach ((int frame, ProjectionMatrix view) in geometry.Views.Index())
        {
            double t = Math.Min(Math.Min(frame + 0.5, geometry.Views.Count - frame - 0.5) * 200 / 164 / 21.2, 1);
            var filtered = new Dictionary<(int, int), double>();
            double Pixel(int x, int y) =>
                filtered.TryGetValue((x, y), out double known)
                    ? known
                    : filtered[(x, y)] = Enumerable
                        .Range(0, Small.Columns)
                        .Sum(from =>
                            frames[(((frame * Small.Rows) + y) * Small.Columns) + from]
                            * kernel[(x - from + Size) % Size]
                        );
            for (int n = 0; n < Samples; n++)
            {
                (double column, double row) = view.Project(line.Origin + (Vector3D.Along(axis) * (n * StepMm)));
                sums[n] += (float)(t * t * (3 - (2 * t)) * Reference.Bilinear(column, row, Pixel));
            }
        }

        return sums;
    }
}
