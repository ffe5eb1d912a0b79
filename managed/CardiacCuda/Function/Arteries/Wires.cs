namespace CardiacCuda.Function;

/// <summary>Tells catheters, pacing leads and cables from branches: they are thin, and the same all along.</summary>
internal static class Wires
{
    /// <summary>That of a catheter of 7 French.</summary>
    public const double WidestMm = 2.4;

    private const double ShortestMm = 15;
    private const double LeastTaper = 1.15;

    // No vessel is brighter than its blood.
    private const double MetalInContrast = 1.2;

    // A catheter ends in the widest part of the tree, which is much wider than it.
    private const double OstiumInTrunk = 0.9;
    private const double OstiumInCatheter = 1.4;

    public static double Length(List<SkeletonNode> nodes) => Polyline.Length(nodes.ConvertAll(node => node.Position));

    /// <summary>Whether a limb is wider at its last third than at its first.</summary>
    public static bool Tapers(TreeCandidate tree, List<SkeletonNode> limb)
    {
        int third = Math.Max(limb.Count / 3, 1);
        return tree.Calibre(limb.TakeLast(third)) >= LeastTaper * tree.Calibre(limb.Take(third));
    }

    /// <summary>Cuts off the catheter at the ostium, and metal that touches the tree.</summary>
    public static void CutOff(TreeCandidate tree, LumenImage image)
    {
        double trunkMm = tree.TrunkMm;
        List<SkeletonNode>[] stretches = [.. tree.Anchor.Ends().Select(end => EvenStretch(tree, end.Limb()))];
        foreach (List<SkeletonNode> wire in stretches.Where(stretch => !stretch.Contains(tree.Anchor)))
        {
            bool isMetal = wire.Select(node => node.Disc.Peak).Median() > MetalInContrast * tree.Contrast;
            bool isThinAndEven = Length(wire) >= ShortestMm && tree.Calibre(wire) <= WidestMm && !Tapers(tree, wire);
            double widestBesideMm = wire[^1].Around(8).Max(tree.SmoothCalibre);
            bool entersOstium =
                widestBesideMm >= Math.Max(OstiumInTrunk * trunkMm, OstiumInCatheter * tree.Calibre(wire));
            if (isMetal || (isThinAndEven && entersOstium && ComesDownAorta(wire, image)))
            {
                wire[^1].Unlink(wire[^2]);
            }
        }
    }

    // A catheter comes from above or from outside the image, whereas an artery's first branches run along the heart.
    private static bool ComesDownAorta(List<SkeletonNode> wire, LumenImage image) =>
        image.IsAtEdge(wire[0].Position) || (wire[0].Position - wire[^1].Position).Unit.Z > 0.5;

    // From a limb's free end to where it becomes a third wider than it has been.
    private static List<SkeletonNode> EvenStretch(TreeCandidate tree, List<SkeletonNode> limb)
    {
        const int FirstNodes = 16;
        const int StepNodes = 3;
        for (int count = FirstNodes; count + StepNodes <= limb.Count; count++)
        {
            if (tree.Calibre(limb.GetRange(count, StepNodes)) > 1.33 * tree.Calibre(limb.Take(count)))
            {
                return limb[..(count + 2)];
            }
        }

        return limb;
    }
}
