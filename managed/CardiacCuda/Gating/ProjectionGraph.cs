using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Gating;

/// <summary>How unlike two frames are.</summary>
internal enum FrameDistance
{
    Euclidean,

    /// <summary>One minus the correlation coefficient.</summary>
    Correlation,

    /// <summary>From the singular values of 8×8 blocks (Shnayderman et al. 2006).</summary>
    Svd,
}

/// <summary>Gating of several sweeps as the path through the angles on which neighbours look most alike (Rohkohl et al. 2008).</summary>
internal sealed class ProjectionGraph
{
    private const int AnglesAtOnce = 8;
    private const int SvdBlock = 8;

    // The paper's constraint: within this part of a beat, at most this part of the frames from one sweep.
    private const double ConstraintShare = 0.65;

    private readonly Sketches sketches;
    private readonly Station[] stations;
    private readonly int[] sweepOf;

    // For each angle but the last, from each of its frames to each of the next angle's.
    private readonly double[][,] costs;

    /// <param name="sketches">The frames.</param>
    /// <param name="device">Computes the frames' inner products.</param>
    /// <param name="gradient">Whether to compare the magnitudes of the gradients, as methods M3 and M5 do.</param>
    /// <param name="distance">The measure.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ProjectionGraph(
        Sketches sketches,
        Device device,
        bool gradient,
        FrameDistance distance,
        CancellationToken cancellation
    )
    {
        if (sketches is not { Repeats: true, Runs.Length: > 1 })
        {
            throw new InvalidInputException(
                "The projection graph chooses among several sweeps, in the order they were taken, and this scan has one."
            );
        }

        using IDisposable? mark = device.Mark("projection graph");
        this.sketches = sketches;
        stations = sketches.Orbit!.Stations;
        sweepOf = [.. sketches.Runs.SelectMany((run, sweep) => Enumerable.Repeat(sweep, run.Count))];
        Region = HeartRegion.Find(sketches, Smoothed);
        costs = new double[stations.Length - 1][,];
        for (int first = 0; first < costs.Length; first += AnglesAtOnce)
        {
            Station[] group = stations[first..Math.Min(first + AnglesAtOnce + 1, stations.Length)];
            int[] frames = [.. group.SelectMany(station => station.Frames)];
            int left = Region.Left(group[group.Length / 2].Angle, sketches.Width);
            float[][] vectors = new float[frames.Length][];
            Workers.For(
                frames.Length,
                device.Threads,
                (_, n) => vectors[n] = Features(frames[n], left, gradient, distance),
                cancellation
            );
            Func<int, int, double> between =
                distance == FrameDistance.Svd
                    ? (a, b) => SvdDistance(vectors[a], vectors[b])
                    : Distances(device, vectors, distance);
            for (int n = 0, start = 0; n < group.Length - 1; start += group[n++].Frames.Length)
            {
                (int from, int to) = (group[n].Frames.Length, group[n + 1].Frames.Length);
                double[,] step = costs[first + n] = new double[from, to];
                for (int pair = 0; pair < step.Length; pair++)
                {
                    step[pair / to, pair % to] = between(start + (pair / to), start + from + (pair % to));
                }
            }
        }
    }

    public HeartRegion Region { get; }

    /// <summary>One frame an angle. With the length of a beat, the path obeys the paper's constraint, as in M4 and M5.</summary>
    public (int[] Frames, bool IsOptimal) Path(double? framesPerBeat, CancellationToken cancellation)
    {
        int window = (int)Math.Clamp(ConstraintShare * framesPerBeat ?? 0, 0, 250);
        int[][] sweeps = [.. stations.Select(station => Array.ConvertAll(station.Frames, frame => sweepOf[frame]))];
        (int[] choices, bool optimal) = new ConstrainedPath(
            costs,
            sweeps,
            window,
            (int)Math.Ceiling(ConstraintShare * window)
        ).Solve(cancellation);
        return ([.. choices.Select((choice, n) => stations[n].Frames[choice])], optimal);
    }

    // Distances do not change when one image is subtracted from all, and the products then keep their digits.
    private static Func<int, int, double> Distances(Device device, float[][] vectors, FrameDistance distance)
    {
        int count = vectors.Length,
            length = vectors[0].Length;
        float[] joined = new float[count * length];
        for (int n = 0; n < count; n++)
        {
            vectors[n].Minus(vectors[count / 2]).CopyTo(joined, n * length);
        }

        float[] products = device.Gram(joined, count);
        return (a, b) =>
        {
            double squared = Math.Max(
                (double)products[(a * count) + a] + products[(b * count) + b] - (2.0 * products[(a * count) + b]),
                0
            );
            return distance == FrameDistance.Correlation ? squared / 2 : Math.Sqrt(squared);
        };
    }

    private static double SvdDistance(float[] a, float[] b)
    {
        double[] blocks = [.. a.Minus(b).Chunk(SvdBlock).Select(block => Math.Sqrt(Signals.Dot(block, block)))];
        double median = blocks.Median();
        return blocks.Average(block => Math.Abs(block - median));
    }

    // A binomial kernel each way, as rows that follow each other: the two pixels at a row's ends hardly matter.
    private float[] Smoothed(int frame)
    {
        float[] across = Signals.Convolve(sketches.Images[frame], [0.25f, 0.5f, 0.25f]),
            result = [.. across];
        int width = sketches.Width;
        if (sketches.Height > 2)
        {
            Span<float> inner = result.AsSpan(width..^width);
            Signals.Add(inner, inner, -0.5);
            Signals.Add(inner, across, 0.25);
            Signals.Add(inner, across.AsSpan(2 * width), 0.25);
        }

        return result;
    }

    private float[] Features(int frame, int left, bool gradient, FrameDistance distance)
    {
        float[] image = Smoothed(frame),
            crop = new float[Region.Width * Region.Height];
        int width = sketches.Width;
        for (int y = 0; y < Region.Height; y++)
        {
            for (int x = 0, at = ((Region.Top + y) * width) + left; x < Region.Width; x++, at++)
            {
                float dx = image[left + x + 1 < width ? at + 1 : at] - image[left + x > 0 ? at - 1 : at];
                float dy = image[at + width < image.Length ? at + width : at] - image[at >= width ? at - width : at];
                crop[(y * Region.Width) + x] = gradient ? MathF.Sqrt((dx * dx) + (dy * dy)) : image[at];
            }
        }

        if (distance == FrameDistance.Correlation)
        {
            float mean = crop.Average();
            crop = Array.ConvertAll(crop, value => value - mean);
            Signals.Add(crop, crop, (1 / Math.Sqrt(Signals.Dot(crop, crop) + 1e-30)) - 1);
        }

        int across = Math.Max(Region.Width / SvdBlock, 1);
        return distance != FrameDistance.Svd
            ? crop
            :
            [
                .. Enumerable
                    .Range(0, across * Math.Max(Region.Height / SvdBlock, 1))
                    .SelectMany(block =>
                        Matrix<double>
                            .Build.Dense(SvdBlock, SvdBlock, (y, x) =>
                                crop[
                                    Math.Min(
                                        (((block / across * SvdBlock) + y) * Region.Width)
                                            + (block % across * SvdBlock)
                                            + x,
                                        crop.Length - 1
                                    )
                                ]
                            )
                            .Svd(computeVectors: false)
                            .S.Select(value => (float)value)
                    ),
            ];
    }
}
