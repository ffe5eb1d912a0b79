using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO;

/// <summary>The parts of a scan beside its frames. Each one that is set overrides what a scan.json says.</summary>
public sealed record ScanParts
{
    /// <summary>Text with twelve numbers a frame, or a geometry of RTK, CONRAD, ASTRA or CAVAREV.</summary>
    public string? GeometryFile { get; init; }

    /// <summary>An ideal circle, in place of a geometry file.</summary>
    public CircularOrbit? Orbit { get; init; }

    /// <summary>One angle a frame, in place of the even steps of <see cref="Orbit"/>, whose arc may then be NaN.</summary>
    public string? AnglesFile { get; init; }

    /// <summary>Whether the frames are line integrals whose rows have been convolved with the ramp, |f| in cycles a pixel.</summary>
    public bool? Filtered { get; init; }

    /// <summary>How frames without a header are stored.</summary>
    public RawLayout? Raw { get; init; }

    /// <summary>One or several dark frames, in any format of frames.</summary>
    public string? DarkFile { get; init; }

    /// <summary>One or several frames with nothing in the beam.</summary>
    public string? FlatFile { get; init; }

    /// <summary>A mask of the defective pixels.</summary>
    public string? DefectsFile { get; init; }

    /// <summary>Further corrections.</summary>
    public CorrectionOptions? Corrections { get; init; }

    /// <summary>One cardiac phase a frame, as fractions or per cent.</summary>
    public string? PhasesFile { get; init; }

    /// <summary>One time a frame, in seconds or milliseconds.</summary>
    public string? TimesFile { get; init; }

    /// <summary>An ECG on the same clock as the times.</summary>
    public string? EcgFile { get; init; }

    /// <summary>The ECG's samples a second, where its file has no times.</summary>
    public double? EcgRateHz { get; init; }

    /// <summary>The signal that is the ECG, by its title or its number from 1. By default the leads are found.</summary>
    public string? EcgLead { get; init; }

    /// <summary>Whether the frames are intensities or line integrals.</summary>
    public Air? Air { get; init; }

    /// <summary>Whether intensities are stored with dense things bright.</summary>
    public bool? Inverted { get; init; }

    /// <summary>For an RTK geometry, a circular orbit or DICOM's angles: the pixels' size, on a centred detector. By default the frames' header places them.</summary>
    public double? PixelMm { get; init; }

    internal ScanParts Over(ScanParts stored) =>
        this with
        {
            GeometryFile = GeometryFile ?? (Orbit is null ? stored.GeometryFile : null),
            DarkFile = DarkFile ?? stored.DarkFile,
            FlatFile = FlatFile ?? stored.FlatFile,
            DefectsFile = DefectsFile ?? stored.DefectsFile,

            // An ECG that is named on purpose must not lose to stored phases.
            PhasesFile = PhasesFile ?? (EcgFile is null ? stored.PhasesFile : null),
            TimesFile = TimesFile ?? stored.TimesFile,
            EcgFile = EcgFile ?? stored.EcgFile,
            EcgRateHz = EcgRateHz ?? (EcgFile is null ? stored.EcgRateHz : null),
            EcgLead = EcgLead ?? (EcgFile is null ? stored.EcgLead : null),
            Filtered = Filtered ?? stored.Filtered,
            Air = Air ?? stored.Air,
            Inverted = Inverted ?? stored.Inverted,
            PixelMm = PixelMm ?? stored.PixelMm,
        };
}
