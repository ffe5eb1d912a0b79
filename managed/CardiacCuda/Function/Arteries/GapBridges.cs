namespace CardiacCuda.Function;

/// <summary>Joins pieces of skeleton across the gaps that tight stenoses and faint bifurcations leave.</summary>
internal static class GapBridges
{
    private const double LongestEndToEndMm = 14;
    private const double LongestEndToSideMm = 7;
    private const double LeastSideBranchMm = 10;

    // Each end must point across the gap to within about 45°.
    private const double LeastCosine = 0.7;

    // An end's direction is taken over this many nodes, and a gap is aimed at from half as far back.
    private const int EndNodes = 6;

    /// <summary>Builds the shortest bridges first, one from each end and none that would close a loop.</summary>
    /// <returns>One node of each skeleton that results.</returns>
    public static List<SkeletonNode> Join(List<SkeletonNode> pieces)
    {
        List<SkeletonNode>[] nodes = [.. pieces.Select(piece => piece.Connected())];
        List<Bridge> bridges = [];
        for (int piece = 0; piece < nodes.Length; piece++)
        {
            bool maySideBranch = pieces[piece].ClearMm() >= LeastSideBranchMm;
            foreach (SkeletonNode end in nodes[piece].Where(node => node.IsEnd))
            {
                bridges.AddRange(BridgesFrom(end, piece, nodes).Where(bridge => bridge.IsEndToEnd || maySideBranch));
            }
        }

        int[] group = [.. Enumerable.Range(0, pieces.Count)];
        foreach (Bridge bridge in bridges.OrderBy(bridge => bridge.CostMm))
        {
            bool isFree = bridge.From.IsEnd && (bridge.To.IsEnd || !bridge.IsEndToEnd);
            if (isFree && group[bridge.FromPiece] != group[bridge.ToPiece])
            {
                bridge.From.Link(bridge.To);
                group.AsSpan().Replace(group[bridge.FromPiece], group[bridge.ToPiece]);
            }
        }

        return [.. group.Distinct().Select(piece => pieces[piece])];
    }

    private static IEnumerable<Bridge> BridgesFrom(SkeletonNode end, int piece, List<SkeletonNode>[] nodes)
    {
        (Vector3D from, Vector3D heading) = Heading(end);
        for (int other = 0; other < nodes.Length; other++)
        {
            foreach (SkeletonNode target in other == piece ? [] : nodes[other])
            {
                double gapMm = end.DistanceTo(target);
                if (gapMm > LongestEndToEndMm)
                {
                    continue;
                }

                if (target.IsEnd)
                {
                    (Vector3D to, Vector3D opposite) = Heading(target);
                    Vector3D across = (to - from).Unit;
                    if (heading.Dot(across) > LeastCosine && -opposite.Dot(across) > LeastCosine)
                    {
                        yield return new(end, piece, target, other, gapMm, IsEndToEnd: true);
                    }
                }

                if (gapMm <= LongestEndToSideMm && heading.Dot((target.Position - from).Unit) > LeastCosine)
                {
                    yield return new(end, piece, target, other, gapMm + LongestEndToSideMm, IsEndToEnd: false);
                }
            }
        }
    }

    private static (Vector3D From, Vector3D Direction) Heading(SkeletonNode end)
    {
        Vector3D[] last = [.. end.Limb().Take(EndNodes + 1).Select(node => node.Position)];
        return (last[last.Length / 2], (last[0] - last[^1]).Unit);
    }

    private sealed record Bridge(
        SkeletonNode From,
        int FromPiece,
        SkeletonNode To,
        int ToPiece,
        double CostMm,
        bool IsEndToEnd
    );
}
