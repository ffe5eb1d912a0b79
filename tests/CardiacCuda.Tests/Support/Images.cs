using CardiacCuda.Registration;

namespace CardiacCuda.Tests.Support;

internal static class Images
{
    public static Image2D Noise(int columns, int rows, int seed)
    {
        var image = new Image2D(columns, rows);
        Measures.Noise(columns * rows, seed).CopyTo(image.Pixels);
        return image;
    }

    public static Warp RandomWarp(int columns, int rows, int cells, double reach, int seed, int? cellsDown = null)
    {
        var zero = Warp.Zero(columns, rows, cells, cellsDown ?? Math.Min(cells, rows));
        return zero.With([
            .. Measures.Noise(zero.Values.Length, seed).Select(value => (float)(reach * ((2 * value) - 1))),
        ]);
    }
}
