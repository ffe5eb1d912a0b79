namespace CardiacCuda.Tests.Reconstruction;

/// <summary>A pulsing ball among smaller ones in a narrow body, all of which a breath moves along the axis.</summary>
public sealed class ChamberMotionTests(ITestOutputHelper log)
{
    private const int Frames = 100;
    private const int Columns = 56;
    private const int Rows = 48;
    private const double BreathMm = 9;
    private const double StrokeMm = 8;

    private static readonly CpuDevice Device = new();
    private static readonly Grid Heart = Grid.Cube(40, 2.2);
    private static readonly Vector3D Centre = new(4, -3, 2);
    private static readonly double[] Phases = [.. Enumerable.Range(0, Frames).Select(n => n * 0.093 % 1)];

    [Fact]
    public void TheBreathAndTheBeatAreFoundAndCanBeGivenBack()
    {
        using Scan scan = Acquire(frame => frame);
        var gate = Gate.Bins(Phases, 2);
        using Volume found = new Tv4d(Device).Reconstruct(scan, gate, out FrameMotion? motion, Heart);
        using Volume again = new Tv4d(Device).ReconstructThrough(scan, gate, motion!.Fields!, Heart);
        using Volume ungated = new Fdk(Device).Reconstruct(scan, Heart);
        using var truth = new Volume(Heart, 2);
        for (int bin = 0; bin < truth.Bins; bin++)
        {
            Renderer.Voxelise(Solids(bin / 2.0, 0), truth, bin, ValueScale.Of(Units.Hounsfield, 0.02), 1);
        }

        // Only the motion across the ball's surface shows in the frames.
        Vector3D outward = new Vector3D(1, -2, 2).Unit;
        double WallError(int frame)
        {
            Vector3D move = motion.Fields!.At(frame, Centre + (outward * Radius(0)));
            return move.Dot(outward) - (Radius(Phases[frame]) - Radius(0) + (Depth(frame) * outward.Z));
        }

        static double Rms(Func<int, double> error) =>
            Math.Sqrt(Enumerable.Range(0, Frames).Average(n => Numbers.Square(error(n))));
        double breathError = Rms(frame => motion.BreathMm[frame] - Depth(frame));
        double blurred = Measures.Rms([.. ungated.ToArray(), .. ungated.ToArray()], truth.ToArray());
        log.WriteLine(
            $"FIGURE breath within {breathError:0.00} mm and wall within {Rms(WallError):0.00} mm RMS; RMSE {found.Rms(truth) / blurred:0.00} of ungated, and {again.Rms(truth) / blurred:0.00} through the saved motion"
        );
        Assert.InRange(breathError, 0, 0.3);
        Assert.InRange(Rms(WallError), 0, 0.4);
        Assert.InRange(found.Rms(truth) / blurred, 0, 0.27);
        Assert.InRange(again.Rms(truth) / blurred, 0, 0.27);
        Assert.Empty(found.Report.Warnings);
    }

    [SkippableFact]
    public void FramesThatFitNoMotionAreNamed()
    {
        Places.RequireFull();
        using Scan scan = Acquire(frame => frame is 20 or 21 ? frame + 45 : frame);
        using Volume volume = new Tv4d(Device).Reconstruct(scan, Gate.Bins(Phases, 2), Heart);
        Assert.Contains(volume.Report.Warnings, warning => warning.Contains("poorly") && warning.Contains("20, 21"));
    }

    private static double Depth(int frame) => -BreathMm * Math.Pow(Math.Sin(Math.PI * frame / 85), 4);

    private static double Radius(double phase) => 28 - (StrokeMm * Numbers.Square(Math.Sin(Math.PI * phase)));

    private static Solid[] Solids(double phase, double depthMm)
    {
        var shift = new Vector3D(0, 0, depthMm);
        Solid Bead(int n) =>
            Solid.Ball(0.02, new Vector3D(46 * Math.Cos(2.4 * n), 38 * Math.Sin(2.4 * n), (13 * n) - 45) + shift, 6);
        return
        [
            Solid.Cylinder(0.02, default, new(68, 0, 0), new(0, 58, 0), new(0, 0, 400)),
            Solid.Ball(0.012, Centre + shift, Radius(phase)),
            .. Enumerable.Range(0, 8).Select(Bead),
        ];
    }

    // Takes, for each frame, the one whose view it really shows.
    private static Scan Acquire(Func<int, int> shown)
    {
        ScanGeometry geometry = (
            Phantom.Protocol with
            {
                Frames = Frames,
                Columns = Columns,
                Rows = Rows,
                PixelMm = 5,
            }
        ).Geometry();
        float[] Frame(int frame) =>
            new Phantom(Solids(Phases[frame], Depth(frame)), []).Frames(
                new([geometry.Views[shown(frame)]], Columns, Rows)
            );
        float[] frames = [.. Enumerable.Range(0, Frames).SelectMany(Frame)];
        RandomDraws.CountPhotons(frames, 5e5, 0.1, new(1));
        return new(FrameSource.FromMemory(frames, Columns, Rows), geometry) { Air = Air.Of(50000) };
    }
}
