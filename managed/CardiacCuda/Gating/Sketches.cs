using CardiacCuda.Corrections;
using CardiacCuda.Geometry;

namespace CardiacCuda.Gating;

/// <summary>Every frame as a small image of line integrals, which is all that gating needs of it.</summary>
/// <remarks>
/// With a geometry, a sketch is the plane through the axis that faces the source, with the axis upright. So a turned
/// detector, or one that wobbles differently in each sweep, gives the same sketches.
/// </remarks>
internal sealed class Sketches
{
    /// <summary>About 2.5 mm a pixel on a cardiac C-arm.</summary>
    public const int DefaultHeight = 80;

    public Sketches(Scan scan, int height, int threads, IProgress<double>? progress, CancellationToken cancellation)
    {
        int count = scan.Frames.Count;
        Orbit = scan.Geometry?.OrbitIfTurning;
        Runs = Orbit is null ? [new(0, count, 0)] : Orbit.Sweeps;

        // A few frames beyond the last whole sweep are too short to track by themselves.
        Runs =
            Runs is [.., Sweep last, { Count: < 40 } stub] && stub.Count < last.Count / 2
                ? [.. Runs[..^2], last with { Count = last.Count + stub.Count }]
                : Runs;
        var reader = new FrameReader(
            Collimation.Filled(scan, threads, cancellation),
            Orbit?.Sample(32) ?? [.. Enumerable.Range(0, 16).Select(n => n * count / 16).Distinct()],
            threads,
            cancellation
        );
        double pixel = Orbit?.Fan.PixelAcrossMm ?? 1,
            extent = Orbit is null ? scan.Frames.Rows : Orbit.Fan.Top - Orbit.Fan.Bottom;
        double pitch = Math.Max(extent / height, pixel);
        Height = Math.Max((int)((extent / pitch) + 0.5), 1);
        Width = Math.Clamp(
            (int)((Orbit is null ? scan.Frames.Columns : 2 * Orbit.FieldRadiusMm) / pitch),
            1,
            4 * height
        );
        int block = Math.Clamp((int)Math.Round(pitch / pixel), 1, Math.Min(scan.Frames.Columns, scan.Frames.Rows));
        Images = new float[count][];
        float[]?[] buffers = new float[threads][];
        int done = 0;
        Workers.For(
            count,
            threads,
            (worker, frame) =>
            {
                float[] pixels = buffers[worker] ??= new float[scan.Frames.Pixels];
                float air = reader.Read(frame, pixels);
                var image = new Thumbnail(pixels, scan.Frames.Columns, scan.Frames.Rows, block).AsLineIntegrals(air);
                Images[frame] = Resample(image, ToFrame(frame, pitch, scan.Frames.Columns, scan.Frames.Rows));
                progress?.Report(Interlocked.Increment(ref done) / (double)count);
            },
            cancellation
        );
        Warnings = [.. reader.Warnings];
    }

    /// <summary>Null when the source stands still or the geometry is not known.</summary>
    public Orbit? Orbit { get; }

    /// <summary>The sweeps; one when there is no orbit.</summary>
    public Sweep[] Runs { get; }

    public int Width { get; }

    public int Height { get; }

    /// <summary>One a frame, row after row.</summary>
    public float[][] Images { get; }

    public string[] Warnings { get; }

    /// <summary>Whether every angle is seen several times, so that what does not move can be subtracted.</summary>
    public bool Repeats => Orbit?.FramesPerAngle > 1;

    /// <summary>
    /// For each frame, the sum of each row times x^power, with x from −1 to 1 across it. A rotation about the axis
    /// leaves the plain sums alone but for what crosses the detector's edges, and a window fades that out.
    /// </summary>
    public float[][] RowMoments(int power)
    {
        float[] window =
        [
            .. Enumerable
                .Range(0, Width)
                .Select(n => (((2.0 * n) + 1) / Width) - 1)
                .Select(x => (float)(Numbers.Square(Math.Cos(x * Math.PI / 2)) * Math.Pow(x, power) / Width)),
        ];
        return Array.ConvertAll(Images, image =>
        {
            float[] sums = new float[Height];
            for (int y = 0; y < Height; y++)
            {
                sums[y] = (float)Signals.Dot(window, image.AsSpan(y * Width, Width));
            }

            return sums;
        });
    }

    /// <summary>Filters each frame's profile, and returns every n-th row of the result as a signal over the frames.</summary>
    public IEnumerable<float[]> Channels(float[][] profiles, int every, Func<float[], float[]> filter)
    {
        float[][] filtered = Array.ConvertAll(profiles, profile => filter(profile));
        return Enumerable
            .Range(0, Numbers.Blocks(Height, every))
            .Select(n => Array.ConvertAll(filtered, profile => profile[n * every]));
    }

    /// <summary>Subtracts from a signal over the frames its mean at each angle.</summary>
    public void RemoveStill(Span<float> signal)
    {
        foreach (Station station in Orbit!.Stations)
        {
            float sum = 0;
            foreach (int frame in station.Frames)
            {
                sum += signal[frame];
            }

            foreach (int frame in station.Frames)
            {
                signal[frame] -= sum / station.Frames.Length;
            }
        }
    }

    private Matrix3 ToFrame(int frame, double pitch, int columns, int rows)
    {
        var centred = new Matrix3(
            new(pitch, 0, (1 - Width) * pitch / 2),
            new(0, pitch, (1 - Height) * pitch / 2),
            new(0, 0, 1)
        );
        return (
                Orbit?.FacingPlane(frame)
                ?? new(new(1, 0, (columns - 1) / 2.0), new(0, 1, (rows - 1) / 2.0), new(0, 0, 1))
            ) * centred;
    }

    private float[] Resample(Thumbnail image, Matrix3 toFrame)
    {
        float[] sketch = new float[Width * Height];
        Vector3D step = toFrame.Transposed.A;
        for (int y = 0; y < Height; y++)
        {
            Vector3D at = toFrame * new Vector3D(0, y, 1);
            for (int x = 0; x < Width; x++, at += step)
            {
                double inverse = 1 / at.Z;
                sketch[(y * Width) + x] = (float)image.At(at.X * inverse, at.Y * inverse);
            }
        }

        return sketch;
    }
}
