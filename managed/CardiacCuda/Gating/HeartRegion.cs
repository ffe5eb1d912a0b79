using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>Where the heart is in the sketches of several sweeps: a box that follows one point in space round the arc.</summary>
/// <param name="Cosine">At the angle a, the box's middle is Cosine · cos a + Sine · sin a pixels right of the sketch's.</param>
/// <param name="Sine">See above.</param>
/// <param name="Top">Its first row.</param>
/// <param name="Width">Its size in pixels.</param>
/// <param name="Height">Likewise.</param>
internal sealed record HeartRegion(double Cosine, double Sine, int Top, int Width, int Height)
{
    /// <summary>The heart is what differs between sweeps, beyond their noise.</summary>
    public static HeartRegion Find(Sketches sketches, Func<int, float[]> smoothed)
    {
        int width = sketches.Width,
            height = sketches.Height;
        Matrix3 normal = Matrix3.Diagonal(new(1e-9, 1e-9, 1e-9));
        Vector3D right = default;
        double xx = 0,
            yy = 0;
        foreach (
            Station station in sketches.Orbit!.Stations.Where(
                (_, n) => n % Math.Max(sketches.Orbit.Stations.Length / 24, 1) == 0
            )
        )
        {
            float[][] images = Array.ConvertAll(station.Frames, frame => smoothed(frame));
            float[] range = new float[width * height];
            for (int n = 0; n < range.Length; n++)
            {
                (float low, float high) = (float.MaxValue, float.MinValue);
                foreach (float[] image in images)
                {
                    (low, high) = (Math.Min(low, image[n]), Math.Max(high, image[n]));
                }

                range[n] = high - low;
            }

            float[] sorted = [.. range];
            Array.Sort(sorted);
            double noise = Math.Max(3 * sorted[sorted.Length / 2], 0.15 * sorted[^1]);
            var along = new Vector3D(Math.Cos(station.Angle), Math.Sin(station.Angle), 0);
            for (int n = 0; n < range.Length; n++)
            {
                if (range[n] > noise)
                {
                    (double x, double y) = ((n % width) - ((width - 1) / 2.0), n / width);
                    normal += Matrix3.Outer(along, along) + Matrix3.Diagonal(new(0, 0, 1));
                    right += (along * x) + new Vector3D(0, 0, y);
                    (xx, yy) = (xx + (x * x), yy + (y * y));
                }
            }
        }

        double count = normal.C.Z;
        if (count < 10)
        {
            return new(0, 0, 0, width, height);
        }

        // Two standard deviations reach the rim of a disc.
        Vector3D centre = normal.Inverse * right;
        int Extent(double variance, int most) =>
            Math.Clamp((int)(4.4 * Math.Sqrt(Math.Max(variance, 0))), Math.Min(8, most), most);
        int rows = Extent((yy / count) - (centre.Z * centre.Z), height);
        return new(
            centre.X,
            centre.Y,
            Math.Clamp((int)Math.Round(centre.Z - ((rows - 1) / 2.0)), 0, height - rows),
            Extent((xx - (centre.X * right.X) - (centre.Y * right.Y)) / count, width),
            rows
        );
    }

    public int Left(double angle, int sketchWidth) =>
        Math.Clamp(
            (int)Math.Round(((sketchWidth - Width) / 2.0) + (Cosine * Math.Cos(angle)) + (Sine * Math.Sin(angle))),
            0,
            sketchWidth - Width
        );
}
