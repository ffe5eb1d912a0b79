namespace CardiacCuda.Tests.Reconstruction;

/// <summary>Uniform regions are within 5 HU of the truth on every kind of orbit, and 10 HU when the body is cut.</summary>
public sealed class GeometryAccuracyTests(ITestOutputHelper log)
{
    private static readonly double[] Sweep = [.. Phantom.Steps(-10, 190, 133)];
    private static readonly double[] Circle = [.. Phantom.Steps(0, 358, 180)];

    public static TheoryData<string, bool> Orbits
    {
        get
        {
            string[] names =
            [
                "short scan",
                "backward",
                "wrapping",
                "shuffled",
                "uneven",
                "repeated ends",
                "full circle",
                "overscan",
                "third of a pixel",
                "slight offset",
                "half fan",
                "half fan left",
                "about x",
                "about y",
                "turned",
                "mirrored",
                "upside down",
                "tilted",
                "wobbling",
                "two sweeps",
            ];
            var data = new TheoryData<string, bool>();
            Array.ForEach(names, name => Array.ForEach([false, true], wide => data.Add(name, wide)));
            return data;
        }
    }

    [Theory]
    [MemberData(nameof(Orbits))]
    public void UniformRegionsAreRight(string orbit, bool wide)
    {
        Matrix3 pose =
            orbit == "about x" ? Matrix3.Rotation(new(0, 1, 0), Math.PI / 2)
            : orbit == "about y" ? Matrix3.Rotation(new(1, 0, 0), Math.PI / 2)
            : Matrix3.Identity;
        Phantom phantom = (wide ? Phantom.Wide : Phantom.Narrow).Moved(pose);
        using Scan scan = phantom.Scan(Geometry(orbit, pose));
        using Volume volume = Phantom.Reconstruct(scan);
        log.WriteLine($"FIGURE {orbit}{(wide ? ", wide body" : "")}: {phantom.WorstHu(volume):0.0} HU");
        Assert.InRange(phantom.WorstHu(volume), 0, wide ? 10 : 5);
        Assert.Empty(volume.Report.Warnings);
    }

    [SkippableTheory]
    [InlineData("artis-q.txt", false)]
    [InlineData("artis-q.txt", true)]
    [InlineData("artis-reversed.txt", false)]
    [InlineData("artis-reversed.txt", true)]
    [InlineData("elekta.xml", false)]
    [InlineData("elekta.xml", true)]
    [InlineData("varian.xml", false)]
    [InlineData("varian.xml", true)]
    public void RealCalibrationsGiveRightValues(string name, bool wide)
    {
        var file = new GeometryFile(Places.Data($"geometry/{name}"));
        ScanGeometry geometry = file.InMillimetres
            ? file.On(200, 150, GeometryFile.Centred(200, 150, 2))
            : new(
                file.Views.Select(view => view.OnDetector(new(new(0.5, 0, -0.25), new(0, 0.5, -0.25), new(0, 0, 1)))),
                308,
                240
            );
        Phantom phantom =
            !wide ? Phantom.Narrow
            : file.InMillimetres ? Phantom.Body(270, 170)
            : Phantom.Wide;
        phantom = phantom.Moved(file.InMillimetres ? Matrix3.Rotation(new(1, 0, 0), Math.PI / 2) : Matrix3.Identity);
        using Scan scan = phantom.Scan(geometry);
        using Volume volume = Phantom.Reconstruct(scan);
        log.WriteLine($"FIGURE {name}{(wide ? ", wide body" : "")}: {phantom.WorstHu(volume):0.0} HU");
        Assert.InRange(phantom.WorstHu(volume), 0, wide ? 10 : 5);
        Assert.Equal(file.InMillimetres, geometry.Orbit.IsHalfFan);
        Assert.Empty(volume.Report.Warnings);
    }

    [Theory]
    [InlineData(140, 140)]
    [InlineData(160, 160)]
    [InlineData(200, 140)]
    [InlineData(130, 190)]
    public void ABodyCutInEveryViewHasNoBrightRim(double halfWidth, double halfDepth)
    {
        Phantom phantom = Phantom.Body(halfWidth, halfDepth);
        using Scan scan = phantom.Scan(Phantom.Views(Sweep));
        using Volume volume = Phantom.Reconstruct(scan, new(84, 84, 24, new(3, 3, 3))),
            plain = Phantom.Reconstruct(scan, volume.Grid, new() { Extrapolate = false });
        double Rim(Volume image) =>
            Phantom
                .Steps(0, 6, 12)
                .Max(angle => Math.Abs(image.Mean(new(108 * Math.Cos(angle), 108 * Math.Sin(angle), 0), 8)));
        log.WriteLine(
            $"FIGURE body of {2 * halfWidth}×{2 * halfDepth} mm: {phantom.WorstHu(volume):0.0} HU, rim {Rim(volume):0} HU, without extrapolation {Rim(plain):0} HU"
        );
        Assert.InRange(phantom.WorstHu(volume), 0, 10);
        Assert.True(Math.Min(halfWidth, halfDepth) < 160 || volume.Report.Warnings.Single().Contains("every side"));
        Assert.InRange(Rim(volume), 0, Rim(plain) / 5);
    }

    [Fact]
    public void LungsAtTheDetectorsEdgeAreNotTakenForTheSkin()
    {
        Phantom chest = Phantom.Body(175, 118);
        chest = chest with
        {
            Solids =
            [
                .. chest.Solids,
                .. ((int[])[-112, 122]).Select(x =>
                    Solid.Ellipsoid(-0.016, new(x, 0, 0), Matrix3.Diagonal(new(36, 65, 150)))
                ),
            ],
        };
        using Scan scan = chest.Scan(Phantom.Views(Sweep));
        using Volume volume = Phantom.Reconstruct(scan);
        log.WriteLine($"FIGURE lungs at the edge: {chest.WorstHu(volume):0.0} HU");
        Assert.InRange(chest.WorstHu(volume), 0, 10);
    }

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    public void CuttingAThoraxCostsLittle(int seed)
    {
        Places.RequireFull(seed > 1);

        // Against a detector twice as wide, because the flat ends of the vertebrae give FDK cone-beam streaks of their own.
        Protocol cut = Protocol.Presets["single-sweep"].Binned(4) with { Frames = 205 };
        var patient = new Patient
        {
            Seed = seed,
            Bpm = 0,
            Photons = 0,
            Contrast = Contrast.Ventricles,
        };
        using SimulatedScan narrow = cut.Simulate(patient),
            wide = (cut with { Columns = 2 * cut.Columns }).Simulate(patient);
        using Volume volume = Phantom.Reconstruct(new(narrow, narrow.Geometry), Grid.Cube(100, 1.5)),
            whole = Phantom.Reconstruct(new(wide, wide.Geometry), volume.Grid);
        using Volume truth = narrow.Truth(volume.Grid, [0], 2);
        double worst = truth
            .Ball(default, 50)
            .Where((_, n) => n % 1001 == 0)
            .Max(voxel => Math.Abs(volume.Mean(voxel.Position, 10) - whole.Mean(voxel.Position, 10)));
        log.WriteLine(
            $"FIGURE thorax {seed}: cutting costs {worst:0.0} HU; RMSE {volume.Rms(truth, 60):0.0} HU, uncut {whole.Rms(truth, 60):0.0} HU"
        );
        Assert.InRange(worst, 0, 15);
    }

    [Theory]
    [InlineData("backward")]
    [InlineData("shuffled")]
    [InlineData("negated")]
    [InlineData("scaled matrices")]
    [InlineData("two sweeps")]
    public void TheSameViewsGiveTheSameVolume(string orbit)
    {
        using Scan usual = Phantom.Wide.Scan(Phantom.Views(Sweep)),
            other = Phantom.Wide.Scan(Geometry(orbit, Matrix3.Identity));
        using Volume expected = Phantom.Reconstruct(usual),
            actual = Phantom.Reconstruct(other);
        Assert.InRange(expected.Rms(actual), 0, 0.5);
    }

    [Fact]
    public void ThirtyViewsRoundACircleAreAFullCircle()
    {
        using Scan scan = Phantom.Narrow.Scan(Phantom.Views(Phantom.Steps(0, 348, 30)));
        using Volume volume = Phantom.Reconstruct(scan);
        log.WriteLine($"FIGURE thirty views: {Phantom.Narrow.WorstHu(volume):0.0} HU");
        Assert.True(scan.Geometry!.Orbit.IsClosed);
        Assert.InRange(Phantom.Narrow.WorstHu(volume), 0, 5);
    }

    [Fact]
    public void AShortArcGivesAVolumeAndBothArcs()
    {
        using Scan scan = Phantom.Narrow.Scan(Phantom.Views(Phantom.Steps(0, 170, 120)));
        using Volume volume = Phantom.Reconstruct(scan);
        Assert.Matches(@"170°.*198°", Assert.Single(volume.Report.Warnings));
        Assert.InRange(volume.Mean(default, 12), -150, 150);
    }

    [Theory]
    [InlineData(0.01)]
    [InlineData(10)]
    public void AScaledSetUpGivesScaledValues(double scale)
    {
        ScanGeometry geometry = Phantom.Views(Sweep);
        var options = new FdkOptions { Units = Units.PerMillimetre };
        using Scan usual = Phantom.Wide.Scan(geometry),
            scaled = new(usual.Frames, Phantom.Views(Sweep, view => view.Moved(Matrix3.Identity * scale)));
        using Volume expected = Phantom.Reconstruct(usual, options: options),
            actual = Phantom.Reconstruct(scaled, Grid.Cube(64, 3 * scale), options);
        Assert.InRange(
            Measures.Rms(expected.ToArray(), actual.ToArray().Select(value => (float)(value * scale))),
            0,
            1e-5
        );
    }

    [Fact]
    public void UnseenVoxelsAreAir()
    {
        using Scan scan = Phantom.Body(300, 300).Scan(Phantom.Views(Circle));
        using Volume volume = Phantom.Reconstruct(scan, Grid.Cube(60, 6));
        Assert.All(
            volume
                .Ball(default, 400)
                .Where(voxel =>
                    double.Hypot(voxel.Position.X, voxel.Position.Y) > 128 || Math.Abs(voxel.Position.Z) > 100
                ),
            voxel => Assert.Equal(-1000, voxel.Value)
        );
        Assert.All(volume.Ball(default, 85), voxel => Assert.True(voxel.Value > -900));
        Measures.AssertRefused(
            () => Phantom.Reconstruct(scan, Grid.Cube(16, 1, new(0, 0, 400))),
            "No voxel",
            "field of view"
        );
    }

    private static ScanGeometry Geometry(string orbit, Matrix3 pose)
    {
        var random = new Random(5);
        (int columns, int rows) = (Phantom.Protocol.Columns, Phantom.Protocol.Rows);
        ScanGeometry Remapped(Matrix3 map) => Phantom.Views(Sweep, view => view.OnDetector(map));
        ScanGeometry Times(double factor) =>
            Phantom.Views(Sweep, view => new([.. view.ToArray().Select(value => value * factor)]));
        return orbit switch
        {
            "backward" => Phantom.Views(Sweep.Reverse()),
            "wrapping" => Phantom.Views(Phantom.Steps(290, 490, 133)),
            "shuffled" => Phantom.Views(Sweep.OrderBy(_ => random.Next()).ToArray()),
            "uneven" => Phantom.Views(Phantom.Steps(0, Math.PI, 200).Select(t => 90 - (100 * Math.Cos(t)))),
            "repeated ends" => Phantom.Views([
                .. Enumerable.Repeat(-10.0, 9),
                .. Sweep,
                .. Enumerable.Repeat(190.0, 14),
            ]),
            "full circle" => Phantom.Views(Circle),
            "overscan" => Phantom.Views(Phantom.Steps(0, 411, 200)),
            "third of a pixel" => Phantom.Views(Circle, Phantom.Shifted(1.0 / 3)),
            "slight offset" => Phantom.Views(Circle, Phantom.Shifted(0.05 * columns)),
            "half fan" => Phantom.Views(Phantom.Steps(0, 359, 360), Phantom.Shifted(0.4 * columns)),
            "half fan left" => Phantom.Views(Phantom.Steps(0, 359, 360), Phantom.Shifted(-0.4 * columns)),
            "negated" => Times(-1),
            "scaled matrices" => Times(1000),
            "turned" => new(Remapped(new(new(0, -1, rows - 1), new(1, 0, 0), new(0, 0, 1))).Views, rows, columns),
            "mirrored" => Remapped(new(new(-1, 0, columns - 1), new(0, 1, 0), new(0, 0, 1))),
            "upside down" => Remapped(new(new(1, 0, 0), new(0, -1, rows - 1), new(0, 0, 1))),
            "tilted" => Phantom.Views(Sweep, view =>
                view.Moved(Matrix3.Rotation(new(1, 0, 0), double.DegreesToRadians(15)))
            ),
            "wobbling" => Phantom.Views(Sweep, view =>
                view.Moved(
                    Matrix3.Rotation(new Vector3D(random.Normal(), random.Normal(), 0).Unit, 0.003),
                    new(random.Normal(), random.Normal(), random.Normal())
                )
            ),
            "two sweeps" => Phantom.Views([.. Sweep, .. Sweep.Reverse()]),
            _ => Phantom.Views(Sweep, view => view.Moved(pose)),
        };
    }
}
