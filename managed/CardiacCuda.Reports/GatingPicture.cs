using CardiacCuda.Gating;
using ScottPlot;

namespace CardiacCuda.Reports;

/// <summary>How a scan was gated, one panel under another. Those that do not apply are left out.</summary>
internal sealed class GatingPicture
{
    private const int Width = 1100;
    private const int PanelHeight = 300;
    private const double LongestEcgSeconds = 60;

    private readonly List<Plot> panels = [];

    /// <summary>The liveliest lead between two times, with the R peaks, and irregular beats shaded.</summary>
    public void AddEcg(Ecg ecg, Heartbeats beats, double from, double to)
    {
        (from, to) = (
            Math.Clamp(from, ecg.StartSeconds, ecg.EndSeconds - 1),
            Math.Min(Math.Min(to, from + LongestEcgSeconds), ecg.EndSeconds)
        );
        int first = (int)((from - ecg.StartSeconds) * ecg.RateHz),
            count = Math.Max((int)((to - from) * ecg.RateHz), 2);
        double[] lead = ecg
            .Leads.Select(samples =>
                samples.Skip(first).Take(count).Select(value => float.IsFinite(value) ? value : 0.0).ToArray()
            )
            .MaxBy(part => part.Max() - part.Min())!;
        Plot plot = Panel($"ECG: {beats.HeartRateBpm:0.0} beats a minute over the whole recording", "seconds", "");
        foreach (
            int beat in beats.IrregularBeats.Where(beat =>
                beats.RPeaksSeconds[beat] < to && beats.RPeaksSeconds[beat + 1] > from
            )
        )
        {
            plot
                .Add.HorizontalSpan(
                    beats.RPeaksSeconds[beat],
                    beats.RPeaksSeconds[beat + 1],
                    Colors.Orange.WithAlpha(0.2)
                )
                .LineWidth = 0;
        }

        plot.Add.Signal(lead, 1 / ecg.RateHz, Colors.Navy).Data.XOffset = from;
        double[] peaks = [.. beats.RPeaksSeconds.Where(peak => peak >= from && peak < to)];
        plot.Add.Markers(
            peaks,
            [.. peaks.Select(peak => lead[Math.Min((int)Math.Round((peak - from) * ecg.RateHz), lead.Length - 1)])],
            MarkerShape.OpenCircle,
            9,
            Colors.Red
        );
        plot.Axes.SetLimitsX(from, to);
        plot.Axes.AutoScaleY();
    }

    public void AddMotion(MotionCurve motion, double? phase)
    {
        Plot plot = Panel(
            phase is null ? "Motion round each phase" : $"Motion round each phase; gated at {phase:0.00}",
            "cardiac phase",
            "relative motion"
        );
        plot
            .Add.Signal((double[])[.. motion.Values, motion.Values[0]], 1.0 / motion.Values.Length, Colors.Navy)
            .LineWidth = 2;
        plot.Add.VerticalLine(phase ?? 0, 2, Colors.Red).IsVisible = phase is not null;
        plot.Axes.SetLimits(0, 1, 0, 1.05);
    }

    /// <summary>Every frame at its angle, or its number where there are no angles, and its phase.</summary>
    public void AddFrames(IReadOnlyList<double>? degrees, IReadOnlyList<double> phases, IReadOnlyCollection<int> chosen)
    {
        Plot plot = Panel(
            $"{chosen.Count} of {phases.Count} frames chosen",
            degrees is null ? "frame" : "degrees",
            "cardiac phase"
        );
        foreach (
            (IEnumerable<int> frames, float size, Color colour) in ((IEnumerable<int>, float, Color)[])
                [(Enumerable.Range(0, phases.Count), 3, Colors.Gray), (chosen, 6, Colors.Red)]
        )
        {
            int[] known = [.. frames.Where(frame => !double.IsNaN(phases[frame]))];
            plot.Add.Markers(
                [.. known.Select(frame => degrees?[frame] ?? frame)],
                Array.ConvertAll(known, frame => phases[frame]),
                MarkerShape.FilledCircle,
                size,
                colour
            );
        }

        plot.Axes.SetLimits(0, degrees?.Max() ?? phases.Count, 0, 1);
    }

    public byte[] Png()
    {
        using var surface = SkiaSharp.SKSurface.Create(new SkiaSharp.SKImageInfo(Width, PanelHeight * panels.Count));
        surface.Canvas.Clear(SkiaSharp.SKColors.White);
        foreach ((int n, Plot plot) in panels.Index())
        {
            using var panel = SkiaSharp.SKImage.FromEncodedData(
                plot.GetImageBytes(Width, PanelHeight, ImageFormat.Png)
            );
            surface.Canvas.DrawImage(panel, 0, n * PanelHeight);
            plot.Dispose();
        }

        using SkiaSharp.SKImage image = surface.Snapshot();
        using SkiaSharp.SKData png = image.Encode();
        return png.ToArray();
    }

    private Plot Panel(string title, string across, string up)
    {
        var plot = new Plot();
        plot.Font.Set("DejaVu Sans");
        plot.Title(title);
        plot.XLabel(across);
        plot.YLabel(up);
        panels.Add(plot);
        return plot;
    }
}
