using CardiacCuda.Reconstruction;
using ScottPlot;
using SkiaSharp;

namespace CardiacCuda.Reports;

/// <summary>The breath and the strength of the beats over the frames that were used.</summary>
internal static class MotionPicture
{
    private const int Width = 1100;
    private const int Height = 300;

    public static byte[] Png(FrameMotion motion)
    {
        bool hasBeats = motion.BeatStrengths.Count > 0;
        void DrawAll(SKCanvas canvas)
        {
            Draw(canvas, 0, "breath along the axis, mm", motion.BreathMm, leastSpan: 4);
            if (hasBeats)
            {
                Draw(canvas, Height, "strength of the beat", motion.BeatStrengths, leastSpan: 0.4);
            }
        }

        return Canvas.Png(Width, hasBeats ? 2 * Height : Height, SKColors.White, DrawAll);
    }

    // A signal that hardly changes is not stretched over the whole height.
    private static void Draw(SKCanvas canvas, int top, string label, IReadOnlyList<double> signal, double leastSpan)
    {
        double[] frames = [.. Enumerable.Range(0, signal.Count).Where(frame => double.IsFinite(signal[frame]))];
        double[] values = [.. signal.Where(double.IsFinite)];
        double middle = (values.Min() + values.Max()) / 2;
        double reach = 0.6 * Math.Max(values.Max() - values.Min(), leastSpan);
        using var plot = new Plot();
        plot.Font.Set("DejaVu Sans");
        plot.XLabel("frame");
        plot.YLabel(label);
        plot.Add.Scatter(frames, values, Colors.Navy).LineWidth = 2;
        plot.Axes.SetLimits(0, signal.Count - 1, middle - reach, middle + reach);
        using var image = SKImage.FromEncodedData(plot.GetImageBytes(Width, Height, ImageFormat.Png));
        canvas.DrawImage(image, 0, top);
    }
}
