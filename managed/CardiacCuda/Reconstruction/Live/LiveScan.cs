using CardiacCuda.Compute;
using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>A scan that is surveyed from its first frame alone, so its level of air and its outline are guesses until all have passed.</summary>
internal sealed class LiveScan : SurveyedScan
{
    private readonly PushedFrames frames;
    private readonly int threads;
    private readonly (Thumbnail Image, Image2D Edged, float Air)[] passed;

    public LiveScan(
        Device device,
        PushedFrames frames,
        ScanGeometry geometry,
        Air air,
        bool extrapolate,
        CancellationToken cancellation
    )
        : base(device, new(frames, geometry) { Air = air, Inverted = false }, extrapolate, [0], cancellation) =>
        (this.frames, threads, passed, Outline) = (
            frames,
            device.Threads,
            new (Thumbnail, Image2D, float)[frames.Count],
            extrapolate ? new(Geometry) : null
        );

    /// <summary>Whether a frame is freed once it has been read.</summary>
    public bool ReadsOnce { get; set; }

    public override float Read(int frame, Span<float> pixels)
    {
        Reader!.ReadRepaired(frame, pixels);
        var image = new Thumbnail(pixels, Geometry.Columns, Geometry.Rows);
        passed[frame] = (image, WithTrueEdges(image, pixels), Reader.AirOf(frame, image));
        if (ReadsOnce)
        {
            frames.Release(frame);
        }

        return passed[frame].Air;
    }

    /// <summary>Surveys the whole scan as it passed, and returns it on large pixels: as it was guessed, and as it is.</summary>
    public (SurveyedScan Guessed, SurveyedScan Settled) Settle(double waterPerMm)
    {
        ScanGeometry coarse = Geometry.Binned(passed[0].Image.Block);
        SurveyedScan Reduced(Func<int, float> air) =>
            new(
                coarse,
                [
                    .. passed.Select(
                        (entry, frame) =>
                        {
                            var image = new Image2D(coarse.Columns, coarse.Rows, [.. entry.Edged.Values]);
                            Reader!.RestoreSaturated(image.Pixels, image.Columns, air(frame));
                            Signals.TakeLogarithm(image.Pixels, air(frame));
                            return image;
                        }
                    ),
                ]
            )
            {
                Outline = Outline,
            };
        SurveyedScan guessed = Reduced(frame => passed[frame].Air);
        Reader!.Settle([.. Geometry.Orbit.Sample(SurveyedFrames).Select(frame => (frame, passed[frame].Image))]);
        Outline = Outline is null ? null : FindOutline(waterPerMm, threads);
        return (guessed, Reduced(frame => Reader.AirOf(frame, passed[frame].Image)));
    }

    // A row's continuation starts from the mean of its last few pixels, and must do so from the same value on large ones.
    private Image2D WithTrueEdges(Thumbnail image, ReadOnlySpan<float> pixels)
    {
        const int Few = (int)Limits.EdgePixels;
        var edged = new Image2D(image.Width, image.Height, [.. image.Values]);
        bool turned = Geometry.Orbit.Fan.Turned;
        (int lines, int blocks, int length) = turned
            ? (image.Width, image.Height, Geometry.Rows)
            : (image.Height, image.Width, Geometry.Columns);
        (int along, int across) = turned ? (Geometry.Columns, 1) : (1, Geometry.Columns);
        for (int end = 0; blocks >= 2 * Few && end < 2 * lines; end++)
        {
            (int line, int far) = Math.DivRem(end, 2);
            float sum = 0;
            for (int n = 0; n < Few * image.Block; n++)
            {
                sum += pixels[
                    (((line * image.Block) + (n / Few)) * across) + (((far * (length - Few)) + (n % Few)) * along)
                ];
            }

            for (int block = far * (blocks - Few); block < (far * (blocks - Few)) + Few; block++)
            {
                edged[turned ? line : block, turned ? block : line] = sum / (Few * image.Block);
            }
        }

        return edged;
    }
}
