using System.Runtime.InteropServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>RabbitCT's file: columns, rows, frames and two scale factors, then for each frame a column-major matrix of doubles and its floats.</summary>
/// <remarks>The benchmark's frames are filtered already, and each counts by 1/w², where w is its own matrix's last coordinate.</remarks>
internal static class RabbitCt
{
    public const string Extension = ".rct";

    private const int HeaderBytes = 20,
        MatrixBytes = 96;

    public static StoredScan Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            int[] header = new int[HeaderBytes / sizeof(int)];
            _ = file.ReadAtLeast(MemoryMarshal.AsBytes(header.AsSpan()), HeaderBytes, throwOnEndOfStream: false);
            (int columns, int rows, int count) = (header[0], header[1], header[2]);
            long record = MatrixBytes + (4L * columns * rows);
            if (
                Math.Min(Math.Min(columns, rows), count) < 1
                || Math.Max(columns, rows) > FrameSource.LargestSide
                || HeaderBytes + ((double)record * count) > file.Length
            )
            {
                throw InvalidInputException.In(
                    path,
                    $"its header promises {count} frames of {columns}×{rows} pixels, which is empty, beyond the limits, or more than its {file.Length} bytes hold."
                );
            }

            // Reference volumes may stand between the header and the frames.
            long start = file.Length - (record * count);
            double[][] matrices =
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(frame =>
                    {
                        double[] stored = new double[12];
                        RandomAccess.Read(
                            file.SafeFileHandle,
                            MemoryMarshal.AsBytes(stored.AsSpan()),
                            start + (frame * record)
                        );
                        return Enumerable.Range(0, 12).Select(n => stored[(n % 4 * 3) + (n / 4)]).ToArray();
                    }),
            ];
            ProjectionMatrix[] views =
            [
                .. matrices.Select((matrix, frame) => MatrixText.Checked(path, frame, () => new(matrix))),
            ];
            var frames = new Frames(file, count, columns, rows, start + MatrixBytes, record);
            if (frames.LookFiltered() && Circle.Fit([.. views.Select(view => view.Source)]) is Circle circle)
            {
                float factor = BitConverter.Int32BitsToSingle(header[3]);
                double scale = factor is 1 or not (> 0 and < float.PositiveInfinity)
                    ? 1
                    : factor * ValueScale.DefaultWaterPerMm / 1000;
                frames.Gains =
                [
                    .. matrices.Select(m =>
                        scale / Numbers.Square(new Vector3D(m[8], m[9], m[10]).Dot(circle.Centre) + m[11])
                    ),
                ];
            }

            return new(frames)
            {
                Views = views,
                Warnings = frames.IsFiltered
                    ? ["its frames are filtered already, so they are only backprojected, and --filter has no effect."]
                    : [],
            };
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>Matrices are scaled so that w is 1 at the origin, which must not be in a source's plane.</summary>
    /// <param name="path">The file.</param>
    /// <param name="geometry">The views.</param>
    /// <param name="frames">Null for the runner's file of matrices alone.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static void Write(string path, ScanGeometry geometry, FrameSource? frames, CancellationToken cancellation) =>
        OutputFile.Write(path, stream =>
        {
            stream.Write(MemoryMarshal.AsBytes<int>([geometry.Columns, geometry.Rows, geometry.Views.Count]));
            stream.Write(MemoryMarshal.AsBytes<float>([1, 0]));
            float[] pixels = new float[frames?.Pixels ?? 0];
            foreach ((int frame, ProjectionMatrix view) in geometry.Views.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                double[] rows = view.ToArray();
                stream.Write(
                    MemoryMarshal.AsBytes<double>([
                        .. Enumerable
                            .Range(0, 12)
                            .Select(n => rows[(n % 3 * 4) + (n / 3)] / (Math.Abs(rows[11]) > 1e-6 ? rows[11] : 1)),
                    ])
                );
                frames?.Read(frame, pixels);
                stream.Write(MemoryMarshal.AsBytes(pixels.AsSpan()));
            }
        });

    private sealed class Frames(FileStream file, int count, int columns, int rows, long start, long record)
        : FrameSource(count, columns, rows)
    {
        public double[]? Gains { get; set; }

        internal override string Source => file.Name;

        internal override bool IsFiltered => Gains is not null;

        public override void Read(int frame, Span<float> pixels)
        {
            Span<byte> bytes = MemoryMarshal.AsBytes(pixels[..Pixels]);
            if (RandomAccess.Read(file.SafeFileHandle, bytes, start + (frame * record)) < bytes.Length)
            {
                throw InvalidInputException.In(Source, "it became shorter while it was being read.");
            }

            foreach (ref float value in Gains is null ? [] : pixels[..Pixels])
            {
                value = float.IsFinite(value) ? (float)(value * Gains![frame]) : 0;
            }
        }

        // Line integrals are hardly ever negative, and a ramp filter leaves a good part of them so.
        public bool LookFiltered()
        {
            float[] pixels = new float[Pixels];
            Read(Count / 2, pixels);
            return -pixels.Where(value => value < 0).Sum(value => (double)value)
                > 0.1 * pixels.Where(value => value > 0).Sum(value => (double)value);
        }

        protected override void Dispose(bool disposing)
        {
            file.Dispose();
            base.Dispose(disposing);
        }
    }
}
