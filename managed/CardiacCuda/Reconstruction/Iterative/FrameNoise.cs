namespace CardiacCuda.Reconstruction;

/// <summary>Measures the noise of a scan from its frames (Immerkær 1996, doi:10.1006/cviu.1996.0060).</summary>
internal static class FrameNoise
{
    private const int MostFrames = 16;
    private const int SamplesASide = 48;

    // The filter's gain for white noise, and the median of the absolute value of unit Gaussian noise.
    private const double FilterGain = 6;
    private const double MedianOfGaussian = 0.6745;

    /// <summary>σ · pixel / √frames in millimetres, for a deviation σ of the line integrals. It does not depend on the binning.</summary>
    public static double Of(FrameStack frames)
    {
        var responses = new List<double>();
        int count = frames.Detectors.Length;
        for (int slot = 0; slot < count; slot += Numbers.Blocks(count, MostFrames))
        {
            responses.AddRange(Responses(frames, slot));
        }

        double deviation = responses.DefaultIfEmpty().Median() / FilterGain / MedianOfGaussian;
        return deviation * frames.PixelMm / Math.Sqrt(count);
    }

    // Second differences along both axes, which edges hardly pass, in the middle half of a frame.
    private static IEnumerable<double> Responses(FrameStack frames, int slot)
    {
        int pitch = frames.Pitch;
        int columnStep = Numbers.Blocks(frames.Width, 2 * SamplesASide);
        int rowStep = Numbers.Blocks(frames.Height, 2 * SamplesASide);
        double Bend(int pixel) => frames.Values[pixel - 1] - (2 * frames.Values[pixel]) + frames.Values[pixel + 1];
        for (int column = 1 + (frames.Width / 4); column < frames.Width * 3 / 4; column += columnStep)
        {
            for (int row = 1 + (frames.Height / 4); row < frames.Height * 3 / 4; row += rowStep)
            {
                int pixel = (((slot * frames.Width) + column) * pitch) + row;
                if (frames.Weights[pixel] > 0)
                {
                    yield return Math.Abs(Bend(pixel - pitch) - (2 * Bend(pixel)) + Bend(pixel + pitch));
                }
            }
        }
    }
}
