using CardiacCuda.Gating;
using CardiacCuda.IO.Dicom;

namespace CardiacCuda.IO;

/// <summary>Reads electrocardiograms.</summary>
public static class EcgReader
{
    /// <summary>Reads a WFDB record (by its .hea or .dat file, or its bare name), EDF, the ECG of a DICOM file, a table of signals or a list of R peaks.</summary>
    /// <remarks>The leads are told from pressures and other signals by title, unit and shape.</remarks>
    /// <param name="path">The file.</param>
    /// <param name="rateHz">Samples a second, for a table without a column of times.</param>
    /// <exception cref="InvalidInputException">The file cannot be read, or its rate is unknown or contradicts the one given.</exception>
    public static Ecg Read(string path, double? rateHz = null) => Read(path, rateHz, null, null);

    /// <summary>Reads one signal of such a file as the ECG.</summary>
    /// <param name="path">The file.</param>
    /// <param name="lead">The signal's title, or its number from 1.</param>
    /// <param name="rateHz">Samples a second, for a table without a column of times.</param>
    /// <exception cref="InvalidInputException">The file cannot be read, or has no such signal.</exception>
    public static Ecg ReadLead(string path, string lead, double? rateHz = null) => Read(path, rateHz, lead, null);

    /// <summary>A DICOM waveform is put on the clock of a run, where one is given.</summary>
    internal static Ecg Read(string path, double? rateHz, string? lead, RunClock? run)
    {
        Ecg ecg = ReadAnyFormat(path, rateHz, lead, run);
        if (ecg.ListedPeaksSeconds is null && rateHz is double given && Math.Abs((given / ecg.RateHz) - 1) > 0.01)
        {
            throw InvalidInputException.In(path, $"it has {ecg.RateHz:G5} samples a second, not the {given:G5} given.");
        }

        return ecg;
    }

    private static Ecg ReadAnyFormat(string path, double? rateHz, string? lead, RunClock? run)
    {
        if (DicomFile.Handles(path))
        {
            return FromDicom(path, lead, run);
        }

        if (Edf.Handles(path))
        {
            return Edf.Read(path, lead);
        }

        string header = InputFile.HasExtension(path, ".dat", ".atr")
            ? Path.ChangeExtension(path, ".hea")
            : path + ".hea";
        if (InputFile.HasExtension(path, ".hea") || File.Exists(header))
        {
            return Wfdb.Read(InputFile.HasExtension(path, ".hea") ? path : header, lead);
        }

        return EcgTable.Read(path, rateHz, lead);
    }

    private static Ecg FromDicom(string path, string? lead, RunClock? run)
    {
        Ecg? ecg = DicomEcg.Read(path, run, lead);
        using Scan? own =
            ecg is null && DicomRun.HasImages(path) ? ScanReader.Open(path, new() { EcgLead = lead }) : null;
        return ecg
            ?? own?.Ecg
            ?? throw InvalidInputException.In(path, "it holds no ECG waveform or curve of 1.5 seconds or more.");
    }
}
