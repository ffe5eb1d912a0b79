using CardiacCuda.Function;
using ScottPlot;
using SkiaSharp;

namespace CardiacCuda.Reports;

/// <summary>The volume curve, beside the polar map of the wall's displacement as seen from the apex.</summary>
internal static class FunctionPicture
{
    private const int Side = 620;
    private const float Radius = 235;

    public static byte[] Png(VentricleFunction function) => Canvas.Png((2 * Side) + 70, Side, SKColors.White, canvas =>
        {
            using var plot = new Plot();
            plot.Font.Set("DejaVu Sans");
            plot.Title(
                $"EDV {function.EdvMl:0} ml, ESV {function.EsvMl:0} ml, ejection fraction {function.EjectionFractionPercent:0}%"
            );
            plot.XLabel("cardiac phase");
            plot.YLabel("ml");
            double[] volumes = [.. function.VolumesMl, function.VolumesMl[0]];
            plot
                .Add.Scatter([.. volumes.Select((_, bin) => bin / (volumes.Length - 1.0))], volumes, Colors.Navy)
                .LineWidth = 2;
            plot.Axes.SetLimits(0, 1, 0, 1.1 * function.EdvMl);
            using var curve = SKImage.FromEncodedData(plot.GetImageBytes(Side, Side, ImageFormat.Png));
            canvas.DrawImage(curve, 0, 0);
            canvas.Translate(1.5f * Side, (Side / 2) + 8);
            DrawMap(canvas, function);
        });

    // The anterior wall is at the top and the septum on the left.
    private static SKPoint Place(double turns, double share) =>
        new(
            (float)(-Radius * share * Math.Sin(Math.Tau * turns)),
            (float)(-Radius * share * Math.Cos(Math.Tau * turns))
        );

    private static void DrawMap(SKCanvas canvas, VentricleFunction function)
    {
        double most = Math.Max(Math.Ceiling(function.DisplacementsMm.Max()), 1);
        var colours = new ScottPlot.Colormaps.Turbo();
        SKColor Colour(double value) => colours.GetColor(Math.Clamp(value / most, 0, 1)).ToSKColor();
        int[] corners =
        [
            .. VentricleMesh
                .Triangles.SkipLast(VentricleMesh.Around - 2)
                .SelectMany(face => new[] { face.A, face.B, face.C }),
        ];

        // Each ring is drawn at its mean level, so that the map stays round where the base is not square to the axis.
        double[] shares =
        [
            .. function.Levels.Chunk(VentricleMesh.Around).Select((ring, n) => n == 0 ? 1 : 1 - ring.Average()),
        ];
        using var fill = new SKPaint { Color = SKColors.White };
        canvas.DrawVertices(
            SKVertexMode.Triangles,
            Array.ConvertAll(corners, n => Place((double)n / VentricleMesh.Around, shares[n / VentricleMesh.Around])),
            Array.ConvertAll(corners, n => Colour(function.DisplacementsMm[n])),
            fill
        );

        using var line = new SKPaint
        {
            Color = SKColors.Black,
            IsAntialias = true,
            IsStroke = true,
            StrokeWidth = 1.5f,
        };
        foreach (WallSegment segment in function.Segments)
        {
            (int ring, int sectors) = (Math.Min((segment.Number - 1) / 6, 2), segment.Number <= 12 ? 6 : 4);
            double turns = (segment.Number - 1.0 - (6 * ring)) / sectors,
                outer = 1 - (ring / 3.0);
            canvas.DrawCircle(0, 0, (float)(Radius * outer), line);
            canvas.DrawLine(
                Place(turns + (0.5 / sectors), outer),
                Place(turns + (0.5 / sectors), outer - (1 / 3.0)),
                line
            );
            SKPoint middle = Place(turns, outer - (ring == 2 ? 0.13 : 1 / 6.0));
            SKColor ink = segment.DisplacementMm / most is < 0.2 or > 0.8 ? SKColors.White : SKColors.Black;
            canvas.Label($"{segment.Number}", middle.X, middle.Y - 6, ink, 11, SKTextAlign.Center);
            canvas.Label($"{segment.DisplacementMm:0.0}", middle.X, middle.Y + 12, ink, 17, SKTextAlign.Center);
        }

        canvas.Label(
            "Inward displacement, diastole to systole (mm)",
            0,
            -Radius - 52,
            SKColors.Black,
            17,
            SKTextAlign.Center
        );
        foreach ((int n, string side) in ((string[])["anterior", "septal", "inferior", "lateral"]).Index())
        {
            SKPoint place = Place(n / 4.0, n % 2 == 0 ? 1.07 : 1.14);
            canvas.Label(side, place.X, place.Y + 5, SKColors.Black, 15, SKTextAlign.Center);
        }

        for (int step = 0; step < 100; step++)
        {
            fill.Color = Colour(most * step / 99);
            canvas.DrawRect(Radius + 80, Radius - ((step + 1) * Radius / 50), 18, (Radius / 50) + 1, fill);
        }

        canvas.Label("0", Radius + 104, Radius, SKColors.Black, 15);
        canvas.Label($"{most}", Radius + 104, 12 - Radius, SKColors.Black, 15);
    }
}
