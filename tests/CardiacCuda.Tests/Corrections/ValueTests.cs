namespace CardiacCuda.Tests.Corrections;

public sealed class ValueTests
{
    private static readonly ScanGeometry Geometry = Phantom.Protocol.Geometry();
    private static readonly int Pixels = Geometry.Columns * Geometry.Rows;
    private static readonly float[] Integrals = Phantom.Narrow.Frames(Geometry);

    [Theory]
    [InlineData(60000, 0.0)]
    [InlineData(4000, 0.0)]
    [InlineData(45000, 0.07)]
    [InlineData(30000, 0.6)]
    public void AirIsFoundInEachFrame(double air, double drift)
    {
        using Volume volume = Reconstruct(
            Counts.Of(Integrals, Pixels, frame => air * (1 + (drift * Math.Sin(frame * 2.4))))
        );
        Assert.InRange(Phantom.Narrow.WorstHu(volume), 0, 5);
        Assert.Empty(volume.Report.Warnings);
    }

    [Fact]
    public void FramesWithoutAirBorrowItFromOthers()
    {
        using SimulatedScan simulated = Phantom.Protocol.Simulate(new() { Seed = 3, Bpm = 0 });
        using Scan told = simulated.InMemory(),
            found = new(simulated, simulated.Geometry);
        using Volume expected = Phantom.Reconstruct(told),
            actual = Phantom.Reconstruct(found);
        Assert.InRange(expected.Rms(actual), 0, 2);
        Assert.Empty(actual.Report.Warnings);
    }

    [Fact]
    public void AScanWithoutAnyAirSaysSo()
    {
        using Volume volume = Reconstruct(Counts.Of(Phantom.Body(160, 150).Frames(Geometry), Pixels, _ => 60000));
        Assert.Single(volume.Report.Warnings, warning => warning.Contains("--air"));
    }

    [Fact]
    public void SaturatedAirSaysSo()
    {
        using Volume volume = Reconstruct([
            .. Counts.Of(Integrals, Pixels, _ => 90000).Select(count => Math.Min(count, 65535)),
        ]);
        Assert.Contains("saturated", Assert.Single(volume.Report.Warnings));
    }

    [Fact]
    public void UnsignedCountsStoredAsSignedAreReadAsMeant()
    {
        using Volume volume = Reconstruct([
            .. Counts.Of(Integrals, Pixels, _ => 60000).Select(count => (float)(short)(int)count),
        ]);
        Assert.InRange(Phantom.Narrow.WorstHu(volume), 0, 5);
        Assert.Contains("unsigned", Assert.Single(volume.Report.Warnings));
    }

    [Theory]
    [InlineData(9, 14, false)]
    [InlineData(0, 13, false)]
    [InlineData(7, 3, true)]
    public void ACollimatorsShadowsAreLeftOut(int left, int right, bool wide)
    {
        Phantom phantom = wide ? Phantom.Wide : Phantom.Narrow;
        float[] shaded =
        [
            .. phantom
                .Frames(Geometry)
                .Select(
                    (value, n) =>
                        value
                        + (n % Geometry.Columns < left || n % Geometry.Columns >= Geometry.Columns - right ? 4 : 0)
                ),
        ];
        using Volume volume = Reconstruct(wide ? shaded : Counts.Of(shaded, Pixels, _ => 50000), counts: !wide);
        Assert.InRange(phantom.WorstHu(volume), 0, wide ? 10 : 5);
        Assert.Single(volume.Report.Warnings, warning => warning.Contains("collimator"));
    }

    [Fact]
    public void ADenseTubeIsNoCollimator()
    {
        Solid Rod(double perMm, double radius) =>
            Solid.Cylinder(perMm, default, new(radius, 0, 0), new(0, radius, 0), new(0, 0, 300));
        using Volume volume = Reconstruct(
            new Phantom([Rod(0.1, 110), Rod(-0.1, 106)], []).Frames(Geometry),
            counts: false
        );
        Assert.Empty(volume.Report.Warnings);
    }

    [Fact]
    public void LineIntegralsOfTheWrongSignAreRefusedAndBlankOnesReported()
    {
        Measures.AssertRefused(() => Reconstruct([.. Integrals.Select(value => -value)], counts: false), "negative");
        using Volume volume = Reconstruct(
            [.. Integrals.Select((value, n) => n / Pixels == 57 ? 0 : value)],
            counts: false
        );
        Assert.Contains("frame 57", Assert.Single(volume.Report.Warnings));
    }

    [Theory]
    [InlineData(65535, 50000, null)]
    [InlineData(65535, 65535, null)]
    [InlineData(4095, 3800, null)]
    [InlineData(65535, 50000, true)]
    public void AnInvertedGreyScaleIsReadAsMeant(int fullScale, double air, bool? told)
    {
        using Scan scan = new(
            new Counts(
                [.. Counts.Of(Integrals, Pixels, _ => air).Select(count => fullScale - count)],
                Geometry.Columns,
                Geometry.Rows
            ),
            Geometry
        )
        {
            Inverted = told,
        };
        using Volume volume = Phantom.Reconstruct(scan);
        Assert.InRange(Phantom.Narrow.WorstHu(volume), 0, 5);
        Assert.Equal(told is null, volume.Report.Warnings.Any(warning => warning.Contains("--invert")));
    }

    [Theory]
    [InlineData(true, 0f)]
    [InlineData(true, 65535f)]
    [InlineData(false, 0f)]
    [InlineData(false, float.NaN)]
    [InlineData(false, float.PositiveInfinity)]
    [InlineData(false, 1e30f)]
    public void BadPixelsAndADeadColumnAreRepairedAndCounted(bool counts, float defect)
    {
        float[] clean = counts ? Counts.Of(Integrals, Pixels, _ => 50000) : Integrals,
            broken = [.. clean];
        for (int frame = 0; frame < Geometry.Views.Count; frame++)
        {
            foreach (
                int pixel in Enumerable
                    .Range(0, Geometry.Rows)
                    .Select(row => (row * Geometry.Columns) + 131)
                    .Concat([(90 * Geometry.Columns) + 80 + (frame % 40), (frame * Geometry.Columns) + 150])
            )
            {
                broken[(frame * Pixels) + pixel] = defect;
            }
        }

        using Volume expected = Reconstruct(clean, counts),
            actual = Reconstruct(broken, counts);
        Assert.InRange(expected.Rms(actual), 0, 1);
        Assert.StartsWith($"{133 * (Geometry.Rows + 2)} zero", Assert.Single(actual.Report.Warnings));
    }

    [Fact]
    public void AColumnStuckAtAnyValueIsRepaired()
    {
        float[] clean = Counts.Of(Integrals, Pixels, _ => 50000);
        using Volume expected = Reconstruct(clean),
            actual = Reconstruct([.. clean.Select((count, n) => n % Geometry.Columns is 100 or 101 ? 9000 : count)]);
        Assert.InRange(expected.Rms(actual), 0, 2);
    }

    [Fact]
    public void AirRoundSmallThingsIsNotDead()
    {
        using Volume volume = Reconstruct(
            new Phantom(
                [.. Enumerable.Range(-4, 9).Select(n => Solid.Ball(0.05, new(9 * n, 4 * n, 5 * n), 1.5))],
                []
            ).Frames(Geometry),
            counts: false
        );
        Assert.Empty(volume.Report.Warnings);
    }

    [Fact]
    public void ABlankFrameIsNamed() =>
        Measures.AssertRefused(
            () => Reconstruct(Counts.Of(Integrals, Pixels, frame => frame == 57 ? 0 : 50000)),
            "Frame 57",
            "blank"
        );

    [Theory]
    [InlineData(50000)]
    [InlineData(1)]
    public void IntensitiesPassedAsLineIntegralsAreRefused(double air) =>
        Measures.AssertRefused(
            () => Reconstruct([.. Integrals.Select(value => (float)(air * Math.Exp(-value)))], counts: false),
            "look like intensities",
            "--air"
        );

    [Theory]
    [InlineData(null)]
    [InlineData(50000.0)]
    public void LineIntegralsPassedAsIntensitiesAreRefused(double? air)
    {
        using Scan scan = new(FrameSource.FromMemory(Integrals, Geometry.Columns, Geometry.Rows), Geometry)
        {
            Air = air is null ? Air.Auto : Air.Of(air.Value),
        };
        Measures.AssertRefused(() => Phantom.Reconstruct(scan), "look like line integrals");
    }

    [Fact]
    public void LineIntegralsScaledToIntegersAreRefused() =>
        Measures.AssertRefused(
            () => Reconstruct([.. Integrals.Select(value => MathF.Round(10000 * value))]),
            "scaled line integrals"
        );

    [Fact]
    public void ALevelOfAirFarBelowTheFramesIsRefused()
    {
        using Scan scan = new(
            new Counts(Counts.Of(Integrals, Pixels, _ => 50000), Geometry.Columns, Geometry.Rows),
            Geometry
        )
        {
            Air = Air.Of(4095),
        };
        Measures.AssertRefused(() => Phantom.Reconstruct(scan), "50000", "4095");
    }

    private static Volume Reconstruct(float[] frames, bool counts = true)
    {
        using Scan scan = new(
            counts
                ? new Counts(frames, Geometry.Columns, Geometry.Rows)
                : FrameSource.FromMemory(frames, Geometry.Columns, Geometry.Rows),
            Geometry
        );
        return Phantom.Reconstruct(scan);
    }
}
