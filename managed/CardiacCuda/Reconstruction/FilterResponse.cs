using System.Numerics;
using MathNet.Numerics.IntegralTransforms;

namespace CardiacCuda.Reconstruction;

/// <summary>The frequency responses of the ramp filters, for a pixel pitch of 1.</summary>
internal static class FilterResponse
{
    public static float[] Of(RampFilter filter, int size)
    {
        // Sampling the band-limited kernel, not |f| itself, gets the lowest frequencies and so the mean value right.
        var kernel = new Complex[size];
        kernel[0] = 0.25;
        for (int n = 1; n < size / 2; n += 2)
        {
            kernel[n] = kernel[size - n] = -1 / Numbers.Square(Math.PI * n);
        }

        Fourier.Forward(kernel, FourierOptions.NoScaling);
        float[] response = new float[size];
        for (int n = 0; n < size; n++)
        {
            double angle = Math.PI * Math.Min(n, size - n) / size;
            response[n] = (float)(
                kernel[n].Real
                * filter switch
                {
                    RampFilter.SheppLogan when n > 0 => Math.Sin(angle) / angle,
                    RampFilter.Hann => Numbers.Square(Math.Cos(angle)),
                    _ => 1,
                }
            );
        }

        return response;
    }
}
