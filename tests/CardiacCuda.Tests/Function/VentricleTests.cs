using System.Text.Json.Nodes;
using CardiacCuda.Function;

namespace CardiacCuda.Tests.Function;

/// <summary>On true volumes, so that only the measurement is tested.</summary>
public sealed class VentricleTests(ITestOutputHelper log)
{
    private static readonly double[] Phases = [.. Enumerable.Range(0, 6).Select(bin => bin / 6.0)];

    // By the seed, the right heart is brighter than the left, without agent, or darker.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void ItIsFoundInAnyPoseAmongTouchingChambers(int seed)
    {
        using SimulatedScan patient = Simulate(seed, new() { Detail = Detail.Lifelike, Turn = Anatomy.AnyTurn(seed) });
        using Volume volume = patient.Truth(Grid.Cube(84, 2), Phases, 2);
        VentricleFunction function = LeftVentricle.Measure(volume);
        double[] trueMl = [.. Phases.Select(phase => patient.VentriclesMl(phase).Left)];
        double worstMl = trueMl.Zip(function.VolumesMl, (a, b) => Math.Abs(a - b)).Max();
        double ejectionError = function.EjectionFractionPercent - (100 * (1 - (trueMl.Min() / trueMl.Max())));
        log.WriteLine(
            $"FIGURE lifelike heart {seed}: volumes within {worstMl:0.0} ml, ejection fraction {ejectionError:0.0} points"
        );
        Assert.InRange(worstMl, 0, 3.5);
        Assert.InRange(ejectionError, -2.5, 2.5);
        Assert.InRange((function.ApexMm - function.BaseMm).Unit.Dot(patient.HeartPose.Axis), 0.99, 1);
        Assert.All(function.Warnings, warning => Assert.Contains("--septum", warning));
    }

    [Fact]
    public void ALateWallIsDyssynchronousAndTheRatesAreTheCurves()
    {
        const int Bins = 12;
        static double Scale(double phase) => 1 - (0.1 * (1 - Math.Cos(Math.Tau * phase)));
        static VentricleFunction Beating(double delay)
        {
            VentricleMesh Mesh(int bin)
            {
                Vector3D Vertex(int n)
                {
                    double tilt = Math.PI / 2 * (n / VentricleMesh.Around) / VentricleMesh.Rings;
                    double angle = Math.Tau * (n % VentricleMesh.Around) / VentricleMesh.Around;
                    double radius =
                        25 * Math.Cos(tilt) * Scale(((double)bin / Bins) - (Math.Sin(angle) < 0 ? delay : 0));
                    return new(radius * Math.Cos(angle), radius * Math.Sin(angle), 80 * Math.Sin(tilt));
                }

                return new([.. Enumerable.Range(0, VentricleMesh.Count).Select(Vertex)]);
            }

            return new([.. Enumerable.Range(0, Bins).Select(Mesh)], 1, []);
        }

        VentricleFunction even = Beating(0);
        double Slope(double phase) =>
            even.EdvMl * (Math.Pow(Scale(phase + 1e-4), 2) - Math.Pow(Scale(phase), 2)) / 1e-4;
        double fastest = Enumerable.Range(0, 200).Max(n => Slope(n / 200.0));
        Assert.Equal(1, even.PeakEjectionRateMlPerCycle / fastest, 0.03);
        Assert.Equal(1, even.PeakFillingRateMlPerCycle / fastest, 0.03);
        Assert.All(even.Segments, segment => Assert.Equal(50, segment.TimeToPeakPercent, 0.5));
        Assert.Equal(0, even.DyssynchronyIndexPercent, 0.3);

        // Half of the wall is a sixth of the cycle late, less what the moving axis and the segments across the border mix.
        VentricleFunction late = Beating(1.0 / 6);
        double[] peaks = [.. late.Segments.Select(segment => segment.TimeToPeakPercent)];
        Assert.InRange(peaks.Max() - peaks.Min(), 14.5, 100.0 / 6);
        Assert.InRange(late.DyssynchronyIndexPercent, 6, 8.6);
    }

    [Fact]
    public void PhasesThatDoNotMatchAreNotMeasuredInSilence()
    {
        using SimulatedScan patient = Simulate(3, new() { Detail = Detail.Lifelike });
        using Volume volume = patient.Truth(Grid.Cube(84, 2), Phases, 2);
        var random = new Random(1);
        for (int z = 0; z < volume.Grid.SizeZ; z++)
        {
            foreach (ref float value in volume.Slice(z, 2))
            {
                value += (float)(450 * random.Normal());
            }
        }

        VentricleFunction function = LeftVentricle.Measure(volume);
        Assert.InRange(function.Confidence, 0.05, 0.6);
        Assert.Contains(function.Warnings, warning => warning.Contains("noise or streaks"));
    }

    [SkippableTheory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(10)]
    [InlineData(12)]
    [InlineData(16)]
    public void AnAkineticSegmentShowsInItsPlace(int segment)
    {
        Places.RequireFull(segment is not (1 or 12));
        double[] Displacements(int? still)
        {
            using SimulatedScan patient = Simulate(
                4,
                new()
                {
                    Detail = Detail.Full,
                    AkineticSegment = still,
                    Turn = Anatomy.AnyTurn(segment),
                }
            );
            using Volume volume = patient.Truth(Grid.Cube(84, 2), [0, 0.25, 0.45], 2);
            return [.. LeftVentricle.Measure(volume).Segments.Select(entry => entry.DisplacementMm)];
        }

        (double[] healthy, double[] ill) = (Displacements(null), Displacements(segment));

        // The pocket is longer than a segment, and the base descends into it, so a mid one nearly ties with the basal one.
        double[] losses = [.. ill.Zip(healthy, (own, usual) => 1 - (own / usual))];
        Assert.InRange(losses[segment - 1], losses.Max() - 0.05, 1);
        Assert.InRange(losses.Median(), -0.03, 0.09);
        Assert.InRange(ill[segment - 1], -1, 0.5 * healthy[segment - 1]);
    }

    [Fact]
    public void AWholeEllipsoidInNoiseAndOtherUnitsIsMeasuredToo()
    {
        using Volume volume = Ellipsoids(bin => 1 - (0.25 * Math.Sin(Math.PI * bin / 6)), 0.002);
        VentricleFunction function = LeftVentricle.Measure(volume);
        Assert.Equal(4 * Math.PI / 3 * 28 * 24 * 45 / 1000, function.EdvMl, 4.0);
        Assert.Equal(100 * (1 - Math.Pow(0.75, 3)), function.EjectionFractionPercent, 1.5);
        Assert.Contains(function.Warnings, warning => warning.Contains("--septum"));
    }

    [Fact]
    public void NoVentricleGivesNoNumber()
    {
        using Volume still = Ellipsoids(_ => 1, 0.002),
            noise = Ellipsoids(_ => 0.01, 0.02),
            cut = Ellipsoids(bin => 1.6 - (0.05 * bin), 0),
            flat = new(Grid.Cube(20, 2), 4),
            single = new(Grid.Cube(20, 2));
        Assert.All([still, noise, flat], volume =>
            Measures.AssertRefused(() => LeftVentricle.Measure(volume), "No left ventricle")
        );
        Assert.Throws<InvalidInputException>(() => LeftVentricle.Measure(cut));
        Measures.AssertRefused(() => LeftVentricle.Measure(single), "4-D");
        Assert.Throws<InvalidInputException>(() =>
            LeftVentricle.Measure(noise, new() { BaseMm = new(0, 0, 30), ApexMm = new(0, 0, -30) })
        );
        Measures.AssertRefused(
            () => LeftVentricle.Measure(still, new() { BaseMm = new(0, 0, 30) }),
            "both the base and the apex"
        );
    }

    [Fact]
    public void TheVerbTakesAPoseAndWritesClosedMeshes()
    {
        using var folder = new TempFolder();
        using SimulatedScan patient = Simulate(5, new() { Detail = Detail.Lifelike });
        using Volume volume = patient.Truth(Grid.Cube(84, 2), Phases, 2);
        volume.Save(folder["heart.nii"]);
        JsonNode found = Programs
            .Cardiac("function", folder["heart.nii"], "-o", folder["out"], "--bpm", "120", "--json")
            .Json;
        Assert.Equal(
            2 * (double)found["peakFillingRateMlPerCycle"]!,
            (double)found["peakFillingRateMlPerSecond"]!,
            0.2
        );
        Assert.InRange((double)found["confidence"]!, 0.6, 1);
        using Volume labels = VolumeFiles.Load(folder["out/cavity-02-label.nii.gz"]);
        Assert.Equal(volume.Grid, labels.Grid);
        Assert.Equal((double)found["volumesMl"]![2]!, labels.ToArray().Sum() * labels.Grid.VoxelMm3 / 1000, 0.7);
        Assert.Equal(
            (6, 16, "mid inferoseptal"),
            (
                found["volumesMl"]!.AsArray().Count,
                found["segments"]!.AsArray().Count,
                (string)found["segments"]![8]!["name"]!
            )
        );
        Assert.Equal(
            100 * (1 - ((double)found["esvMl"]! / (double)found["edvMl"]!)),
            (double)found["ejectionFractionPercent"]!,
            0.05
        );
        string Near(string key) => string.Join(',', found[key]!.AsArray().Select(value => (double)value! + 2));
        Assert.Equal(
            (double)found["edvMl"]!,
            (double)
                Programs
                    .Cardiac(
                        "function",
                        folder["heart.nii"],
                        "--base",
                        Near("baseMm"),
                        "--apex",
                        Near("apexMm"),
                        "--json"
                    )
                    .Json["edvMl"]!,
            2.0
        );

        Assert.Equal(
            6,
            JsonNode.Parse(File.ReadAllText(folder["out/ventricle.vtk.series"]))!["files"]!.AsArray().Count
        );
        Assert.True(SixLabors.ImageSharp.Image.Identify(folder["out/function.png"]).Width > 1000);
        string[] mesh = File.ReadAllLines(folder["out/ventricle-00.vtk"]);
        (int, int)[] edges =
        [
            .. mesh.SkipWhile(line => !line.StartsWith("POLYGONS", StringComparison.Ordinal))
                .Skip(1)
                .Take(VentricleMesh.Triangles.Count)
                .Select(line => Array.ConvertAll(line.Split(' '), int.Parse))
                .SelectMany(face => new[] { (face[1], face[2]), (face[2], face[3]), (face[3], face[1]) }),
        ];
        Assert.Contains("POINTS 545 float", mesh);
        Assert.Equal(edges.Order(), edges.Select(edge => (edge.Item2, edge.Item1)).Order());
        Programs
            .Cardiac("function", folder["heart.nii"], "--base", "70,70,70", "--apex", "70,70,20", "-o", folder["none"])
            .AssertRefused("heart.nii");
        Assert.False(Directory.Exists(folder["none"]));
    }

    private static SimulatedScan Simulate(int seed, Anatomy anatomy) =>
        Protocol
            .Presets["ventricle"]
            .Binned(8)
            .Simulate(
                new()
                {
                    Seed = seed,
                    Bpm = 100,
                    Contrast = Contrast.Ventricles,
                    Anatomy = anatomy,
                }
            );

    private static Volume Ellipsoids(Func<int, double> scale, double noise)
    {
        var (volume, random) = (new Volume(new(60, 56, 44, new(2, 2, 2.6)), 6), new Random(1));
        for (int bin = 0; bin < 6; bin++)
        {
            Renderer.Voxelise(
                [
                    Solid.Ball(0.02, default, 300),
                    Solid.Ellipsoid(
                        0.01,
                        new(3, -2, 1),
                        Matrix3.Rotation(new(0.6, 0.8, 0), 0.5)
                            * Matrix3.Diagonal(new Vector3D(28, 24, 45) * scale(bin))
                    ),
                ],
                volume,
                bin,
                new(1, 0),
                1
            );
            for (int n = 0; n < volume.Grid.Count; n++)
            {
                volume.Slice(n / 60 / 56, bin)[n % (60 * 56)] += (float)(noise * random.Normal());
            }
        }

        return volume;
    }
}
