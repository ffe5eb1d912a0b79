using CardiacCuda.Function;
using ScottPlot;

namespace CardiacCuda.Reports;

/// <summary>Foreshortening plus overlap of a stenosis over the C-arm's angles, with the best view marked.</summary>
internal static class ViewMapPicture
{
    private const int Step = ViewMap.StepDegrees;
    private const double WorstPercent = 60;

    public static byte[] Png(ArteryTree tree, Stenosis stenosis)
    {
        using var plot = new Plot();
        plot.Font.Set("DejaVu Sans");
        plot.Title($"{stenosis.DiameterStenosisPercent:0}% in branch {stenosis.Branch}: {stenosis.BestView.Name}");
        plot.XLabel("RAO (−) and LAO (+), degrees");
        plot.YLabel("caudal (−) and cranial (+), degrees");

        const double Margin = Step / 2.0;
        var extent = new CoordinateRect(
            -ViewMap.MostRaoDegrees - Margin,
            ViewMap.MostLaoDegrees + Margin,
            -ViewMap.MostTiltDegrees - Margin,
            ViewMap.MostTiltDegrees + Margin
        );
        ScottPlot.Plottables.Heatmap map = plot.Add.Heatmap(Costs(new ViewMap(tree.Branches, stenosis)));
        map.Rectangle = extent;
        map.Colormap = new ScottPlot.Colormaps.Viridis().Reversed();
        map.ManualRange = new(0, WorstPercent);
        plot.Add.ColorBar(map).Label = "foreshortening + overlap, %";
        plot.Add.Marker(
            stenosis.BestView.PrimaryDegrees,
            stenosis.BestView.SecondaryDegrees,
            MarkerShape.FilledCircle,
            13,
            Colors.Red
        );
        plot.Axes.SetLimits(extent);
        return plot.GetImageBytes(660, 400, ImageFormat.Png);
    }

    // The first row is the most cranial. Views out of reach are no number, and stay blank.
    private static double[,] Costs(ViewMap map)
    {
        double[,] costs = new double[
            (2 * ViewMap.MostTiltDegrees / Step) + 1,
            ((ViewMap.MostRaoDegrees + ViewMap.MostLaoDegrees) / Step) + 1
        ];
        for (int row = 0; row < costs.GetLength(0); row++)
        {
            for (int column = 0; column < costs.GetLength(1); column++)
            {
                int primary = (column * Step) - ViewMap.MostRaoDegrees;
                int secondary = ViewMap.MostTiltDegrees - (row * Step);
                WorkingView view = map.At(primary, secondary);
                costs[row, column] = ViewMap.IsWithinReach(primary, secondary)
                    ? view.ForeshorteningPercent + view.OverlapPercent
                    : double.NaN;
            }
        }

        return costs;
    }
}
