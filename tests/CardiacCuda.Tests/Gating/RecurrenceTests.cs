namespace CardiacCuda.Tests.Gating;

/// <summary>From a fixed angle: beads that show only after a second, in noise.</summary>
public sealed class RecurrenceTests
{
    private const int Frames = 110,
        Side = 80;

    [Fact]
    public void VeryUnequalBeatsAreCounted()
    {
        // Beats of 1.1, 0.7 and 0.9 s.
        float[] cycles =
        [
            .. Enumerable
                .Range(0, Frames)
                .Select(n =>
                    n < 62 ? (n - 29) / 33f
                    : n < 83 ? 1 + ((n - 62) / 21f)
                    : 2 + ((n - 83) / 27f)
                ),
        ];
        (Track track, Range seen) = Find(n =>
            (4 * Math.Cos(Math.Tau * cycles[n]), 3 * Math.Sin(Math.Tau * cycles[n]))
        )!.Value;
        Assert.InRange(seen.Start.Value, 27, 36);
        Assert.Equal(cycles[100] - cycles[40], track.Cycles[100] - track.Cycles[40], 0.1);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.1)]
    public void AStillOrPanningSceneDoesNotRecur(double pixelsPerFrame) =>
        Assert.Null(Find(n => (pixelsPerFrame * n, 0)));

    private static (Track, Range)? Find(Func<int, (double X, double Y)> shift)
    {
        float[] noise = Measures.Noise(Frames * Side * Side, 1),
            places = Measures.Noise(24, 2);
        float[] pixels =
        [
            .. noise.Select(
                (value, n) =>
                {
                    (int frame, (double x, double y)) = (n / (Side * Side), shift(n / (Side * Side)));
                    return (0.02f * value)
                        + (
                            frame < 29
                                ? 0
                                : (float)
                                    places
                                        .Chunk(2)
                                        .Sum(at =>
                                            0.3
                                            * Math.Exp(
                                                -(
                                                    Numbers.Square((n % Side) - x - 10 - (60 * at[0]))
                                                    + Numbers.Square((n / Side % Side) - y - 10 - (60 * at[1]))
                                                ) / 8
                                            )
                                        )
                        );
                }
            ),
        ];
        using var scan = new Scan(FrameSource.FromMemory(pixels, Side, Side), null);
        return Recurrence.Find(
            new(scan, Side, 2, null, default),
            [.. Enumerable.Range(0, Frames).Select(n => n / 30.0)],
            2,
            default
        );
    }
}
