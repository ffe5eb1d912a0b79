namespace CardiacCuda.Corrections;

/// <summary>Restores the intensities between the skin and the frame's edge, where the detector was saturated.</summary>
/// <remarks>
/// Near a round body's rim the square of the line integral falls in a straight line. That line is continued from the
/// last sound pixels until it reaches air. Saturated pixels that sound ones enclose, as behind a lung, stay as they are.
/// </remarks>
/// <param name="FullScale">The intensity at which pixels saturate.</param>
/// <param name="Turned">Whether the skin is met along the frame's columns, not its rows.</param>
internal sealed record SaturatedSkin(float FullScale, bool Turned)
{
    // The slope is taken over this share of a line.
    private const int BasesALine = 32;

    public void Restore(Span<float> pixels, int columns, float air)
    {
        if (!(air > FullScale))
        {
            return;
        }

        int rows = pixels.Length / columns;
        int lines = Turned ? columns : rows;
        int length = Turned ? rows : columns;
        int along = Turned ? columns : 1;
        int across = Turned ? 1 : columns;
        for (int line = 0; line < lines; line++)
        {
            RestoreEnd(pixels, line * across, along, length, air);
            RestoreEnd(pixels, (line * across) + ((length - 1) * along), -along, length, air);
        }
    }

    private void RestoreEnd(Span<float> pixels, int end, int inward, int length, float air)
    {
        int baseline = Math.Max(length / BasesALine, 1);
        int run = 0;
        while (run < length && pixels[end + (run * inward)] >= FullScale)
        {
            run++;
        }

        if (run == 0 || run + baseline >= length)
        {
            return;
        }

        double atSaturation = Numbers.Square(Math.Log(air / FullScale));
        double inside = Numbers.Square(Math.Log(air / pixels[end + ((run + baseline) * inward)]));
        double fallAPixel = Math.Max(inside - atSaturation, 0) / (baseline + 0.5);
        for (int n = 0; n < run; n++)
        {
            double square = atSaturation - (fallAPixel * (run - n - 0.5));
            pixels[end + (n * inward)] = square > 0 ? air * MathF.Exp(-MathF.Sqrt((float)square)) : air;
        }
    }
}
