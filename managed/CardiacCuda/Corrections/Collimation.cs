using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Cuts off the shadows of collimator blades at the ends of the filtered rows, where they would pass for a dense body.</summary>
/// <remarks>A shadow reaches from the frame's edge to a step that is in the same place in nearly every line of every view.</remarks>
internal static class Collimation
{
    private const float Step = 1;
    private const double Widest = 0.4;

    /// <summary>The scan without its shadows and a sentence about it, or null when it has none. The frames stay the original's.</summary>
    public static (Scan Scan, string Warning)? Crop(Scan scan, (int Frame, Thumbnail Image)[] survey, int threads)
    {
        ScanGeometry geometry = scan.RequireGeometry();
        bool turned = geometry.Orbit.Fan.Turned;
        Thumbnail first = survey[0].Image;
        (int along, int across, int pixels) = turned
            ? (first.Height, first.Width, geometry.Rows)
            : (first.Width, first.Height, geometry.Columns);
        int Shadow(bool far)
        {
            int[] votes = new int[(int)(Widest * along) + 1];
            int lines = 0;
            foreach ((_, Thumbnail image) in survey)
            {
                for (int line = across / 4; line < across - (across / 4); line++, lines++)
                {
                    float At(int n) =>
                        turned ? image[line, far ? along - 1 - n : n] : image[far ? along - 1 - n : n, line];
                    float lightest = float.MaxValue;

                    // One block between the shadow and the open field may be partly both.
                    for (int open = 2; open < votes.Length; open++)
                    {
                        lightest = Math.Min(lightest, At(open - 2));
                        votes[open] +=
                            lightest > At(open) + Step
                            && At(open - 2) > At(open) + (2 * Math.Max(At(open) - At(open + 2), 0)) + Step
                                ? 1
                                : 0;
                    }
                }
            }

            int blocks = Math.Max(Array.FindLastIndex(votes, count => count > 0.8 * lines), 0);
            return blocks == 0 ? 0 : (blocks * first.Block) + (far ? pixels % first.Block : 0);
        }

        int[] widths = new int[2];
        Workers.For(2, threads, (_, side) => widths[side] = Shadow(far: side == 1));
        (int low, int high) = (widths[0], widths[1]);
        if (low + high == 0)
        {
            return null;
        }

        var frames = new Cropped(
            scan.Frames,
            turned ? 0 : low,
            turned ? low : 0,
            geometry.Columns - (turned ? 0 : low + high),
            geometry.Rows - (turned ? low + high : 0)
        );
        var shift = new Matrix3(new(1, 0, turned ? 0 : -low), new(0, 1, turned ? -low : 0), new(0, 0, 1));
        return (
            new(
                frames,
                new(geometry.Views.Select(view => view.OnDetector(shift)), frames.Columns, frames.Rows)
                {
                    Source = geometry.Source,
                }
            )
            {
                Air = scan.Air,
                Inverted = scan.Inverted,
            },
            InvalidInputException.About(
                frames.Source,
                $"the first {low} and the last {high} {(turned ? "rows" : "columns")} lie in a collimator's shadow and were left out."
            )
        );
    }

    private sealed class Cropped(FrameSource whole, int left, int top, int columns, int rows)
        : FrameSource(whole.Count, columns, rows)
    {
        public override bool IsInteger => whole.IsInteger;

        internal override string? Source => whole.Source;

        internal override bool? IsInverted => whole.IsInverted;

        internal override float? FullScale => whole.FullScale;

        internal override IEnumerable<string> Warnings => whole.Warnings;

        public override void Read(int frame, Span<float> pixels)
        {
            float[] all = System.Buffers.ArrayPool<float>.Shared.Rent(whole.Pixels);
            whole.Read(frame, all.AsSpan(0, whole.Pixels));
            for (int y = 0; y < Rows; y++)
            {
                all.AsSpan(((top + y) * whole.Columns) + left, Columns).CopyTo(pixels[(y * Columns)..]);
            }

            System.Buffers.ArrayPool<float>.Shared.Return(all);
        }
    }
}
