using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Finds the detector's offset and tilt from the lines that a scan measures twice, once from each end.</summary>
/// <remarks>
/// On the plane through the axis, the mean of the first measurements is the mirror image of the mean of the second. For a
/// full circle that is exact. For a short scan it holds for what lies near that plane, and the mean blurs the rest.
/// </remarks>
internal sealed class OppositeRays
{
    private const int MostFrames = 180,
        MostPixels = 256;
    private const double LeastAgreement = 0.6,
        LargestTilt = 0.1;

    private readonly Orbit orbit;
    private readonly double pitch;
    private readonly Image2D first;
    private readonly Image2D second;

    private OppositeRays(ScanGeometry geometry, int[] frames, Thumbnail[] images, double pitch)
    {
        (orbit, this.pitch) = (geometry.Orbit, pitch);
        (int width, int height) = (
            Math.Max((int)(2 * orbit.Circle.Radius * orbit.Fan.Wide / pitch), 1),
            Math.Max((int)((orbit.Fan.Top - orbit.Fan.Bottom) / pitch), 1)
        );
        (first, second) = (new(width, height), new(width, height));
        for (int x = 0; x < width; x++)
        {
            double across = (x - ((width - 1) / 2.0)) * pitch,
                fan = 2 * Math.Atan(across / orbit.Circle.Radius);
            foreach (
                (Image2D mean, double from, double length) in (ReadOnlySpan<(Image2D, double, double)>)
                    [(first, 0, orbit.Arc - Math.PI + fan), (second, Math.PI + fan, orbit.Arc - Math.PI - fan)]
            )
            {
                double[] weights =
                [
                    .. frames.Select(frame =>
                        orbit.IsClosed ? 1
                        : (orbit.Angles[frame] - from) / length is > 0 and < 1 and double at && length > 0
                            ? Numbers.Square(Math.Sin(Math.PI * at))
                        : 0
                    ),
                ];
                bool seen =
                    weights.Count(weight => weight > 0) >= 3
                    && across / orbit.Circle.Radius is var tangent
                    && tangent < orbit.Fan.Ahead
                    && -tangent < orbit.Fan.Behind;
                double total = weights.Sum();
                for (int n = 0; n < frames.Length; n++)
                {
                    Matrix3 toFrame = weights[n] > 0 ? orbit.FacingPlane(frames[n]) : default;
                    for (int y = 0; y < height && weights[n] > 0; y++)
                    {
                        (double column, double row) = toFrame.Map(across, (y - ((height - 1) / 2.0)) * pitch);
                        mean[x, y] += (float)(weights[n] / total * images[n].At(column, row));
                    }
                }

                for (int y = 0; y < height && !seen; y++)
                {
                    mean[x, y] = float.NaN;
                }
            }
        }
    }

    public static ScanGeometry Align(Scan scan, FrameReader reader, int threads, CancellationToken cancellation)
    {
        ScanGeometry geometry = scan.RequireGeometry();
        Orbit orbit = geometry.Orbit;
        int[] frames =
        [
            .. orbit
                .Sample(orbit.IsClosed && orbit.Stations.Length > 2 * MostFrames ? MostFrames : 2 * MostFrames)
                .Where(frame =>
                    orbit.IsClosed
                    || Math.Min(orbit.Angles[frame], orbit.Arc - orbit.Angles[frame])
                        < orbit.Arc - Math.PI + (2 * Math.Atan(orbit.Fan.Wide))
                ),
        ];
        if (!orbit.IsClosed && orbit.Arc < double.DegreesToRadians(185))
        {
            throw InvalidInputException.In(
                scan.Frames.Source,
                $"its views span {double.RadiansToDegrees(orbit.Arc):0}°, and the detector can be aligned only from 185° or more."
            );
        }

        int block = Math.Min(
            Numbers.Blocks(Math.Max(geometry.Columns, geometry.Rows), MostPixels),
            Math.Min(geometry.Columns, geometry.Rows)
        );
        var images = new Thumbnail[frames.Length];
        Workers.For(
            frames.Length,
            threads,
            (_, n) =>
            {
                float[] pixels = new float[scan.Frames.Pixels];
                reader.ReadLineIntegrals(frames[n], pixels);
                images[n] = new(pixels, geometry.Columns, geometry.Rows, block);
            },
            cancellation
        );

        // Which rays are opposite depends a little on the alignment, so it is found again.
        for (int round = 0; round < 2; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            var rays = new OppositeRays(geometry, frames, images, block * orbit.Fan.PixelAlongMm);
            (double shift, double tilt, double agreement) = rays.Best();
            geometry =
                agreement >= LeastAgreement && Math.Abs(tilt) < LargestTilt
                    ? rays.Moved(geometry, shift, tilt)
                    : throw InvalidInputException.In(
                        scan.Frames.Source,
                        "its opposite views agree at no offset and tilt of the detector; the object may have moved or show no detail, or the geometry may be wrong in another way, such as a detector on its side (--detector-turn 90) or with its columns and rows swapped."
                    );
        }

        return geometry;
    }

    // The slope across the axis, smoothed. It leaves out the levels, which scatter and the tube's drift make unequal.
    private static Image2D Detail(Image2D image, double sigma)
    {
        Image2D smooth = image.Blurred(sigma, repeatEdges: true),
            slope = new(image.Columns, image.Rows);
        for (int n = 0; n < slope.Values.Length; n++)
        {
            slope.Values[n] =
                n % image.Columns is int x && x > 0 && x < image.Columns - 1
                    ? smooth.Values[n + 1] - smooth.Values[n - 1]
                    : float.NaN;
        }

        return slope;
    }

    private (double Shift, double Tilt, double Agreement) Best()
    {
        (Image2D a, Image2D b) = (Detail(first, 1.2), Detail(second, 1.2));
        (double middleX, double middleY) = ((a.Columns - 1) / 2.0, (a.Rows - 1) / 2.0);

        // A correlation in which strong edges do not drown the rest.
        double scale =
            a.Values.Where(float.IsFinite).Select(value => (double)Math.Abs(value)).DefaultIfEmpty().Average() + 1e-12;
        double Agreement(double shift, double tilt, int step)
        {
            (double sin, double cos) = Math.SinCos(tilt);
            (double products, double squares, int count) = (0, 1e-30, 0);
            for (double y = -0.9 * middleY; y < 0.9 * middleY; y += step)
            {
                for (double x = -middleX; x < middleX; x += step)
                {
                    double p = a.At(middleX + shift + (cos * x) - (sin * y), middleY + (sin * x) + (cos * y)),
                        q = -b.At(middleX + shift - (cos * x) - (sin * y), middleY - (sin * x) + (cos * y));
                    double weight = 1 / Math.Sqrt((p * p) + (q * q) + (4 * scale * scale));
                    (products, squares, count) =
                        p * q != 0 && double.IsFinite(weight)
                            ? (products + (2 * p * q * weight), squares + (((p * p) + (q * q)) * weight), count + 1)
                            : (products, squares, count);
                }
            }

            return count * step > 2 * a.Rows ? products / squares : 0;
        }

        (double Shift, double Tilt) best = (
            from shift in Enumerable.Range(-a.Columns / 8, (a.Columns / 4) + 1)
            from tilt in Enumerable.Range(-3, 7)
            select ((double)shift, tilt * 0.02)
        ).MaxBy(at => Agreement(at.Item1, at.Item2, 4));
        double height = Agreement(best.Shift, best.Tilt, 1);
        for (double step = 0.5; step > 0.01 && Math.Abs(best.Tilt) < LargestTilt; )
        {
            ((double, double) next, double value) = new[] { (step, 0), (-step, 0), (0, step), (0.0, -step) }
                .Select(move => (best.Shift + move.Item1, best.Tilt + (2 * move.Item2 / a.Rows)))
                .Select(at => (at, Value: Agreement(at.Item1, at.Item2, 1)))
                .MaxBy(entry => entry.Value);
            (best, height, step) = value > height ? (next, value, step) : (best, height, step / 2);
        }

        return (best.Shift * pitch, best.Tilt, height);
    }

    private ScanGeometry Moved(ScanGeometry geometry, double shift, double tilt)
    {
        Matrix3 motion = Matrix3.Rotation(Vector3D.Along(2), tilt) + Matrix3.Outer(new(shift, 0, 0), Vector3D.Along(2));
        return new(
            geometry.Views.Select(
                (view, frame) => view.OnDetector(orbit.FacingPlane(frame) * motion * orbit.FacingPlane(frame).Inverse)
            ),
            geometry.Columns,
            geometry.Rows
        )
        {
            Source = geometry.Source,
        };
    }
}
