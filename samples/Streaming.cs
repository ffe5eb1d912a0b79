using CardiacCuda.Cuda;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reconstruction;

namespace Samples;

/// <summary>Frames pushed from memory as a detector delivers them. Here a stored scan of intensities stands in for the detector.</summary>
internal static class Streaming
{
    public static void Run(string input, string output)
    {
        using var scan = ScanReader.Open(input);
        using var device = Devices.Best();
        float[] frame = new float[scan.Frames.Columns * scan.Frames.Rows];

        using var live = new Fdk(device).Start(scan.Geometry!, Air.Auto, Grid.Cube(128, spacingMm: 1.2));
        for (int n = 0; n < scan.Frames.Count; n++)
        {
            scan.Frames.Read(n, frame);
            live.Push(frame);
        }

        using var volume = live.Finish();
        volume.Save(output);
    }
}
