namespace CardiacCuda.Function;

/// <summary>A point of a skeleton, which is a graph without loops and without a direction.</summary>
internal sealed class SkeletonNode(Vector3D position, Vector3D tangent, double evidence)
{
    // A side branch must show this much clear vessel, or it is a bump on its parent.
    private const double LeastBranchMm = 4;

    private readonly List<SkeletonNode> links = [];

    public Vector3D Position => position;

    public Vector3D Tangent => tangent;

    /// <summary>1 on a clear vessel, 0 on the faintest, and negative where there is none.</summary>
    public double Evidence { get; set; } = evidence;

    public IReadOnlyList<SkeletonNode> Links => links;

    /// <summary>The disc that explains the cross-section here, once that has been looked at.</summary>
    public DiscFit Disc { get; set; }

    public bool IsEnd => links.Count == 1;

    public void Link(SkeletonNode other)
    {
        links.Add(other);
        other.links.Add(this);
    }

    public void Unlink(SkeletonNode other)
    {
        links.Remove(other);
        other.links.Remove(this);
    }

    public double DistanceTo(SkeletonNode other) => (other.Position - position).Length;

    /// <summary>Every node that is connected to this one, each after the one that leads to it.</summary>
    public List<(SkeletonNode Node, SkeletonNode? Parent)> Walk()
    {
        List<(SkeletonNode Node, SkeletonNode? Parent)> order = [(this, null)];
        for (int n = 0; n < order.Count; n++)
        {
            (SkeletonNode node, SkeletonNode? parent) = order[n];
            foreach (SkeletonNode next in node.links.Where(next => next != parent))
            {
                order.Add((next, node));
            }
        }

        return order;
    }

    public List<SkeletonNode> Connected() => Walk().ConvertAll(step => step.Node);

    /// <summary>The sum of the evidence along all that is connected to this node, in millimetres of clear vessel.</summary>
    public double ClearMm() => Walk().Skip(1).Sum(step => step.Node.Evidence * step.Node.DistanceTo(step.Parent!));

    /// <summary>The nodes within some links of this one. A link is about 0.9 mm long.</summary>
    public HashSet<SkeletonNode> Around(int steps)
    {
        HashSet<SkeletonNode> near = [this];
        for (int step = 0; step < steps; step++)
        {
            near.UnionWith([.. near.SelectMany(node => node.links)]);
        }

        return near;
    }

    public SkeletonNode[] Ends() => [.. Connected().Where(node => node.IsEnd)];

    /// <summary>From this end to the first bifurcation or the other end, inclusive.</summary>
    public List<SkeletonNode> Limb()
    {
        List<SkeletonNode> limb = [this, links[0]];
        while (limb[^1].links.Count == 2)
        {
            limb.Add(limb[^1].links.First(next => next != limb[^2]));
        }

        return limb;
    }

    /// <summary>Keeps the part round this node whose evidence, summed along its length, is greatest.</summary>
    /// <remarks>So a faint stretch stays when enough clear vessel lies beyond it, and a faint tip goes.</remarks>
    /// <returns>That sum, in millimetres of clear vessel.</returns>
    public double Prune()
    {
        var worth = new Dictionary<SkeletonNode, double>();
        foreach ((SkeletonNode node, SkeletonNode? parent) in Enumerable.Reverse(Walk()))
        {
            double sum = parent is null ? 0 : node.Evidence * node.DistanceTo(parent);
            SkeletonNode[] children =
            [
                .. node.links.Where(next => next != parent).OrderByDescending(next => worth[next]),
            ];
            int freeChildren = parent is null ? 2 : 1;
            foreach ((int rank, SkeletonNode child) in children.Index())
            {
                double gain = worth[child] - (rank < freeChildren ? 0 : LeastBranchMm);
                if (gain > 0)
                {
                    sum += gain;
                }
                else
                {
                    node.Unlink(child);
                }
            }

            worth[node] = sum;
        }

        return worth[this];
    }
}
