namespace CardiacCuda.Tests.Gating;

public sealed class ConstrainedPathTests
{
    [Theory]
    [InlineData(2, 13, 5, 3)]
    [InlineData(3, 9, 4, 2)]
    [InlineData(3, 9, 6, 4)]
    [InlineData(4, 7, 5, 2)]
    [InlineData(3, 8, 0, 0)]
    public void ThePathIsThatOfBruteForce(int sweeps, int layers, int window, int most)
    {
        int[][] nodes = [.. Enumerable.Repeat(Enumerable.Range(0, sweeps).ToArray(), layers)];
        int[][] valid =
        [
            .. Enumerable
                .Range(0, (int)Math.Pow(sweeps, layers))
                .Select(code =>
                    Enumerable.Range(0, layers).Select(n => code / (int)Math.Pow(sweeps, n) % sweeps).ToArray()
                )
                .Where(path =>
                    Enumerable
                        .Range(0, layers)
                        .All(start =>
                            path.Skip(start).Take(window).CountBy(sweep => sweep).All(count => count.Value <= most)
                        )
                ),
        ];
        for (int seed = 0; seed < 40; seed++)
        {
            // Staying in a sweep is cheap, as in a scan, so the constraint binds.
            var random = new Random(seed);
            double[][,] costs = [.. Enumerable.Range(0, layers - 1).Select(_ => new double[sweeps, sweeps])];
            foreach (int n in Enumerable.Range(0, costs.Length * sweeps * sweeps))
            {
                costs[n / sweeps / sweeps][n / sweeps % sweeps, n % sweeps] =
                    random.NextDouble() * (n / sweeps % sweeps == n % sweeps ? 0.2 : 1);
            }

            double Cost(int[] path) => costs.Select((step, n) => step[path[n], path[n + 1]]).Sum();
            (int[] found, bool optimal) = new ConstrainedPath(costs, nodes, window, most).Solve();
            Assert.True(optimal);
            Assert.Equal(valid.MinBy(Cost), found);
        }
    }

    [Fact]
    public void AnImpossibleConstraintIsRefused() =>
        Measures.AssertRefused(
            () =>
                new ConstrainedPath(
                    [.. Enumerable.Range(0, 5).Select(_ => new double[2, 2])],
                    [.. Enumerable.Repeat<int[]>([0, 1], 6)],
                    5,
                    2
                ).Solve(),
            "too few sweeps"
        );
}
