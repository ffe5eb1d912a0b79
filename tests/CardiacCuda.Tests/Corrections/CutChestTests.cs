using CardiacCuda.Corrections;

namespace CardiacCuda.Tests.Corrections;

/// <summary>The level round the heart of a chest that is wider than the detector, against a detector that sees it all.</summary>
public sealed class CutChestTests(ITestOutputHelper log)
{
    // Fields of view of 250 and 195 mm.
    private const int Usual = 124;
    private const int Narrow = 96;

    // Counts in the middle of a frame. With the first, air is beyond the 16 bits from every side.
    private const double Bright = 4000;
    private const double Dim = 300;

    private static readonly Protocol Sweep = Protocol.Presets["single-sweep"].Binned(10) with { Frames = 67 };
    private static readonly Grid Heart = Grid.Cube(32, 4);

    [Theory]
    [InlineData(1, Usual, false, 6)]
    [InlineData(2, Usual, true, 6)]
    [InlineData(3, Narrow, false, 30)]
    [InlineData(4, Narrow, true, 20)]
    public void LineIntegralsGiveTheLevel(int seed, int columns, bool contrasted, double hu)
    {
        using Scan scan = Chest(seed, columns, contrasted);
        using Volume volume = Phantom.Reconstruct(scan, Heart);
        Assert.InRange(Bias(volume, seed, contrasted), -hu, hu);
        Assert.True(columns == Narrow || volume.Report.Warnings.Count == 0);
    }

    [Theory]
    [InlineData(1, Usual, false, Bright)]
    [InlineData(2, Usual, true, Bright)]
    [InlineData(3, Narrow, false, Bright)]
    [InlineData(4, Narrow, true, Bright)]
    [InlineData(5, Usual, true, Dim)]
    [InlineData(6, Narrow, false, Dim)]
    public void CountsUnderAnUnknownExposureGiveTheLevelAndSayHow(int seed, int columns, bool contrasted, double middle)
    {
        using Scan integrals = Chest(seed, columns, contrasted);
        using Scan scan = Exposed(integrals, middle);
        using Volume volume = Phantom.Reconstruct(scan, Heart);
        Assert.InRange(Bias(volume, seed, contrasted), -25, 25);
        Assert.Contains("assuming a chest", Assert.Single(volume.Report.Warnings));
    }

    [Fact]
    public void EstimatedExposuresDoNotFlicker()
    {
        using Scan integrals = Chest(1, Usual, contrasted: true);
        using Scan scan = Exposed(integrals, Bright);
        using var device = new CpuDevice();
        var surveyed = new SurveyedScan(device, scan, extrapolate: true, default);
        float[] truth = new float[scan.Frames.Pixels];
        float[] counts = new float[scan.Frames.Pixels];
        int centre = (Sweep.Rows / 2 * Usual) + (Usual / 2);
        double[] errors = new double[scan.Frames.Count];
        for (int frame = 0; frame < errors.Length; frame++)
        {
            integrals.Frames.Read(frame, truth);
            float air = surveyed.Read(frame, counts);
            errors[frame] = Math.Log(air / counts[centre]) - truth[centre];
        }

        double[] jumps = [.. errors.Skip(2).Select((next, n) => errors[n + 1] - ((errors[n] + next) / 2))];
        double flicker = Math.Sqrt(jumps.Average(jump => jump * jump));
        log.WriteLine($"FIGURE flicker of the line integrals: {flicker:0.0000}");
        Assert.InRange(flicker, 0, 0.01);
    }

    [Fact]
    public void ALiveScanEstimatesTheSameExposures()
    {
        using Scan integrals = Chest(1, Usual, contrasted: true);
        using Scan scan = Exposed(integrals, Bright);
        using var device = new CpuDevice();
        using LiveFdk live = new Fdk(device).Start(scan.Geometry!, Air.Auto, Heart);
        float[] counts = new float[scan.Frames.Pixels];
        for (int frame = 0; frame < scan.Frames.Count; frame++)
        {
            scan.Frames.Read(frame, counts);
            live.Push(Array.ConvertAll(counts, count => (ushort)count));
        }

        using Volume pushed = live.Finish();
        using Volume stored = Phantom.Reconstruct(scan, Heart);
        log.WriteLine($"FIGURE live against stored: {pushed.Rms(stored, 60):0.0} HU");
        Assert.InRange(pushed.Rms(stored, 60), 0, 2);
        Assert.Equal(stored.Report.Warnings, pushed.Report.Warnings);
    }

    [Fact]
    public void AChestThatIsMostlyOutsideSaysWhatWasAssumed()
    {
        using Scan scan = Chest(1, columns: 76, contrasted: false);
        using Volume volume = Phantom.Reconstruct(scan, Heart);
        Assert.Contains("assumed to be lung", Assert.Single(volume.Report.Warnings));
    }

    [Fact]
    public void ABodyWithoutLungsIsNotTakenForAChest()
    {
        using Scan integrals = Phantom.Body(175, 140).Scan(Sweep.Geometry());
        using Scan scan = Exposed(integrals, Bright);
        using Volume volume = Phantom.Reconstruct(scan, Heart);
        Assert.DoesNotContain(volume.Report.Warnings, warning => warning.Contains("chest"));
        Assert.Contains(volume.Report.Warnings, warning => warning.Contains("air"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void SaturatedPixelsAtTheSkinAreRestored(bool turned)
    {
        const float Air = 400_000;
        double[] chords = [.. Enumerable.Range(-100, 201).Select(x => 0.06 * Math.Sqrt(Math.Max(6400 - (x * x), 0)))];
        float[] line = [.. chords.Select(chord => (float)Math.Min(Air * Math.Exp(-chord), ushort.MaxValue))];
        new SaturatedSkin(ushort.MaxValue, turned).Restore(line, turned ? 1 : line.Length, Air);
        double error = chords.Zip(line, (chord, count) => Math.Abs(Math.Log(Air / count) - chord)).Average();
        log.WriteLine($"FIGURE restored skin: {error:0.000}");
        Assert.InRange(error, 0, 0.025);
    }

    private static Scan Chest(int seed, int columns, bool contrasted)
    {
        var patient = new Patient
        {
            Seed = seed,
            Bpm = 0,
            Photons = 0,
            Contrast = contrasted ? Contrast.Both : Contrast.None,
        };
        using SimulatedScan simulated = (Sweep with { Columns = columns }).Simulate(patient);
        return simulated.InMemory();
    }

    // An exposure control holds the middle of each frame at some count, and misses by up to a tenth.
    private static Scan Exposed(Scan integrals, double middle)
    {
        FrameSource frames = integrals.Frames;
        var random = new Random(1);
        float[] frame = new float[frames.Pixels];
        List<float> counts = [];
        for (int n = 0; n < frames.Count; n++)
        {
            frames.Read(n, frame);
            double central = new Thumbnail(frame, frames.Columns, frames.Rows).Mean(0.25, 0.25, 0.75, 0.75);
            double air = middle * Math.Exp(central) * random.Between(0.9, 1.1);
            counts.AddRange(Counts.Of(frame, frames.Pixels, _ => air).Select(count => Math.Min(count, 65535)));
        }

        return new(new Counts([.. counts], frames.Columns, frames.Rows), integrals.Geometry);
    }

    private double Bias(Volume volume, int seed, bool contrasted)
    {
        using Scan whole = Chest(seed, 2 * Usual, contrasted);
        using Volume expected = Phantom.Reconstruct(whole, Heart);
        double bias = volume.Mean(default, 60) - expected.Mean(default, 60);
        log.WriteLine($"FIGURE chest {seed}: bias {bias:0.0} HU");
        return bias;
    }
}
