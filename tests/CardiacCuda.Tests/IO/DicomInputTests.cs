using System.Text.Json.Nodes;
using CardiacCuda.IO.Dicom;

namespace CardiacCuda.Tests.IO;

public sealed class DicomInputTests(DicomRuns runs, ITestOutputHelper log) : IClassFixture<DicomRuns>, IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("offsets.dcm", 0.01)]
    [InlineData("step.dcm", 0.01)]
    [InlineData("absolute.dcm", 0.01)]
    [InlineData("magnification", 0.01)]
    [InlineData("vector.dcm", 0.01)]
    [InlineData("display.dcm", 0.01)]
    [InlineData("twelve-bits.dcm", 0.01)]
    [InlineData("inverted.dcm", 0.01)]
    [InlineData("shown-inverted.dcm", 0.01)]
    [InlineData("mirrored.dcm", 2)]
    [InlineData("single", 0.01)]
    [InlineData("flipped.dcm", 2)]
    [InlineData("turned.dcm", 2)]
    [InlineData("turned-flipped.dcm", 2)]
    [InlineData("oriented.dcm", 2)]
    [InlineData("display-table.dcm", 0.5)]
    [InlineData("disc", 0.01)]
    [InlineData("disc/DICOMDIR", 0.01)]
    [InlineData("log-table.dcm", 0.5)]
    [InlineData("log-slope.dcm", 0.5)]
    [InlineData("enhanced.dcm", 0.5)]
    public void EveryFormGivesTheVolumeOfTheMetaImageRoute(string name, double hu)
    {
        using Scan scan = ScanReader.Open(runs[name]);
        using Volume volume = Phantom.Reconstruct(scan, DicomRuns.Grid);
        Assert.InRange(volume.Rms(runs.Expected), 0, hu);
        Assert.InRange(
            volume.Mean(DicomRuns.Marker, 6) - volume.Mean(DicomRuns.Marker.Times(new(-1, 1, 1)), 6),
            900,
            1100
        );
        Assert.All(scan.TimesSeconds!.Index(), time =>
            Assert.Equal(time.Index * DicomRuns.StepSeconds, time.Item, 1e-5)
        );
        Assert.Contains(volume.Report.Warnings, warning => warning.Contains("nominal angles"));
        Assert.Equal(name == "display.dcm", volume.Report.Warnings.Any(warning => warning.Contains("DISP")));
    }

    [Theory]
    [InlineData("log-bare.dcm")]
    [InlineData("log-straight.dcm")]
    public void ALogarithmOfUnknownScaleIsTakenOnceWithAWarning(string name)
    {
        using Scan scan = ScanReader.Open(runs[name]);
        using Volume volume = Phantom.Reconstruct(scan, DicomRuns.Grid);
        double scale = (volume.Mean(default, 20) + 1000) / (runs.Expected.Mean(default, 20) + 1000);
        Assert.InRange(
            Measures.Rms(
                volume.ToArray().Select(value => (float)(((value + 1000) / scale) - 1000)),
                runs.Expected.ToArray()
            ),
            0,
            1
        );
        Assert.Contains(scan.Warnings, warning => warning.Contains("scale is a guess"));
    }

    [Theory]
    [InlineData("dcmcrle", "")]
    [InlineData("dcmcjpeg", "+fs 1 -ot")]
    [InlineData("dcmcjpls", "+fs 1")]
    [InlineData("dcmconv", "+tb")]
    [InlineData("dcmconv", "+td")]
    [InlineData("gdcmconv", "--j2k")]
    public void CompressedFramesAreReadInAnyOrder(string program, string options)
    {
        Assert.Equal(
            0,
            Programs
                .Run(
                    program,
                    [
                        .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries),
                        runs["offsets.dcm"],
                        folder["packed.dcm"],
                    ]
                )
                .Status
        );
        using Scan packed = ScanReader.Open(folder["packed.dcm"]),
            plain = ScanReader.Open(runs["frames.mha"]);
        Assert.All([70, 3, 80, 0], frame => Assert.Equal(Pixels(plain, frame), Pixels(packed, frame)));
    }

    [Theory]
    [InlineData("pointers.dcm")]
    [InlineData("waveform.dcm")]
    [InlineData("curve.dcm")]
    [InlineData("sweeps")]
    [InlineData("zones")]
    [InlineData("one-zone")]
    [InlineData("delayed")]
    [InlineData("triggered")]
    public void EveryFormOfEcgGivesThePhases(string name)
    {
        Assert.Equal(
            75,
            (double)
                Programs.Cardiac("ecg", runs[name == "sweeps" ? "sweeps/2.dcm" : name], "--json").Json["heartRateBpm"]!,
            0.1
        );
        JsonArray phases = Programs.Cardiac("gate", runs[name], "--method", "ecg", "--phase", "0.5", "--json").Json[
            "phases"
        ]!.AsArray();
        Assert.All(phases.Index(), phase =>
            Assert.Equal(
                0,
                Numbers.WrapSigned((double)phase.Item! - (((phase.Index % DicomRuns.Frames) - 5) / 16.0)),
                0.005
            )
        );
    }

    [Theory]
    [InlineData("still.dcm", "does not move")]
    [InlineData("steps.dcm", "lists steps")]
    [InlineData("no-distance.dcm", "(0018,1110)")]
    public void ARunWithoutGeometrySaysWhyAndTakesAFile(string name, string cause)
    {
        Programs.Cardiac("reconstruct", runs[name], "-o", folder["out"] + "/").AssertRefused(name, cause);
        Assert.Empty(folder.Names);
        Assert.Equal(DicomRuns.Frames, (int)Programs.Cardiac("info", runs[name], "--json").Json["frames"]!);
        using Scan scan = ScanReader.Open(runs[name], new() { GeometryFile = runs["geometry.txt"] });
        using Volume volume = Phantom.Reconstruct(scan, DicomRuns.Grid);
        Assert.InRange(volume.Rms(runs.Expected), 0, 0.01);
        Assert.Empty(scan.Warnings);
    }

    [Fact]
    public void ShuttersAreTakenFromTheAttributes()
    {
        using Scan scan = ScanReader.Open(runs["shutters.dcm"]);
        using Volume volume = Phantom.Reconstruct(scan, DicomRuns.Grid);

        Assert.InRange(volume.Rms(runs.Expected, 60), 0, 0.2);
        Assert.Contains(volume.Report.Warnings, warning => warning.Contains("columns 2 to 83 and rows 2 to 63"));
    }

    [Fact]
    public void EachFramesVoltageAndCurrentScaleTheLevelOfAir()
    {
        using Scan scan = ScanReader.Open(runs["exposed.dcm"], new() { Air = Air.Of(16000) });
        using Volume volume = Phantom.Reconstruct(scan, DicomRuns.Grid);

        Assert.InRange(volume.Rms(runs.Expected), 0, 0.5);
    }

    [Fact]
    public void AnotherPatientsEcgIsNeverUsed()
    {
        Programs.Cardiac("ecg", runs["stranger"]).AssertRefused("another patient");
        Programs
            .Cardiac("gate", runs["stranger/run.dcm"], "--ecg", runs["stranger/ecg.dcm"])
            .AssertRefused("another patient");
        using Scan scan = ScanReader.Open(runs["stranger"]);
        Assert.Null(scan.Ecg);
    }

    [Theory]
    [InlineData("ct-description", 0)]
    [InlineData("ct-comments", 0)]
    [InlineData("ct-options", 0)]
    [InlineData("ct-milliseconds", 0)]
    [InlineData("ct-hundred", 0)]
    [InlineData("ct-delay", 0)]
    [InlineData("ct-private", 0)]
    [InlineData("ct-enhanced.dcm", 0)]
    [InlineData("ct-uneven", 1)]
    public void CtPhasesAreOrderedByWhicheverMarkTheyHave(string name, int warnings)
    {
        using Volume volume = VolumeFiles.Load(runs[name]);

        Assert.Equal([0, 1, 2, 3], Enumerable.Range(0, volume.Bins).Select(bin => volume[1, 1, 1, bin]));
        Assert.Equal(warnings, volume.Report.Warnings.Count);
    }

    [Theory]
    [InlineData(-60, @"R\F", -1, "roughly")]
    [InlineData(60, @"L\F", 1, null)]
    [InlineData(120, @"L\F", 1, "does not fit")]
    [InlineData(120, @"A\F", -1, null)]
    public void AnOrientationFarFromTheFirstAngleIsNeverDroppedInSilence(
        double degrees,
        string orientation,
        int across,
        string? doubt
    )
    {
        var found = Arrangement.Of(new("run.dcm", 0) { PrimaryDegrees = degrees, Orientation = orientation });

        Assert.Equal(new(false, across, 1), found with { Doubt = null });
        Assert.Matches(doubt ?? "^$", found.Doubt ?? "");
    }

    [Fact]
    public void DamagedFilesAndMixedFoldersAreRefused()
    {
        byte[] whole = File.ReadAllBytes(runs["offsets.dcm"]);
        Programs.Cardiac("info", folder.Write("cut.dcm", whole[..^5000])).AssertRefused("cut.dcm", "ends early");
        Programs.Cardiac("info", folder.Write("text.dcm", "not DICOM at all")).AssertRefused("text.dcm");

        // A sequence of open length in an item of open length, over and over.
        byte[] level =
        [
            0x40,
            0,
            0x30,
            0xA7,
            (byte)'S',
            (byte)'Q',
            0,
            0,
            255,
            255,
            255,
            255,
            0xFE,
            0xFF,
            0,
            0xE0,
            255,
            255,
            255,
            255,
        ];
        Programs
            .Cardiac(
                "info",
                folder.Write(
                    "deep.dcm",
                    [
                        .. whole[..(144 + BitConverter.ToInt32(whole, 140))],
                        .. Enumerable.Repeat(level, 200000).SelectMany(bytes => bytes),
                    ]
                )
            )
            .AssertRefused("deep.dcm", "nested");

        Directory.CreateDirectory(folder["two"]);
        File.Copy(runs["offsets.dcm"], folder["two/a.dcm"]);
        File.Copy(runs["offsets.dcm"], folder["two/b.dcm"]);
        Assert.Equal(0, Programs.Run("dcmodify", ["-nb", "-gse", folder["two/b.dcm"]]).Status);
        Programs.Cardiac("info", folder["two"]).AssertRefused("2 series");
    }

    [Fact]
    public void WithoutItsLibraryOnlyDicomFails()
    {
        foreach (
            string file in Directory.GetFiles(Places.Artifact("cli")).Where(file => !file.Contains("cardiac_dicom"))
        )
        {
            File.Copy(file, folder[Path.GetFileName(file)]);
        }

        Assert.Equal(0, Programs.Run(folder["cardiac"], ["info", runs["frames.mha"]]).Status);
        Outcome outcome = Programs.Run(folder["cardiac"], ["info", runs["offsets.dcm"]]);
        Assert.Equal(1, outcome.Status);
        Assert.Contains("DCMTK", outcome.Errors);
    }

    [SkippableFact]
    public void TheSevenEncodingsGiveTheSamePixels()
    {
        float[][] images =
        [
            .. Directory
                .GetFiles(Places.Data("dicom/syntaxes"))
                .Select(file =>
                {
                    using Scan scan = ScanReader.Open(file);
                    return Pixels(scan, 0);
                }),
        ];
        Assert.Equal(7, images.Length);
        Assert.All(images, image => Assert.Equal(images[0], image));
        Assert.Equal(
            Programs
                .Run(
                    "/usr/bin/python3",
                    [
                        "-c",
                        $"import pydicom; print(pydicom.dcmread('{Places.Data("dicom/syntaxes/MR_small.dcm")}').pixel_array.sum())",
                    ]
                )
                .Output,
            $"{images[0].Sum(value => (long)value)}\n"
        );
    }

    [SkippableFact]
    public void RealRecordingsGiveTheirBeats()
    {
        Assert.Equal(
            10,
            Programs.Cardiac("ecg", Places.Data("dicom/twelve-lead-ecg.dcm"), "--json").Json["rPeaksSeconds"]!
                .AsArray()
                .Count
        );
        string run = Places.Data("dicom/coronary-angiogram-with-ecg.dcm");
        JsonNode ecg = Programs.Cardiac("ecg", run, "--json").Json,
            images = Programs.Cardiac("gate", run, "--method", "image", "--json").Json;
        double[] frames = [.. ecg["rPeaksSeconds"]!.AsArray().Select(peak => ((double)peak! / 0.033) + 1)];
        log.WriteLine(
            $"FIGURE R waves at frames {string.Join(", ", frames.Select(frame => $"{frame:0.00}"))}; {ecg["heartRateBpm"]} bpm, and {images["heartRateBpm"]} from the images, with a confidence of {images["confidence"]}"
        );
        Assert.Equal([20, 53, 77], frames, (a, b) => Math.Abs(a - b) <= 1);
        Assert.Equal((double)ecg["heartRateBpm"]!, (double)images["heartRateBpm"]!, 3.0);
    }

    public void Dispose() => folder.Dispose();

    private static float[] Pixels(Scan scan, int frame)
    {
        float[] pixels = new float[scan.Frames.Pixels];
        scan.Frames.Read(frame, pixels);
        return pixels;
    }
}
