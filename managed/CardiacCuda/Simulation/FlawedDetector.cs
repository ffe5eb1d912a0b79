using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>A panel whose pixels differ: in offset, in gain, and slightly in how linear they are.</summary>
internal sealed class FlawedDetector
{
    private const int ChipColumns = 32;
    private const float Brightest = 50000;

    private readonly Flaws flaws;
    private readonly int columns;
    private readonly int rows;
    private readonly FlawedBeam beam;
    private readonly (float Offset, float Gain, float Power)[] pixels;
    private readonly float[] drifts;

    public FlawedDetector(ScanGeometry geometry, Flaws flaws, int seed)
    {
        (this.flaws, columns, rows, beam) = (flaws, geometry.Columns, geometry.Rows, new(geometry, flaws));
        Random random = RandomDraws.Stream(seed, 7);
        double[] chips = [.. Enumerable.Range(0, Numbers.Blocks(columns, ChipColumns)).Select(_ => random.Normal())],
            lines = [.. Enumerable.Range(0, columns).Select(_ => random.Normal())];
        drifts =
        [
            .. Enumerable
                .Range(0, flaws.Rings > 0 ? columns * rows : 0)
                .Select(n => (float)(flaws.Rings * ((0.8 * random.Normal()) + (0.6 * lines[n % columns])))),
        ];
        pixels =
        [
            .. Enumerable
                .Range(0, flaws.NeedsCounts ? columns * rows : 0)
                .Select(n =>
                {
                    // The gain falls toward the corners, and toward the anode's side.
                    (double x, double y) = ((2.0 * (n % columns) / columns) - 1, (2.0 * (n / columns) / rows) - 1);
                    (float Offset, float Gain, float Power) own = !flaws.Uncalibrated
                        ? (0, 1, 1)
                        : (
                            (float)(400 + (40 * chips[n % columns / ChipColumns]) + (15 * random.Normal())),
                            (float)(
                                (1 - (0.08 * ((x * x) + (y * y))) + (0.05 * x))
                                * (1 + (0.02 * chips[^(1 + (n % columns / ChipColumns))]) + (0.015 * random.Normal()))
                            ),
                            (float)(1 + (0.0005 * random.Normal()))
                        );
                    return random.NextDouble() >= flaws.Defects
                        ? own
                        : random.Next(3) switch
                        {
                            0 => ((float)random.Between(1, 60000), 0, 1),
                            1 => own with { Gain = (float)random.Between(0.2, 0.7) },
                            _ => own with { Offset = (float)random.Between(3000, 12000) },
                        };
                }),
        ];
    }

    /// <summary>The view that the frames really have.</summary>
    public ProjectionMatrix Misaligned(ProjectionMatrix view)
    {
        static Matrix3 Shift(double x, double y) => new(new(1, 0, x), new(0, 1, y), new(0, 0, 1));
        (double x, double y) = ((columns - 1) / 2.0, (rows - 1) / 2.0);
        return flaws.Misalignment == default
            ? view
            : view.OnDetector(
                Shift(x + flaws.Misalignment.Pixels, y)
                    * Matrix3.Rotation(Vector3D.Along(2), double.DegreesToRadians(flaws.Misalignment.Degrees))
                    * Shift(-x, -y)
            );
    }

    /// <summary>Changes line integrals, before photons are counted. The gains' errors grow a little as the beam hardens.</summary>
    public void Attenuate(Span<float> frame)
    {
        beam.Apply(frame);
        for (int n = 0; n < drifts.Length; n++)
        {
            frame[n] += drifts[n] * (0.8f + (0.06f * frame[n]));
        }
    }

    /// <summary>Changes counts into what the panel reports.</summary>
    public void Report(Span<float> frame)
    {
        for (int n = 0; n < pixels.Length; n++)
        {
            frame[n] = Math.Clamp(
                MathF.Round(
                    pixels[n].Offset + (pixels[n].Gain * Brightest * MathF.Pow(frame[n] / Brightest, pixels[n].Power))
                ),
                0,
                ushort.MaxValue
            );
        }
    }

    /// <summary>A dark field for 0, and a flat field for the level of air.</summary>
    public Image2D Field(double level)
    {
        var image = new Image2D(columns, rows);
        image.Pixels.Fill((float)level);
        Report(image.Pixels);
        return image;
    }
}
