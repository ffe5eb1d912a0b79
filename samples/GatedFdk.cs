using CardiacCuda.Cuda;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reconstruction;

namespace Samples;

/// <summary>The heart at its quietest phase, from a scan with an ECG.</summary>
internal static class GatedFdk
{
    public static void Run(string input, string output)
    {
        using var scan = ScanReader.Open(input);
        using var device = Devices.Best();

        var phases = Heartbeats.Find(scan.Ecg!).PhasesAt(scan.TimesSeconds!).Phases;
        var gate = Gate.Around(phases, ImageGating.Analyse(scan, device).FindBestPhase(phases) ?? 0.75);

        using var volume = new Fdk(device).Reconstruct(scan, gate, Grid.Cube(128, spacingMm: 1.2));
        volume.Save(output);
    }
}
