using System.Buffers;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Takes out the shadows of a collimator, a shutter or a round field's rim, which would pass for a dense body.</summary>
/// <remarks>A shadow's pixels repeat the last open one of their filtered row, and whole lines of shadow can be cut off.</remarks>
internal static class Collimation
{
    private const int SearchedFrames = 8;

    /// <summary>The scan with its shadows filled, where its files state some or its frames show some. It takes the scan over.</summary>
    /// <param name="scan">The frames and their geometry.</param>
    /// <param name="threads">How many read frames.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <param name="surveyed">The frames that may be looked at; by default all.</param>
    public static Scan Filled(Scan scan, int threads, CancellationToken cancellation, int[]? surveyed = null)
    {
        // From a fixed angle, the body keeps its edges just as a shadow does.
        if (scan.IsShadowFilled || scan.Frames.IsFiltered || scan.Geometry?.OrbitIfTurning is not Orbit orbit)
        {
            return scan;
        }

        int[] sample = surveyed is null
            ? orbit.Sample(SearchedFrames)
            : Array.ConvertAll(ScanCorrections.Sample(surveyed.Length, SearchedFrames), n => surveyed[n]);
        Aperture open = Aperture.Whole(scan.Frames.Columns, scan.Frames.Rows);
        foreach (
            Aperture? known in (Aperture?[])[scan.Aperture, ShadowSearch.Find(scan, sample, threads, cancellation)]
        )
        {
            open = known?.Intersect(open) is { Area: > 0 } narrower ? narrower : open;
        }

        FrameSource frames = open.IsWhole ? scan.Frames : new FilledFrames(scan.Frames, open, orbit.Fan.Turned);
        return scan.With(frames, scan.Geometry, scan.Air, scan.Inverted, open);
    }

    /// <summary>The scan on the rectangle that holds its open field, and a sentence about it; null when it has no shadows.</summary>
    public static (Scan Scan, string Warning)? Crop(
        Scan scan,
        int[] surveyed,
        int threads,
        CancellationToken cancellation
    )
    {
        scan = Filled(scan, threads, cancellation, surveyed);
        if (scan.Aperture is not { IsWhole: false } open)
        {
            return null;
        }

        ScanGeometry geometry = scan.RequireGeometry();
        (int left, int top, int columns, int rows) = open.Bounds;
        var shift = new Matrix3(new(1, 0, -left), new(0, 1, -top), new(0, 0, 1));
        var narrowed = new ScanGeometry(geometry.Views.Select(view => view.OnDetector(shift)), columns, rows)
        {
            Source = geometry.Source,
        };
        Scan cropped = scan.With(
            new Cropped(scan.Frames, left, top, columns, rows),
            narrowed,
            scan.Air,
            scan.Inverted,
            open.Within(left, top, columns, rows)
        );
        double closed = 1 - ((double)open.Area / scan.Frames.Pixels);
        string cause =
            $"{100 * closed:0.#}% of its pixels lie in the shadow of a collimator or a shutter and were left out; "
            + $"the open field is within columns {left} to {left + columns - 1} and rows {top} to {top + rows - 1}.";
        return (cropped, InvalidInputException.About(scan.Frames.Source, cause));
    }

    // Other pixels of the same frames.
    private abstract class View(FrameSource whole, int columns, int rows) : FrameSource(whole.Count, columns, rows)
    {
        public override bool IsInteger => Whole.IsInteger;

        internal override string? Source => Whole.Source;

        internal override bool? IsInverted => Whole.IsInverted;

        internal override float? FullScale => Whole.FullScale;

        internal override IReadOnlyList<double>? Exposures => Whole.Exposures;

        internal override IEnumerable<string> Warnings => Whole.Warnings;

        protected FrameSource Whole { get; } = whole;

        protected override void Dispose(bool disposing)
        {
            Whole.Dispose();
            base.Dispose(disposing);
        }
    }

    private sealed class FilledFrames(FrameSource whole, Aperture open, bool turned)
        : View(whole, whole.Columns, whole.Rows)
    {
        // Its rows are the lines along which the source moves.
        private readonly Aperture lines = turned ? open.Transposed() : open;

        public override void Read(int frame, Span<float> pixels)
        {
            Whole.Read(frame, pixels);
            int along = turned ? Columns : 1;
            int across = turned ? 1 : Columns;
            for (int line = 0; line < lines.Rows; line++)
            {
                int source = NearestOpen(line);
                (int start, int end) = lines[source];
                for (int n = 0; n < lines.Columns; n++)
                {
                    // An open line keeps its own run.
                    n = source == line && n == start ? end - 1 : n;
                    pixels[(line * across) + (n * along)] = pixels[
                        (source * across) + (Math.Clamp(n, start, end - 1) * along)
                    ];
                }
            }
        }

        private int NearestOpen(int line)
        {
            for (int distance = 0; ; distance++)
            {
                if (line - distance >= 0 && lines.IsOpen(line - distance))
                {
                    return line - distance;
                }

                if (line + distance < lines.Rows && lines.IsOpen(line + distance))
                {
                    return line + distance;
                }
            }
        }
    }

    private sealed class Cropped(FrameSource whole, int left, int top, int columns, int rows)
        : View(whole, columns, rows)
    {
        public override void Read(int frame, Span<float> pixels)
        {
            float[] all = ArrayPool<float>.Shared.Rent(Whole.Pixels);
            Whole.Read(frame, all.AsSpan(0, Whole.Pixels));
            for (int y = 0; y < Rows; y++)
            {
                all.AsSpan(((top + y) * Whole.Columns) + left, Columns).CopyTo(pixels[(y * Columns)..]);
            }

            ArrayPool<float>.Shared.Return(all);
        }
    }
}
