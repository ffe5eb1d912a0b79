using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Removes scatter by superposition of kernels: a ray of line integral p scatters in proportion to p·exp(−p), into a wide Gaussian.</summary>
internal sealed class ScatterKernel
{
    private const int Rounds = 5;

    // At the axis.
    private const double SpreadMm = 70,
        CellMm = 6;

    // The line integral of 200 mm of water.
    private const double Reference = 4;

    // Of any pixel's intensity. An estimate beyond this would turn its noise into streaks.
    private const float LargestShare = 0.9f;

    private readonly int columns;
    private readonly int rows;
    private readonly int block;
    private readonly double sigma;
    private readonly double gain;

    public ScatterKernel(ScanGeometry geometry, double ratio)
    {
        (columns, rows) = (geometry.Columns, geometry.Rows);
        double pixel = Math.Sqrt(geometry.Orbit.Fan.PixelAlongMm * geometry.Orbit.Fan.PixelAcrossMm);
        block = (int)Math.Clamp(Math.Max(CellMm / pixel, 1), 1, Math.Max(Math.Min(columns, rows) / 16, 1));
        sigma = Math.Min(SpreadMm / pixel, Math.Max(columns, rows)) / block;
        Image2D slab = new(columns / block, rows / block);
        slab.Pixels.Fill((float)Reference);
        gain = ratio is >= 0 and <= 10
            ? ratio / Spread(slab)[slab.Columns / 2, slab.Rows / 2]
            : throw new InvalidInputException($"The ratio of scatter goes from 0 to 10, not {ratio}.");
    }

    /// <summary>Takes line integrals, and gives those of the primary rays.</summary>
    public void Remove(Span<float> pixels)
    {
        foreach (ref float value in pixels)
        {
            value = MathF.Exp(-value);
        }

        Image2D total = ImageFilters.Binned(pixels, columns, block),
            scatter = new(total.Columns, total.Rows),
            sources = new(total.Columns, total.Rows);
        for (int round = 0; round < Rounds; round++)
        {
            for (int n = 0; n < total.Values.Length; n++)
            {
                float primary = Primary(total.Values[n], scatter.Values[n]);
                sources.Values[n] = (float)gain * primary * Math.Max(-MathF.Log(primary), 0);
            }

            scatter = Spread(sources);
        }

        for (int y = 0; y < rows; y++)
        {
            double row = Math.Clamp(((y + 0.5) / block) - 0.5, 0, scatter.Rows - 1);
            float[] line = [.. scatter.Row((int)row)];
            Signals.Add(line, scatter.Row((int)Math.Ceiling(row)).ToArray().Minus(line), row % 1);
            for (int x = 0; x < columns; x++)
            {
                pixels[(y * columns) + x] = Primary(pixels[(y * columns) + x], line.At(((x + 0.5) / block) - 0.5));
            }
        }

        Signals.TakeLogarithm(pixels, 1);
    }

    private static float Primary(float total, float scatter) => Math.Max(total - scatter, (1 - LargestShare) * total);

    // The beam ends at the detector's edges, and nothing scatters outside it.
    private Image2D Spread(Image2D sources) => sources.Blurred(sigma, repeatEdges: false);
}
