using System.CommandLine;
using System.Runtime.InteropServices;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.IO.Images;
using CardiacCuda.Reconstruction;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Project : Verb
{
    private readonly Argument<string> input = new("VOLUME")
    {
        Description = "A MetaImage, NIfTI or NRRD file, or a folder of DICOM slices.",
    };
    private readonly Option<string?> output = Output(
        "FILE",
        "The stack of frames: line integrals, or with --mip the volume's own values."
    );
    private readonly DetectorOptions detector = new();
    private readonly UnitOptions unitOptions = new();
    private readonly Option<bool> mip = new("--mip") { Description = "The largest value along each ray." };
    private readonly Option<int?> bin = Whole("--bin", "K", "Which phase of a 4-D volume, from 0.", 0, 1 << 24);

    public Project()
        : base("project", "Project a volume along the rays of a geometry.") =>
        Declare([input, output, .. detector.Symbols, .. unitOptions.Symbols, mip, bin]);

    public override void Run(Session session)
    {
        string path = session.Get(output)!;
        VolumeFiles.CheckOutput(path);

        (ScanGeometry geometry, double pixelMm) = detector.Resolve(session)
            ?? throw new InvalidInputException("project needs --geometry FILE and --detector COLUMNS,ROWS.");
        using Volume volume = session.Timed("read", () => VolumeFiles.Load(session.Get(input), session.Cancellation));
        int phase = session.Get(bin) ?? (volume.Bins > 1 ? volume.Bins : 0);
        if (phase >= volume.Bins)
        {
            throw InvalidInputException.In(
                session.Get(input),
                $"it has {Numbers.Count(volume.Bins, "phase")}; choose one with --bin 0 to {volume.Bins - 1}."
            );
        }

        using Device device = session.OpenDevice();
        var scale = ValueScale.Of(unitOptions.Units(session), unitOptions.Water(session));
        session.Warn(ToAttenuation(session.Get(input), volume, phase, scale));
        bool maxima = session.Get(mip);
        var header = ImageHeader.OfFrames(
            geometry.Columns,
            geometry.Rows,
            geometry.Views.Count,
            pixelMm,
            SampleType.Float32
        );
        session.Timed("project", () =>
            session.WithProgress("Projecting", progress =>
                VolumeFiles.Write(path, header, session.Threads, stream => new Projector(
                        device,
                        volume,
                        phase,
                        maxima
                    ).Project(
                        geometry,
                        (frame, pixels) =>
                        {
                            foreach (ref float value in maxima ? pixels : [])
                            {
                                value = (float)(scale.Air + (scale.Gain * value));
                            }

                            stream.Write(MemoryMarshal.AsBytes(pixels));
                            progress?.Report((frame + 1.0) / geometry.Views.Count);
                        },
                        session.Cancellation
                    ))
            )
        );
        session.Result("frames", geometry.Views.Count);
        session.Result(
            "output",
            path,
            $"Wrote {path}: {geometry.Views.Count} frames of {geometry.Columns}×{geometry.Rows}, in {session.Elapsed.TotalSeconds:0.00} s on {device.Name}."
        );
    }

    // Returns a warning when the values do not look like the units that they are taken in.
    private static IEnumerable<string> ToAttenuation(string path, Volume volume, int bin, ValueScale scale)
    {
        float largest = 0;
        for (int z = 0; z < volume.Grid.SizeZ; z++)
        {
            foreach (ref float value in volume.Slice(z, bin))
            {
                largest = float.IsFinite(value)
                    ? Math.Max(largest, Math.Abs(value))
                    : throw InvalidInputException.In(path, $"slice {z} holds values that are not finite numbers.");
                value = (float)((value - scale.Air) / scale.Gain);
            }
        }

        return scale.Air != 0 && largest is > 0 and < 5
                ?
                [
                    $"{path}: its values stay within ±{largest:G3}, like attenuation in 1/mm, but were taken for HU (--units mu).",
                ]
            : scale.Air == 0 && largest > 500
                ?
                [
                    $"{path}: its values reach ±{largest:G5}, like HU, but were taken for attenuation in 1/mm (--units hu).",
                ]
            : [];
    }
}
