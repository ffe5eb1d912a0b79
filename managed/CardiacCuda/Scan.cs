using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda;

/// <summary>One acquisition: its frames and what is known about them. It owns the frames.</summary>
public sealed class Scan : IDisposable
{
    /// <summary>Joins frames and their geometry.</summary>
    /// <exception cref="InvalidInputException">They differ in number or size.</exception>
    public Scan(FrameSource frames, ScanGeometry? geometry)
    {
        Frames = frames;
        Geometry = geometry;
        RequireOneEach(geometry?.Views.Count, "matrices", geometry?.Source);
        if (geometry is not null && (geometry.Columns, geometry.Rows) != (frames.Columns, frames.Rows))
        {
            throw new InvalidInputException(
                $"The geometry is for {geometry.Columns}×{geometry.Rows} pixels and the frames have {frames.Columns}×{frames.Rows}."
            );
        }
    }

    /// <summary>The frames, in file order.</summary>
    public FrameSource Frames { get; }

    /// <summary>One view a frame, where known.</summary>
    public ScanGeometry? Geometry { get; }

    /// <summary>Each frame's cardiac phase, from 0 at one R peak to 1 at the next, where known.</summary>
    public IReadOnlyList<double>? Phases
    {
        get;
        init
        {
            RequireOneEach(value?.Count, "phases", null);
            field = value;
        }
    }

    /// <summary>When each frame was taken, where known.</summary>
    public IReadOnlyList<double>? TimesSeconds
    {
        get;
        init
        {
            RequireOneEach(value?.Count, "times", null);
            field = value;
        }
    }

    /// <summary>An ECG on the clock of <see cref="TimesSeconds"/>, where there is one.</summary>
    public Ecg? Ecg { get; init; }

    /// <summary>What the values mean. When null, integer frames are intensities and others are line integrals.</summary>
    public Air? Air { get; init; }

    /// <summary>Whether intensities are stored with dense things bright. When null, the file or the frames' look decides.</summary>
    public bool? Inverted { get; init; }

    /// <summary>What was assumed when the scan was read. Reconstructions repeat it in their reports.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Why its files give no geometry, where they should have.</summary>
    internal string? GeometryProblem { get; init; }

    /// <summary>The patient's and the study's DICOM attributes, by tag.</summary>
    internal IReadOnlyDictionary<int, string>? Study { get; init; }

    /// <summary>A pixel's size on the detector, where known.</summary>
    internal (double Across, double Down)? PixelMm { get; init; }

    /// <summary>From pixels to millimetres on the detector, where the files place them.</summary>
    internal Matrix3? PixelsToMm { get; init; }

    /// <summary>The attenuation of water in the program that made the frames, where the files show that program.</summary>
    internal double? WaterPerMm { get; init; }

    /// <summary>Why an ECG that lies beside the frames is not used.</summary>
    internal string? EcgProblem { get; init; }

    /// <summary>The pixels that no shutter or collimator covers; null until the files or the frames have shown them.</summary>
    internal Aperture? Aperture { get; init; }

    /// <summary>Whether the other pixels have been replaced by open ones.</summary>
    internal bool IsShadowFilled { get; init; }

    /// <summary>R peaks that the scanner marked, on the clock of the frames' times.</summary>
    internal double[] MarkedPeaksSeconds { get; init; } = [];

    /// <inheritdoc/>
    public void Dispose() => Frames.Dispose();

    /// <summary>What the values are taken for, before any frame is read.</summary>
    internal bool HoldsIntensities => Air?.IsIntensity ?? Frames.IsInteger;

    internal static void RequireOneEach(FrameSource frames, int? count, string what, string? source)
    {
        if (count is not null && count != frames.Count)
        {
            throw InvalidInputException.In(
                source,
                $"there are {count} {what}, but {frames.Source ?? "the scan"} has {frames.Count} frames."
            );
        }
    }

    internal ScanGeometry RequireGeometry() =>
        Geometry
        ?? throw InvalidInputException.In(
            Frames.Source,
            GeometryProblem is not null
                ? $"no volume can be reconstructed: {GeometryProblem}; if its geometry is known otherwise, name it (--geometry FILE)."
                : "the scan has no geometry; name its file (--geometry), or describe a circle (--source-axis, --source-detector, and --arc or --angles)."
        );

    /// <summary>The same acquisition with other frames or views. Either of the two scans is disposed.</summary>
    internal Scan With(FrameSource frames, ScanGeometry? geometry, Air? air, bool? inverted, Aperture? filled = null) =>
        new(frames, geometry)
        {
            Phases = Phases,
            TimesSeconds = TimesSeconds,
            Ecg = Ecg,
            Air = air,
            Inverted = inverted,
            Warnings = Warnings,
            GeometryProblem = GeometryProblem,
            Study = Study,
            PixelMm = PixelMm,
            PixelsToMm = PixelsToMm,
            WaterPerMm = WaterPerMm,
            EcgProblem = EcgProblem,
            Aperture = filled ?? Aperture,
            IsShadowFilled = IsShadowFilled || filled is not null,
            MarkedPeaksSeconds = MarkedPeaksSeconds,
        };

    private void RequireOneEach(int? count, string what, string? source) => RequireOneEach(Frames, count, what, source);
}
