namespace CardiacCuda.Function;

/// <summary>A skeleton whose cross-sections look like a vessel's. It may still be a wire.</summary>
/// <param name="Anchor">A node of the skeleton, in a wide and regular stretch.</param>
/// <param name="Contrast">That of its wider half.</param>
/// <param name="BlurMm">The blur there.</param>
internal sealed record TreeCandidate(SkeletonNode Anchor, double Contrast, double BlurMm)
{
    private const double LeastRegularMm = 15;

    // Coronary arteries are at most this wide, and a tree has a trunk of at least that.
    private const double WidestMm = 6.5;
    private const double ThinnestTrunkMm = 1.5;
    private const double LeastSideBranchMm = 10;

    // A vessel is even along its length, and so is its background. The edges of bones, and streaks, are neither.
    private const double MostIrregularity = 0.22;

    // With the same blood, a vessel is faint only because it is thin, and its half width is then 1.2 to 1.4 blurs.
    private const double MostHalfWidthInBlur = 2.2;

    /// <summary>The length of clear vessel.</summary>
    public double ClearMm => Anchor.ClearMm();

    /// <summary>The diameter that a tenth of it exceeds.</summary>
    public double TrunkMm => Anchor.Connected().Select(Calibre).Quantile(0.9);

    /// <summary>Whether it has a side branch, or grows thinner from one end to the other.</summary>
    public bool BranchesOrTapers
    {
        get
        {
            List<SkeletonNode>[] limbs =
            [
                .. Anchor.Ends().Select(end => end.Limb()).Where(limb => Wires.Length(limb) >= LeastSideBranchMm),
            ];
            return limbs.Length >= 3 || limbs.Any(limb => Wires.Tapers(this, limb));
        }
    }

    /// <summary>A plain tube counts only where it is plainly wider than a wire.</summary>
    public bool IsArtery =>
        IsConvincing
        && TrunkMm is >= ThinnestTrunkMm and <= WidestMm
        && (BranchesOrTapers || TrunkMm > Math.Max(Wires.WidestMm, 4.5 * BlurMm));

    // A stretch of a rib's edge can pass for a vessel, so the shorter a skeleton is, the clearer it must be.
    private bool IsConvincing =>
        (ClearMm, Anchor.Connected().Average(node => node.Evidence)) is (>= 25, >= 0.85) or (>= 70, >= 0.6);

    /// <summary>Looks at a skeleton's cross-sections, and cuts off what is bone, streak or wire.</summary>
    /// <returns>Null when too little is left.</returns>
    public static TreeCandidate? Of(SkeletonNode skeleton, LumenImage image)
    {
        if (skeleton.ClearMm() < LeastRegularMm)
        {
            return null;
        }

        List<SkeletonNode> nodes = skeleton.Connected();
        Dictionary<SkeletonNode, VesselSection> quiet = nodes.ToDictionary(
            node => node,
            node => image.QuietSection(node.Position, node.Tangent)
        );
        Dictionary<SkeletonNode, double> irregularity = nodes.ToDictionary(
            node => node,
            node => Irregularity(node, quiet, image.QuietNoise)
        );
        SkeletonNode[] regular = [.. nodes.Where(node => node.Evidence > 0 && irregularity[node] < MostIrregularity)];
        if (regular.Length < LeastRegularMm)
        {
            return null;
        }

        Dictionary<SkeletonNode, VesselSection> sections = nodes.ToDictionary(
            node => node,
            node => image.Section(quiet[node].Centroid, node.Tangent)
        );
        nodes.ForEach(node => node.Disc = image.FreeFit(sections[node]));
        SkeletonNode[] wider = [.. regular.OrderByDescending(node => node.Disc.Mass).Take(regular.Length / 2)];
        double contrast = wider.Select(node => node.Disc.Contrast).Median();
        double blurMm = wider.Select(node => node.Disc.BlurMm).Median();
        foreach (SkeletonNode node in nodes)
        {
            double byShape = Evidence(irregularity[node], MostIrregularity);
            double byBlood = Evidence(sections[node].HalfWidthMm, MostHalfWidthInBlur * blurMm);

            // Noise makes a thin vessel irregular, but it is still known by its sharpness.
            bool isFaint = sections[node].Height < contrast / 2;
            node.Evidence = Math.Min(node.Evidence, isFaint ? Math.Max(byShape, byBlood) : byShape);
        }

        SkeletonNode anchor = wider.MaxBy(node => node.Around(8).Sum(near => near.Evidence * near.Disc.Mass))!;
        if (anchor.Prune() < LeastRegularMm)
        {
            return null;
        }

        var candidate = new TreeCandidate(anchor, contrast, blurMm);
        Wires.CutOff(candidate, image);
        return candidate;
    }

    /// <summary>The diameter that a section's mass gives at this skeleton's contrast.</summary>
    public double Calibre(SkeletonNode node) => 2 * Math.Sqrt(node.Disc.Mass / (Math.PI * Contrast));

    public double Calibre(IEnumerable<SkeletonNode> nodes) => nodes.Select(Calibre).Median();

    /// <summary>The median within about 7 mm, which no bifurcation swells.</summary>
    public double SmoothCalibre(SkeletonNode node) => Calibre(node.Around(8));

    // From 1 well below a limit to −1 well above it.
    private static double Evidence(double value, double limit) => Math.Clamp(3 * (1 - (value / limit)), -1, 1);

    // The clutter round a section plus the scatter of the heights beside it, beyond what noise gives, as a share of its height.
    private static double Irregularity(
        SkeletonNode node,
        Dictionary<SkeletonNode, VesselSection> sections,
        double noise
    )
    {
        VesselSection section = sections[node];
        double scatter = node.Around(4).Select(near => Math.Abs(sections[near].Height - section.Height)).Median();
        double excess = Math.Sqrt(Math.Max(Numbers.Square(section.Clutter + scatter) - Numbers.Square(1.5 * noise), 0));
        return section.Height > 0 ? excess / section.Height : double.PositiveInfinity;
    }
}
