using System.Text.Json;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Text;
using CardiacCuda.Simulation;
using static System.FormattableString;

namespace CardiacCuda.IO;

/// <summary>Writes a simulated scan into a folder, with the truth in a folder of its own that scan.json does not name.</summary>
internal static class SimulationFiles
{
    private const double EcgRateHz = 500;
    private const int VolumePhases = 40;

    public static void Write(
        SimulatedScan scan,
        string folder,
        double pixelMm,
        Grid truthGrid,
        int truthBins,
        int threads,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        Volume.RequireRoom(truthGrid, truthBins);
        OutputFolder.Write(folder, into =>
        {
            string Truth(string name) => Path.Combine(into, "truth", name);
            Directory.CreateDirectory(Truth(""));
            scan.Save(Path.Combine(into, "frames.mha"), pixelMm, threads, progress, cancellation);
            MatrixText.Write(Path.Combine(into, "geometry.txt"), scan.Geometry.Views);
            FrameLists.Write(Path.Combine(into, "phases.txt"), scan.Phases);
            FrameLists.Write(Path.Combine(into, "times.txt"), scan.Times);
            double start = Math.Floor(scan.Rhythm.Peaks[0]) + 1;
            double[] ecg = scan.Ecg(start, EcgRateHz, (int)((scan.Times[^1] + 2 - start) * EcgRateHz));
            OutputFile.WriteLines(
                Path.Combine(into, "ecg.csv"),
                ecg.Select((value, n) => Invariant($"{start + (n / EcgRateHz):F3},{value:F4}"))
                    .Prepend("time (s),II (mV)")
            );
            string? Field(string name, double level)
            {
                using FrameSource? field = scan.Flaws.Uncalibrated
                    ? FrameSource.FromMemory(scan.Detector!.Field(level).Values, scan.Columns, scan.Rows)
                    : null;
                field?.Save(Path.Combine(into, name), pixelMm, 1, null, cancellation);
                return field is null ? null : name;
            }

            ScanJson.Write(
                Path.Combine(into, ScanJson.FileName),
                "frames.mha",
                new()
                {
                    GeometryFile = "geometry.txt",
                    PhasesFile = "phases.txt",
                    TimesFile = "times.txt",
                    EcgFile = "ecg.csv",
                    Air = scan.IsInteger && !scan.Flaws.Uncalibrated ? Air.Of(scan.AirLevel) : null,
                    DarkFile = Field("dark.mha", 0),
                    FlatFile = Field("flat.mha", scan.AirLevel),
                }
            );

            double[] phases = [.. Enumerable.Range(0, truthBins).Select(bin => (double)bin / truthBins)];
            using (Volume volumes = scan.Truth(truthGrid, phases, threads, cancellation))
            {
                volumes.Save(Truth("volumes.mha"), cancellation);
            }

            OutputFile.WriteLines(
                Truth("ventricles.csv"),
                Enumerable
                    .Range(0, VolumePhases)
                    .Select(n => (double)n / VolumePhases)
                    .Select(phase => (phase, Ml: scan.VentriclesMl(phase)))
                    .Select(row => Invariant($"{row.phase:F3},{row.Ml.Left:F2},{row.Ml.Right:F2}"))
                    .Prepend("phase,left (ml),right (ml)")
            );
            OutputFile.WriteLines(
                Truth("centrelines.csv"),
                phases
                    .SelectMany(phase =>
                        scan.Centrelines(phase)
                            .SelectMany(line =>
                                line.Points.Select(
                                    (point, n) =>
                                        Invariant(
                                            $"{phase:F4},{line.Name},{point.X:F3},{point.Y:F3},{point.Z:F3},{line.RadiiMm[n]:F3}"
                                        )
                                )
                            )
                    )
                    .Prepend("phase,vessel,x,y,z,radius")
            );
            OutputFile.Write(Truth("rhythm.json"), stream =>
            {
                using var json = new Utf8JsonWriter(stream, new() { Indented = true });
                json.WriteStartObject();
                json.WriteNumber("heartRateBpm", scan.MeanBpm);
                json.WriteNumber("restPhase", scan.RestPhase);
                json.WriteStartArray("rPeaksSeconds");
                Array.ForEach(
                    [.. scan.Rhythm.Peaks.Where(peak => peak >= start && peak <= scan.Times[^1] + 2)],
                    json.WriteNumberValue
                );
                json.WriteEndArray();
                json.WriteEndObject();
            });
        });
    }
}
