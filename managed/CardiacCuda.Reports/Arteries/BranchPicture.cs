using CardiacCuda.Function;
using CardiacCuda.Imaging;
using ScottPlot;
using SkiaSharp;

namespace CardiacCuda.Reports;

/// <summary>A branch straightened, in two planes at right angles, above its diameter curve on the same scale.</summary>
internal static class BranchPicture
{
    private const int Width = 1300;
    private const int Left = 70;
    private const int Right = 20;
    private const int Gap = 4;
    private const int CurveHeight = 210;
    private const double StripMm = 10;
    private const double SampleMm = 0.2;

    // Short branches are drawn no larger than one of this length.
    private const double LeastSpanMm = 120;

    public static byte[] Png(Volume volume, int bin, ArteryTree tree, int index)
    {
        ArteryBranch branch = tree.Branches[index];
        double spanMm = Math.Max(branch.LengthMm, LeastSpanMm);
        float pixelsPerMm = (float)((Width - Left - Right) / spanMm);
        int stripHeight = (int)(StripMm * pixelsPerMm);
        int curveTop = (2 * stripHeight) + (3 * Gap);
        return Canvas.Png(Width, curveTop + CurveHeight, SKColors.White, canvas =>
        {
            float[][,] strips = Straightened(volume, bin, branch);
            double[] values = [.. strips.SelectMany(strip => strip.Cast<float>()).Select(value => (double)value)];
            (float, float) window = ((float)values.Quantile(0.05), (float)values.Quantile(0.995));
            foreach ((int n, float[,] strip) in strips.Index())
            {
                var place = SKRect.Create(
                    Left,
                    Gap + (n * (stripHeight + Gap)),
                    (float)branch.LengthMm * pixelsPerMm,
                    stripHeight
                );
                canvas.Grey(place, strip.GetLength(0), strip.GetLength(1), window, (along, across) =>
                    strip[along, across]
                );
            }

            using var curve = SKImage.FromEncodedData(Curve(tree, index, spanMm));
            canvas.DrawImage(curve, 0, curveTop);
        });
    }

    // The planes' directions are carried along the centreline without twisting.
    private static float[][,] Straightened(Volume volume, int bin, ArteryBranch branch)
    {
        Vector3D[] points = Polyline.Resampled(branch.PointsMm, SampleMm);
        int rows = (int)(StripMm / SampleMm) + 1;
        float[][,] strips = [new float[points.Length, rows], new float[points.Length, rows]];
        Vector3D normal = Polyline.Tangent(points, 0).Perpendicular;
        for (int n = 0; n < points.Length; n++)
        {
            Vector3D tangent = Polyline.Tangent(points, n, reach: 5);
            normal = normal.Across(tangent).Unit;
            for (int row = 0; row < rows; row++)
            {
                double offsetMm = (row * SampleMm) - (StripMm / 2);
                strips[0][n, row] = volume.At(points[n] + (normal * offsetMm), bin);
                strips[1][n, row] = volume.At(points[n] + (tangent.Cross(normal) * offsetMm), bin);
            }
        }

        return strips;
    }

    private static byte[] Curve(ArteryTree tree, int index, double spanMm)
    {
        ArteryBranch branch = tree.Branches[index];
        double stepMm = branch.StepMm;
        double topMm = Math.Ceiling(branch.DiametersMm.Max() + 1.2);
        using var plot = new Plot();
        plot.Font.Set("DejaVu Sans");
        plot.Layout.Fixed(new PixelPadding(Left, Right, 50, 12));
        plot.XLabel("mm along the branch");
        plot.YLabel("diameter, mm");
        foreach (System.Range run in Runs.Of(branch.IsGraded.Select(graded => !graded)))
        {
            plot.Add.HorizontalSpan(
                (run.Start.Value - 0.5) * stepMm,
                (run.End.Value - 0.5) * stepMm,
                Colors.Gray.WithAlpha(0.3)
            );
        }

        foreach ((int n, ArteryBranch side) in tree.Branches.Index().Where(other => other.Item.Parent == index))
        {
            double atMm = Polyline.Nearest(branch.PointsMm, side.PointsMm[0]) * stepMm;
            plot.Add.VerticalLine(atMm, 1, Colors.Gray, LinePattern.Dotted);
            plot.Add.Text($" {n}", atMm, 0).Alignment = Alignment.LowerLeft;
        }

        plot.Add.Signal(branch.DiametersMm.ToArray(), stepMm, Colors.Navy).LineWidth = 2;
        foreach (Stenosis stenosis in tree.Stenoses.Where(stenosis => stenosis.Branch == index))
        {
            plot.Add.HorizontalSpan(stenosis.StartMm, stenosis.StartMm + stenosis.LengthMm, Colors.Red.WithAlpha(0.12));
            plot.Add.Marker(stenosis.DistanceMm, stenosis.ReferenceDiameterMm, MarkerShape.OpenCircle, 8, Colors.Red);
            ScottPlot.Plottables.Text label = plot.Add.Text(
                $"{stenosis.DiameterStenosisPercent:0}%",
                stenosis.DistanceMm,
                topMm - 0.2
            );
            label.Alignment = Alignment.UpperCenter;
            label.LabelFontColor = Colors.DarkRed;
            label.LabelFontSize = 16;
        }

        plot.Axes.SetLimits(0, spanMm, 0, topMm);
        return plot.GetImageBytes(Width, CurveHeight, ImageFormat.Png);
    }
}
