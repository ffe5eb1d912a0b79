using CardiacCuda.Gating;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO;

/// <summary>Frames, and whatever else their own files say. Named parts override it.</summary>
internal sealed record StoredScan(FrameSource Frames)
{
    public ProjectionMatrix[]? Views { get; init; }

    /// <summary>Said when these views are used.</summary>
    public string[] ViewsWarnings { get; init; } = [];

    /// <summary>Why there are none, in a format that should have them.</summary>
    public string? ViewsProblem { get; init; }

    /// <summary>From pixels to millimetres on the detector.</summary>
    public Matrix3? PixelsToMm { get; init; }

    public double[]? Times { get; init; }

    /// <summary>What puts a DICOM waveform on the frames' clock.</summary>
    public Dicom.RunClock? Clock { get; init; }

    /// <summary>What the shutters and the collimator leave open.</summary>
    public Aperture? Aperture { get; init; }

    /// <summary>One a frame, in a format that has no distances.</summary>
    public double[]? AnglesDegrees { get; init; }

    /// <summary>Reads the mean of the dark fields that are stored with the frames.</summary>
    public Func<Image2D>? Dark { get; init; }

    /// <summary>And that of the flat fields.</summary>
    public Func<Image2D>? Flat { get; init; }

    /// <summary>Their files, where only the names say what they are.</summary>
    public string? FieldNames { get; init; }

    /// <summary>The attenuation of water in the program that made the frames.</summary>
    public double? WaterPerMm { get; init; }

    /// <summary>Why an ECG that lies beside the frames is not used.</summary>
    public string? EcgProblem { get; init; }

    public double[]? Phases { get; init; }

    public Ecg? Ecg { get; init; }

    public int[] RWaveFrames { get; init; } = [];

    /// <summary>What the values mean, in a format whose reader has taken the user's word into account.</summary>
    public (Air Air, bool? Inverted)? Meaning { get; init; }

    public string[] Warnings { get; init; } = [];

    public IReadOnlyDictionary<int, string>? Study { get; init; }
}
