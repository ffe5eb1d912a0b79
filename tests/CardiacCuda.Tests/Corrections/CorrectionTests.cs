using CardiacCuda.Corrections;

namespace CardiacCuda.Tests.Corrections;

/// <summary>A resting thorax with one flaw at a time, against the same without it.</summary>
public sealed class CorrectionTests(ITestOutputHelper log)
{
    private static readonly Protocol Small = Protocol.Presets["single-sweep"].Binned(8) with
    {
        PixelMm = 3.4,
        Rows = 80,
        Frames = 100,
    };
    private static readonly Patient Ideal = new()
    {
        Seed = 11,
        Bpm = 0,
        Photons = 1e8,
    };
    private static readonly Lazy<Volume> Expected = new(() => Reconstruct(Small.Simulate(Ideal).InMemory()));

    [Theory]
    [InlineData("fields")]
    [InlineData("defects")]
    [InlineData("mask")]
    [InlineData("scatter")]
    [InlineData("hardening")]
    [InlineData("alignment")]
    public void EachRemovesMostOfItsArtefact(string name)
    {
        using SimulatedScan simulated = Small.Simulate(
            Ideal with
            {
                Flaws = name switch
                {
                    "fields" => new() { Uncalibrated = true },
                    "defects" or "mask" => new() { Defects = 0.003 },
                    "scatter" => new() { Scatter = 0.6 },
                    "hardening" => new() { Kvp = 90 },
                    _ => new() { Misalignment = (1.7, -0.8) },
                },
            }
        );
        using Scan flawed = simulated.InMemory();
        var mask = new Image2D(Small.Columns, Small.Rows);
        Array.ConvertAll(simulated.Detector!.Field(1000).Values, value => value == 1000 ? 0f : 255).CopyTo(mask.Pixels);
        DetectorAlignment? found = null;
        using Volume before = Reconstruct(flawed),
            after = Reconstruct(
                name switch
                {
                    "fields" => flawed
                        .With(flawed.Frames, flawed.Geometry, Air.Auto, null)
                        .Corrected(
                            new() { Dark = simulated.Detector.Field(0), Flat = simulated.Detector.Field(30000) }
                        ),
                    "defects" => flawed.Corrected(new() { FindDefects = true }),
                    "mask" => flawed.Corrected(new() { Defects = mask }),
                    "scatter" => flawed.Corrected(new() { ScatterRatio = 0.6 }),
                    "hardening" => flawed.Corrected(new() { HardeningKvp = 90 }),
                    _ => flawed.Aligned(out found),
                }
            );
        (double artefact, double rest) = (before.Rms(Expected.Value, 80), after.Rms(Expected.Value, 80));
        log.WriteLine(
            $"FIGURE {name}: {artefact:0.0} HU RMS fall to {rest:0.0}, by {1 - (rest / artefact):0%} {found}"
        );
        Assert.InRange(artefact, 10, 1000);
        Assert.InRange(rest / artefact, 0, 0.3);
        Assert.InRange(Math.Abs(found?.OffsetPixels - 1.7 ?? 0) / 0.5, 0, 1);
        Assert.InRange(Math.Abs(found?.TiltDegrees + 0.8 ?? 0) / 0.2, 0, 1);
    }

    [Fact]
    public void RingsGoAndAFlawlessScanStays()
    {
        // Rings are told from anatomy by being finer, so this needs pixels of a real size.
        Protocol fine = Small with { Columns = 800, Rows = 24, PixelMm = 0.6, Frames = 200 };
        static Volume Slices(Scan scan) => Phantom.Reconstruct(scan, new(300, 300, 4, new(0.55, 0.55, 1)));
        using Scan ideal = fine.Simulate(Ideal).InMemory(),
            flawed = fine.Simulate(Ideal with { Flaws = new() { Rings = 0.01 } }).InMemory();
        using Volume expected = Slices(ideal),
            before = Slices(flawed),
            after = Slices(flawed.Corrected(new() { Rings = true })),
            kept = Slices(ideal.Corrected(new() { Rings = true, FindDefects = true }));
        log.WriteLine(
            $"FIGURE rings: {before.Rms(expected):0.0} HU RMS fall to {after.Rms(expected):0.0}, by {1 - (after.Rms(expected) / before.Rms(expected)):0%}; a flawless scan changes by {kept.Rms(expected):0.0}"
        );
        Assert.InRange(after.Rms(expected) / before.Rms(expected), 0, 0.3);
        Assert.InRange(kept.Rms(expected), 0, 5);
    }

    [Fact]
    public void TheCommandLineSimulatesAndCorrectsThemAll()
    {
        using var folder = new TempFolder();
        string[] scan =

            [
                "simulate",
                "--binning",
                "8",
                "--pixel",
                "3.4",
                "--frames",
                "60",
                "--bpm",
                "0",
                "--photons",
                "1e8",
                "--size",
                "8",
                "--bins",
                "1",
                "-o",
            ],
            both = ["--scatter", "0.4", "--hardening", "80"];
        Assert.Equal(0, Programs.Cardiac([.. scan, folder["ideal"]]).Status);
        Assert.Equal(
            0,
            Programs
                .Cardiac([
                    .. scan,
                    folder["real"],
                    .. both,
                    "--uncalibrated",
                    "--defects",
                    "0.002",
                    "--rings",
                    "0.01",
                    "--misalign",
                    "-2,0.5",
                ])
                .Status
        );
        Volume Run(string name, params string[] options)
        {
            Assert.Equal(
                options.Length > 0 ? -2 : 0,
                (double?)
                    Programs
                        .Cardiac([
                            "reconstruct",
                            folder[name],
                            "-o",
                            folder["v.mha"],
                            "--method",
                            "fdk",
                            "--size",
                            "40",
                            "--spacing",
                            "4",
                            "--json",
                            .. options,
                        ])
                        .Json["detectorOffsetPixels"]
                    ?? 0,
                0.5
            );
            return VolumeFiles.Load(folder["v.mha"]);
        }

        using Volume ideal = Run("ideal"),
            before = Run("real"),
            after = Run("real", [.. both, "--defects", "auto", "--rings", "--align"]);
        Assert.InRange(after.Rms(ideal, 70) / before.Rms(ideal, 70), 0, 0.4);
        string[] job = ["reconstruct", folder["real"], "-o", folder["v.mha"]];
        Programs
            .Cardiac([.. job, "--dark", folder["real/flat.mha"], "--flat", folder["real/dark.mha"]])
            .AssertRefused("swapped");
        Programs.Cardiac([.. job, "--flat", folder["real/truth/volumes.mha"]]).AssertRefused("volumes.mha", "8×8");
        Programs
            .Cardiac([.. job, "--source-axis", "800", "--source-detector", "1200", "--arc", "170", "--align"])
            .AssertRefused("170°");
    }

    [SkippableFact]
    public void TheRealCylinderIsAlignedFromItsFramesAlone()
    {
        using Scan nominal = ScanReader.Open(
            Places.Data("cylinder"),
            new()
            {
                Orbit = new(308.7, 457.7, 360) { DetectorTurnDegrees = 90 },
                PixelMm = 0.37026,
            }
        );
        ScanGeometry found = nominal.Aligned(out DetectorAlignment alignment).Geometry!,
            fitted = new GeometryFile(Places.Data("cylinder/matrices.txt")).On(350, 350, null);
        (double Row, double Degrees) Axis(ScanGeometry geometry)
        {
            ((double x, double y), (double toX, double toY)) = (
                geometry.Views[0].Project(geometry.Orbit.FieldCentre),
                geometry.Views[0].Project(geometry.Orbit.FieldCentre + geometry.Orbit.Circle.Axis)
            );
            return (
                y + ((174.5 - x) * (toY - y) / (toX - x)),
                double.RadiansToDegrees(Math.Atan((toY - y) / (toX - x)))
            );
        }

        log.WriteLine(
            $"FIGURE the axis lies at {Axis(found):0.00}, and matrices.txt has it at {Axis(fitted):0.00}; {alignment}"
        );
        Assert.Equal(Axis(fitted).Row, Axis(found).Row, 0.5);
        Assert.Equal(Axis(fitted).Degrees, Axis(found).Degrees, 0.2);
    }

    [SkippableFact]
    public void TheRealCylindersRingsHalveAndItsBeadsStay()
    {
        using Scan scan = ScanReader.Open(
            Places.Data("cylinder"),
            new() { GeometryFile = Places.Data("cylinder/matrices.txt") }
        );
        Circle circle = scan.Geometry!.Orbit.Circle;
        Volume Run(Scan from) =>
            Phantom.Reconstruct(
                from,
                Grid.Cube(160, 0.4),
                new() { Units = Units.PerMillimetre, Filter = RampFilter.Hann }
            );
        using Volume before = Run(scan),
            after = Run(scan.Corrected(new() { Rings = true }));

        // The mean round the axis at each radius inside the wall, less its running median over 3.6 mm, away from the beads.
        double Rings(Volume volume) =>
            Math.Sqrt(
                Enumerable
                    .Range(0, 60)
                    .Select(n => -5 + (0.5 * n))
                    .SelectMany(height =>
                    {
                        float[] profile =
                        [
                            .. Enumerable
                                .Range(0, 56)
                                .Select(radius =>
                                    Enumerable
                                        .Range(0, 180)
                                        .Average(turn =>
                                            volume.At(
                                                circle.Centre
                                                    + (circle.Axis * height)
                                                    + (circle.Outward(turn * Math.Tau / 180) * (0.4 * radius)),
                                                0
                                            )
                                        )
                                ),
                        ];
                        return profile.Minus(Signals.RunningMedian(profile, 4));
                    })
                    .Average(value => value * value)
            );
        double[] peaks =
        [
            .. ((Vector3D[])[new(-6.45, -12.35, -7.20), new(-1.61, -25.68, 6.95)]).Select(bead =>
                (double)after.Ball(bead, 3).Max(voxel => voxel.Value) / before.Ball(bead, 3).Max(voxel => voxel.Value)
            ),
        ];
        log.WriteLine(
            $"FIGURE rings of {Rings(before):0.00000} /mm RMS fall by {1 - (Rings(after) / Rings(before)):0%}; the beads' peaks keep {peaks[0]:0.0%} and {peaks[1]:0.0%}"
        );
        Assert.InRange(Rings(after) / Rings(before), 0, 0.5);
        Assert.All(peaks, peak => Assert.InRange(peak, 0.95, 1.05));
    }

    private static Volume Reconstruct(Scan scan) => Phantom.Reconstruct(scan, Grid.Cube(72, 2.3));
}
