using SkiaSharp;

namespace CardiacCuda.Reports;

/// <summary>What the pictures share.</summary>
internal static class Canvas
{
    public static byte[] Png(int width, int height, SKColor background, Action<SKCanvas> draw)
    {
        using var surface = SKSurface.Create(new SKImageInfo(width, height));
        surface.Canvas.Clear(background);
        draw(surface.Canvas);
        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, 100);
        return png.ToArray();
    }

    public static void Label(
        this SKCanvas canvas,
        string text,
        float x,
        float y,
        SKColor colour,
        float size = 20,
        SKTextAlign align = SKTextAlign.Left
    )
    {
        using var font = new SKFont(SKTypeface.FromFamilyName("DejaVu Sans"), size);
        using var ink = new SKPaint { Color = colour, IsAntialias = true };
        canvas.DrawText(text, x, y, align, font, ink);
    }

    public static void Grey(
        this SKCanvas canvas,
        SKRect place,
        int width,
        int height,
        (float Black, float White) window,
        Func<int, int, float> value
    )
    {
        byte[] grey =
        [
            .. Enumerable
                .Range(0, width * height)
                .Select(n =>
                    (byte)
                        Math.Clamp(
                            255 * (value(n % width, n / width) - window.Black) / (window.White - window.Black),
                            0,
                            255
                        )
                ),
        ];
        using var image = SKImage.FromPixelCopy(
            new SKImageInfo(width, height, SKColorType.Gray8, SKAlphaType.Opaque),
            grey
        );
        canvas.DrawImage(image, place, new SKSamplingOptions(SKCubicResampler.CatmullRom));
    }
}
