using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Corrections;

/// <summary>Corrects a scan's frames or its geometry. The result takes the scan over: dispose either one, when both are done with.</summary>
public static class ScanCorrections
{
    /// <summary>The scan with frames that are corrected as they are read. They are line integrals.</summary>
    /// <exception cref="InvalidInputException">The frames or an option cannot be used.</exception>
    public static Scan Corrected(this Scan scan, CorrectionOptions options, CancellationToken cancellation = default)
    {
        int threads = Math.Max(options.Threads ?? Environment.ProcessorCount, 1);
        int[] sample = Sample(scan.Frames.Count, 32);
        Scan source = scan;
        double? flatLevel = null;
        if (options.Dark is not null || options.Flat is not null || options.Defects is not null || options.FindDefects)
        {
            var field = new FlatField(scan, options, sample, threads, cancellation);
            (source, flatLevel) = (scan.With(field, scan.Geometry, field.Air, scan.Inverted), field.FlatLevel);
        }

        var reader = new FrameReader(source, sample, threads, cancellation);
        if (flatLevel is double level && scan.Air?.Level is null && !reader.SeesAir)
        {
            reader = new(
                source.With(source.Frames, scan.Geometry, Air.Of(level), scan.Inverted),
                sample,
                threads,
                cancellation
            );
        }

        var frames = new Staged(scan.Frames, reader);
        if (options.ScatterRatio is double ratio and not 0)
        {
            frames.Stages.Add(new ScatterKernel(scan.RequireGeometry(), ratio).Remove);
        }

        if (options.Rings)
        {
            float[] pattern = RingPattern.Find(frames, scan.RequireGeometry().Orbit.Fan.Turned, threads, cancellation);
            frames.Stages.Add(pixels => Signals.Add(pixels, pattern, -1));
        }

        if (options.HardeningKvp is double kvp)
        {
            frames.Stages.Add(new WaterHardening(kvp, options.WaterPerMm).Undo);
        }

        return scan.With(frames, scan.Geometry, Air.None, null);
    }

    /// <summary>The scan with its detector shifted and turned so that opposite rays agree. The views must span over 180°.</summary>
    /// <param name="scan">The frames and their nominal geometry.</param>
    /// <param name="found">How far the detector was off.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The scan has no opposite rays, or they agree at no offset.</exception>
    public static Scan Aligned(this Scan scan, out DetectorAlignment found, CancellationToken cancellation = default) =>
        Aligned(scan, Environment.ProcessorCount, out found, cancellation);

    internal static Scan Aligned(
        this Scan scan,
        int threads,
        out DetectorAlignment found,
        CancellationToken cancellation
    )
    {
        ScanGeometry geometry = OppositeRays.Align(
            scan,
            new(scan, Sample(scan.Frames.Count, 32), threads, cancellation),
            threads,
            cancellation
        );
        found = DetectorAlignment.Between(scan.Geometry!, geometry);
        return scan.With(scan.Frames, geometry, scan.Air, scan.Inverted);
    }

    internal static int[] Sample(int count, int most) =>
        [.. Enumerable.Range(0, most).Select(n => (int)((long)n * count / most)).Distinct()];

    private sealed class Staged(FrameSource original, FrameReader reader)
        : FrameSource(original.Count, original.Columns, original.Rows)
    {
        public List<Action<Span<float>>> Stages { get; } = [];

        internal override string? Source => original.Source;

        internal override IEnumerable<string> Warnings => reader.Warnings;

        public override void Read(int frame, Span<float> pixels)
        {
            reader.ReadLineIntegrals(frame, pixels[..Pixels]);
            foreach (Action<Span<float>> stage in Stages)
            {
                stage(pixels[..Pixels]);
            }
        }

        protected override void Dispose(bool disposing)
        {
            original.Dispose();
            base.Dispose(disposing);
        }
    }
}
