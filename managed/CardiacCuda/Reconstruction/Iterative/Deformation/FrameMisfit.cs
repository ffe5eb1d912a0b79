namespace CardiacCuda.Reconstruction;

/// <summary>Finds the frames that a moving image explains much worse than the others.</summary>
internal static class FrameMisfit
{
    // Noise, the body's thickness and uneven beats reach about 1.6 times the usual misfit.
    private const double PoorFactor = 2;

    /// <summary>Their numbers in the scan.</summary>
    /// <param name="unexplained">The frames less the image's line integrals.</param>
    /// <param name="heart">The middle of the heart.</param>
    /// <param name="radiusMm">How far round it the frames are judged.</param>
    /// <param name="threads">The most threads.</param>
    public static int[] PoorFrames(FrameStack unexplained, Vector3D heart, double radiusMm, int threads)
    {
        float[] edges = ResidualFilter.Apply(unexplained, unexplained.Values, threads);
        double[] misfits =
        [
            .. unexplained.Detectors.Select((_, slot) => Misfit(unexplained, edges, slot, heart, radiusMm)),
        ];
        double limit = PoorFactor * misfits.Median();
        return [.. unexplained.Detectors.Where((_, slot) => misfits[slot] > limit).Select(detector => detector.Frame)];
    }

    // The RMS in a disc round the heart's shadow.
    private static double Misfit(FrameStack frames, float[] values, int slot, Vector3D heart, double radiusMm)
    {
        FrameStack.Detector detector = frames.Detectors[slot];
        Vector3D shadow = detector.FromWorld * (heart - detector.Source);
        double squares = 0;
        double count = 1e-9;
        for (int column = 0; column < frames.Width; column++)
        {
            for (int row = 0; row < frames.Height; row++)
            {
                double distanceMm =
                    frames.PixelMm * double.Hypot(column - (shadow.X / shadow.Z), row - (shadow.Y / shadow.Z));
                int pixel = (((slot * frames.Width) + column) * frames.Pitch) + row;
                double weight = distanceMm < radiusMm ? frames.Weights[pixel] : 0;
                squares += weight * values[pixel] * values[pixel];
                count += weight;
            }
        }

        return Math.Sqrt(squares / count);
    }
}
