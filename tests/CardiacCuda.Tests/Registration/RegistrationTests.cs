using CardiacCuda.Registration;

namespace CardiacCuda.Tests.Registration;

public sealed class RegistrationTests(ITestOutputHelper log)
{
    private static readonly CpuDevice Device = new();

    [SkippableTheory]
    [InlineData(Similarity.Correlation)]
    [InlineData(Similarity.MutualInformation)]
    public void KnownWarpsOfARealAngiogramAreRecoveredOnItsVessels(Similarity similarity)
    {
        using var folder = new TempFolder();
        Assert.Equal(
            0,
            Programs.Run("dcmdjpeg", [Places.Data("dicom/coronary-angiogram-with-ecg.dcm"), folder["plain.dcm"]]).Status
        );

        // The pixels are the file's last element.
        byte[] pixels = File.ReadAllBytes(folder["plain.dcm"])[^(96 * 512 * 512)..];
        double[] errors =
        [
            .. ((int[])[35, 50, 65]).Select(frame =>
            {
                var moving = new Image2D(512, 512);
                Array
                    .ConvertAll(pixels[(frame * 512 * 512)..((frame + 1) * 512 * 512)], value => (float)value)
                    .CopyTo(moving.Pixels);
                var truth = new KnownWarp(512, 512, 15, frame);
                Image2D still = truth.Apply(moving, 1.5, new(frame)),
                    seen = new(512, 512);

                // Mutual information must cope with values that are not linearly related.
                Array
                    .ConvertAll(still.Values, value =>
                        similarity == Similarity.Correlation ? value : MathF.Exp(-value / 100)
                    )
                    .CopyTo(seen.Pixels);
                Warp warp = new ImageRegistration(Device, new() { Similarity = similarity })
                    .Register(seen, moving)
                    .Warp;
                return truth.ErrorOnVessels(still, (x, y) => warp.DisplacementAt(x, y));
            }),
        ];
        log.WriteLine(
            $"FIGURE {similarity}: {errors.Average():0.000} pixel on the vessels, at worst {errors.Max():0.000}"
        );
        Assert.InRange(errors.Max(), 0, 0.5);
    }

    [Fact]
    public void AStartCarriesItBeyondItsReach()
    {
        Image2D moving = Images.Noise(96, 80, 1).Smoothed().Smoothed();
        var registration = new ImageRegistration(Device);
        Warp Shift(double x) => Warp.Zero(96, 80, 1, 1).Following((_, _) => (x, -2));
        Image2D still = registration.Apply(Shift(45), moving);
        Assert.Equal(45, registration.Register(still, moving, Shift(44)).Warp.DisplacementAt(25, 40).X, 0.1);
        Assert.InRange(registration.Register(still, moving).Similarity, -1, 0.9);
    }

    [Fact]
    public void UnrelatedImagesDoNotFoldEvenWithoutStiffness()
    {
        Warp warp = new ImageRegistration(Device, new() { Stiffness = 0, SpacingPixels = 8 })
            .Register(Images.Noise(96, 96, 1).Smoothed(), Images.Noise(96, 96, 2).Smoothed())
            .Warp;
        Assert.InRange(warp.Values.Max(Math.Abs), 1, 96);
        Assert.All(Enumerable.Range(0, 95 * 95), n =>
        {
            var (here, right, below) = (
                warp.DisplacementAt(n % 95, n / 95),
                warp.DisplacementAt((n % 95) + 1, n / 95),
                warp.DisplacementAt(n % 95, (n / 95) + 1)
            );
            Assert.True(
                ((1 + right.X - here.X) * (1 + below.Y - here.Y)) - ((right.Y - here.Y) * (below.X - here.X)) > 0
            );
        });
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    public void ThePenaltyHasTheGradientOfFiniteDifferencesOnEveryBasis(int coarseness)
    {
        Warp warp = Images.RandomWarp(60, 50, 6, 4, 3);
        (var penalty, var basis) = (new WarpPenalty(warp, 200, 3), new WarpBasis(warp, coarseness));
        float[] slope = new float[warp.Values.Length],
            gradient = new float[basis.Count];
        penalty.Evaluate(warp.Values, slope);
        basis.Reduce(slope, gradient);
        double Cost(int parameter, float step)
        {
            float[] points = [.. warp.Values];
            basis.Expand(
                [.. gradient.Select((_, n) => n == parameter && (coarseness > 0 || n % 4 < 3) ? step : 0)],
                points
            );
            return penalty.Evaluate(points, slope);
        }

        Assert.InRange(
            Measures.RelativeError([.. gradient.Select((_, n) => (Cost(n, 0.05f) - Cost(n, -0.05f)) / 0.1)], gradient),
            0,
            0.01
        );
    }

    [Fact]
    public void BadInputIsRefusedAndFlatImagesStayPut()
    {
        var registration = new ImageRegistration(Device);
        Measures.AssertRefused(() => registration.Register(new(20, 20), new(20, 21)), "20×20", "20×21");
        Image2D spoilt = Images.Noise(20, 20, 1);
        spoilt[3, 4] = float.NaN;
        Measures.AssertRefused(() => registration.Register(spoilt, new(20, 20)), "finite");
        Measures.AssertRefused(
            () => new ImageRegistration(Device, new() { SpacingPixels = 1 }).Register(new(20, 20), new(20, 20)),
            "spacing"
        );
        Assert.All(Enum.GetValues<Similarity>(), similarity =>
            Assert.InRange(
                new ImageRegistration(Device, new() { Similarity = similarity })
                    .Register(new(20, 20), new(20, 20))
                    .Warp.Values.Max(Math.Abs),
                0,
                1e-3
            )
        );
    }
}
