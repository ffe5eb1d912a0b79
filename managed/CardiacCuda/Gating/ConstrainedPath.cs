using System.Numerics;

namespace CardiacCuda.Gating;

/// <summary>
/// The cheapest path that takes one node of each layer, with at most <c>most</c> nodes of one sweep in any
/// <c>window</c> consecutive layers.
/// </summary>
/// <remarks>
/// Dijkstra's algorithm keeps one path a node, and so loses a dearer one that the constraint would have let go on. Here
/// a node keeps every path that no other beats in both cost and freedom. Paths are cut off by a lower bound, from the
/// problem in which only unbroken runs are limited, and by the cost that a narrower search has already reached.
/// </remarks>
internal sealed class ConstrainedPath
{
    private static readonly int[] Widths = [64, 512, 4096];

    private readonly double[][,] costs;
    private readonly int[][] sweeps;
    private readonly int most;

    // A window is valid when it has this many nodes of other sweeps.
    private readonly int foreign;
    private readonly int sweepCount;

    // By layer, node and length of the run that ends there: the least that the rest of the path can cost.
    private readonly double[][,] bounds;

    /// <param name="costs">For each layer but the last, from its nodes to the next layer's.</param>
    /// <param name="sweeps">The sweep of each node of each layer.</param>
    /// <param name="window">At most 250.</param>
    /// <param name="most">As much as the window, or more, lifts the constraint.</param>
    public ConstrainedPath(double[][,] costs, int[][] sweeps, int window, int most)
    {
        (this.costs, this.sweeps) = (costs, sweeps);
        foreign = Math.Max(window - most, 0);
        this.most = foreign == 0 ? 1 : most;
        sweepCount = sweeps.Max(layer => layer.Max()) + 1;
        bounds = new double[sweeps.Length][,];
        for (int layer = sweeps.Length - 1; layer >= 0; layer--)
        {
            bounds[layer] = new double[sweeps[layer].Length, this.most + 1];
            for (int state = 0; layer < costs.Length && state < bounds[layer].Length; state++)
            {
                (int node, int run) = Math.DivRem(state, this.most + 1);
                double least = double.PositiveInfinity;
                for (int next = 0; next < sweeps[layer + 1].Length; next++)
                {
                    int longer = foreign > 0 && sweeps[layer + 1][next] == sweeps[layer][node] ? run + 1 : 1;
                    least =
                        longer <= this.most
                            ? Math.Min(least, costs[layer][node, next] + bounds[layer + 1][next, longer])
                            : least;
                }

                bounds[layer][node, run] = least;
            }
        }
    }

    /// <summary>A node for each layer, and whether no cheaper path can exist. That is unproven only when the widest search overflows.</summary>
    /// <exception cref="InvalidInputException">No path obeys the constraint.</exception>
    public (int[] Nodes, bool IsOptimal) Solve(CancellationToken cancellation = default)
    {
        Label? best = null;
        bool proven = false;
        for (int attempt = 0; attempt < Widths.Length && !proven; attempt++)
        {
            (Label? found, double cheapestDropped) = Search(
                Widths[attempt],
                best?.Cost ?? double.PositiveInfinity,
                cancellation
            );
            best = found ?? best;
            proven = cheapestDropped >= (best?.Cost ?? double.PositiveInfinity);
        }

        var nodes = new Stack<int>();
        for (
            Label? label = best
                ?? throw new InvalidInputException(
                    "No choice of frames obeys the heart-rate constraint; the scan has too few sweeps."
                );
            label is not null;
            label = label.Previous
        )
        {
            nodes.Push(label.Node);
        }

        return ([.. nodes], proven);
    }

    private static bool IsAtLeastAsFree(byte[] a, byte[] b)
    {
        for (int n = 0; n < a.Length; n += Vector<byte>.Count)
        {
            if (Vector.GreaterThanAny(new Vector<byte>(a, n), new Vector<byte>(b, n)))
            {
                return false;
            }
        }

        return true;
    }

    private (Label? Best, double CheapestDropped) Search(int width, double ceiling, CancellationToken cancellation)
    {
        double cheapestDropped = double.PositiveInfinity;
        List<Label?> alive = [null];
        byte[] empty = new byte[Numbers.Blocks(sweepCount * foreign, Vector<byte>.Count) * Vector<byte>.Count];
        for (int layer = 0; layer < sweeps.Length; layer++)
        {
            cancellation.ThrowIfCancellationRequested();
            var offers = new PriorityQueue<(Label? From, int Node, double Cost), double>();
            foreach (Label? label in alive)
            {
                for (int node = 0; node < sweeps[layer].Length; node++)
                {
                    int own = sweeps[layer][node] * foreign;
                    byte[] counts = label?.Counts ?? empty;
                    double cost = label is null ? 0 : label.Cost + costs[layer - 1][label.Node, node];
                    if (
                        (foreign == 0 || counts[own + foreign - 1] < most)
                        && cost + bounds[layer][node, foreign == 0 ? 1 : counts[own] + 1] is double bound
                        && bound < ceiling
                    )
                    {
                        offers.Enqueue((label, node, cost), bound);
                    }
                }
            }

            alive = [];
            List<Label>[] kept = [.. sweeps[layer].Select(_ => new List<Label>())];
            while (offers.TryDequeue(out (Label? From, int Node, double Cost) offer, out double bound))
            {
                if (alive.Count == width)
                {
                    cheapestDropped = Math.Min(cheapestDropped, bound);
                    break;
                }

                var label = new Label(offer.From, offer.Node, offer.Cost)
                {
                    Counts = Advance(offer.From?.Counts ?? empty, sweeps[layer][offer.Node]),
                };
                if (
                    !kept[offer.Node]
                        .Exists(other => other.Cost <= label.Cost && IsAtLeastAsFree(other.Counts, label.Counts))
                )
                {
                    kept[offer.Node].Add(label);
                    alive.Add(label);
                }
            }
        }

        return (alive.MinBy(label => label!.Cost), cheapestDropped);
    }

    // For each sweep and each i, the counts hold how many of its nodes came after the i-th latest node of another sweep.
    private byte[] Advance(byte[] counts, int sweep)
    {
        byte[] next = new byte[counts.Length];
        for (int other = 0; other < sweepCount; other++)
        {
            for (int i = 0, at = other * foreign; i < foreign; i++, at++)
            {
                next[at] = (byte)(
                    other == sweep ? counts[at] + 1
                    : i == 0 ? 0
                    : counts[at - 1]
                );
            }
        }

        return next;
    }

    private sealed class Label(Label? previous, int node, double cost)
    {
        public Label? Previous => previous;

        public int Node => node;

        public double Cost => cost;

        public required byte[] Counts { get; init; }
    }
}
