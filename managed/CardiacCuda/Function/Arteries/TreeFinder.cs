namespace CardiacCuda.Function;

/// <summary>Chooses the coronary trees among the skeletons of a volume.</summary>
internal static class TreeFinder
{
    private const double OstiumReachMm = 10;

    // A further tree must be about as bright as the first, since they hold the same blood, and be a main artery.
    private const double MostContrastRatio = 1.6;
    private const double ThinnestFurtherTrunkMm = 2;
    private const double LeastFurtherClearMm = 40;

    /// <summary>The ostium of each tree, the largest first.</summary>
    /// <exception cref="InvalidInputException">There is none.</exception>
    public static List<SkeletonNode> Ostia(
        List<SkeletonNode> skeletons,
        LumenImage image,
        Vector3D? ostiumMm,
        int threads,
        CancellationToken cancellation
    )
    {
        var looked = new TreeCandidate?[skeletons.Count];
        Workers.For(
            skeletons.Count,
            threads,
            (_, n) =>
            {
                looked[n] = TreeCandidate.Of(skeletons[n], image);
            },
            cancellation
        );
        TreeCandidate[] candidates =
        [
            .. looked.OfType<TreeCandidate>().OrderByDescending(candidate => candidate.ClearMm),
        ];
        List<SkeletonNode> ostia = ostiumMm is Vector3D given ? [Nearest(candidates, given)] : Found(candidates);
        ostia.ForEach(ostium => ostium.Prune());
        return ostia;
    }

    private static List<SkeletonNode> Found(TreeCandidate[] candidates)
    {
        TreeCandidate[] arteries = Array.FindAll(candidates, candidate => candidate.IsArtery);
        if (arteries.Length == 0)
        {
            throw new InvalidInputException(
                "No arteries were found. They must hold contrast agent, and be sharp enough to stand out as bright tubes."
            );
        }

        TreeCandidate first = arteries[0];
        bool IsFurtherTree(TreeCandidate other) =>
            Math.Abs(Math.Log(other.Contrast / first.Contrast)) <= Math.Log(MostContrastRatio)
            && other.TrunkMm >= ThinnestFurtherTrunkMm
            && other.ClearMm >= LeastFurtherClearMm
            && other.BranchesOrTapers;
        return
        [
            .. arteries.Where(artery => artery == first || IsFurtherTree(artery)).Select(artery => Ostium.Of(artery)),
        ];
    }

    private static SkeletonNode Nearest(TreeCandidate[] candidates, Vector3D ostiumMm)
    {
        double Distance(SkeletonNode node) => (node.Position - ostiumMm).Length;
        SkeletonNode? nearest = candidates.SelectMany(candidate => candidate.Anchor.Connected()).MinBy(Distance);
        return nearest is not null && Distance(nearest) <= OstiumReachMm
            ? nearest
            : throw new InvalidInputException(
                $"No artery was found within {OstiumReachMm} mm of the ostium {ostiumMm}."
            );
    }
}
