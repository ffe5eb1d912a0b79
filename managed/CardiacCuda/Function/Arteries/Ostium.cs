namespace CardiacCuda.Function;

/// <summary>Finds where a tree starts, from its shape alone.</summary>
internal static class Ostium
{
    private const int EndNodes = 12;
    private const double EndInWidest = 0.75;

    /// <summary>The widest end. No end is wide when the artery divides at once, and it then starts at its widest place.</summary>
    public static SkeletonNode Of(TreeCandidate tree)
    {
        double EndCalibre(SkeletonNode end) => end.Limb().Take(EndNodes).Select(tree.Calibre).Quantile(0.7);
        SkeletonNode widestEnd = tree.Anchor.Ends().MaxBy(EndCalibre)!;
        SkeletonNode widest = tree.Anchor.Connected().MaxBy(tree.SmoothCalibre)!;
        return EndCalibre(widestEnd) >= EndInWidest * tree.SmoothCalibre(widest) ? widestEnd : widest;
    }
}
