namespace CardiacCuda.Function;

/// <summary>Finds where a tree starts, from its shape alone.</summary>
internal static class Ostium
{
    private const int EndNodes = 12;
    private const double EndInWidest = 0.75;
    private const double TrunkInWidest = 0.9;

    /// <summary>The widest end.</summary>
    /// <remarks>No end is wide when a branch leaves at once. The tree then starts where its trunk stops short, or else at its widest place.</remarks>
    public static SkeletonNode Of(TreeCandidate tree)
    {
        List<SkeletonNode> nodes = tree.Anchor.Connected();
        Dictionary<SkeletonNode, double> calibres = nodes.ToDictionary(node => node, tree.SmoothCalibre);
        double widestMm = calibres.Values.Max();

        double EndCalibre(SkeletonNode end) => end.Limb().Take(EndNodes).Select(tree.Calibre).Quantile(0.7);
        SkeletonNode widestEnd = tree.Anchor.Ends().MaxBy(EndCalibre)!;
        if (EndCalibre(widestEnd) >= EndInWidest * widestMm)
        {
            return widestEnd;
        }

        Dictionary<SkeletonNode, double> remoteness = Remoteness(tree.Anchor);
        IEnumerable<SkeletonNode> trunk = nodes.Where(node => calibres[node] >= TrunkInWidest * widestMm);
        SkeletonNode outermost = trunk.MaxBy(node => remoteness[node])!;
        bool endsThere = outermost.Around(EndNodes).Min(node => calibres[node]) < EndInWidest * widestMm;
        return endsThere ? outermost : nodes.MaxBy(node => calibres[node])!;
    }

    // For each node, apart from a constant, the sum over all nodes of their mass times the way to them.
    private static Dictionary<SkeletonNode, double> Remoteness(SkeletonNode root)
    {
        List<(SkeletonNode Node, SkeletonNode? Parent)> order = root.Walk();
        Dictionary<SkeletonNode, double> massBeyond = order.ToDictionary(
            step => step.Node,
            step => step.Node.Disc.Mass
        );
        foreach ((SkeletonNode node, SkeletonNode? parent) in order.Skip(1).Reverse())
        {
            massBeyond[parent!] += massBeyond[node];
        }

        var remoteness = new Dictionary<SkeletonNode, double> { [root] = 0 };
        foreach ((SkeletonNode node, SkeletonNode? parent) in order.Skip(1))
        {
            double massBehind = massBeyond[root] - massBeyond[node];
            remoteness[node] = remoteness[parent!] + (node.DistanceTo(parent!) * (massBehind - massBeyond[node]));
        }

        return remoteness;
    }
}
