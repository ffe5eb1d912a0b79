using System.Collections.Concurrent;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Dicom;

/// <summary>The frames of one or many DICOM files, as intensities. Each reading thread has a file open of its own.</summary>
internal sealed class DicomFrames(string path, FrameTags[] frames, PixelLayout layout, GreyScale? grey)
    : FrameSource(frames.Length, layout.Columns, layout.Rows)
{
    private readonly ConcurrentBag<DicomFile> idle = [];

    public override bool IsInteger => grey?.IsInteger ?? true;

    internal override string Source => path;

    internal override IReadOnlyList<double>? Exposures { get; } =
        frames.All(frame => frame.Exposure is > 0 and < double.PositiveInfinity)
        && frames.Any(frame => frame.Exposure != frames[0].Exposure)
            ? Array.ConvertAll(frames, frame => frame.Exposure!.Value / frames[0].Exposure!.Value)
            : null;

    public override void Read(int frame, Span<float> pixels)
    {
        if (!idle.TryTake(out DicomFile? file) || file.Path != frames[frame].Path)
        {
            file?.Dispose();
            file = DicomFile.Open(frames[frame].Path);
        }

        try
        {
            layout.Read(file, frames[frame].Index, pixels);
        }
        finally
        {
            idle.Add(file);
        }

        (float[]? table, int lowest) = (grey?.Table, layout.Lowest);
        foreach (ref float value in table is null ? [] : pixels[..Pixels])
        {
            value = table![float.ConvertToIntegerNative<int>(value) - lowest];
        }
    }

    protected override void Dispose(bool disposing)
    {
        while (idle.TryTake(out DicomFile? file))
        {
            file.Dispose();
        }

        base.Dispose(disposing);
    }
}
