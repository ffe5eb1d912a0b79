using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Measures coronary arteries that are brighter than their surroundings. For research, not for diagnosis.</summary>
public static class CoronaryArteries
{
    private const double CoarsestVoxelMm = 1;

    /// <summary>Finds the trees, their diameters, their stenoses and the best view of each. The volume may have any units.</summary>
    /// <example><code>
    /// ArteryTree tree = CoronaryArteries.Measure(volume);
    /// double tightest = tree.Stenoses[0].DiameterStenosisPercent;
    /// </code></example>
    /// <exception cref="InvalidInputException">The volume shows no arteries, or an option does not fit it.</exception>
    public static ArteryTree Measure(
        Volume volume,
        ArteryOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        Require(volume, options);
        int threads = options.Threads ?? Environment.ProcessorCount;

        using var tubes = TubeImage.Of(volume, options.Bin, threads);
        List<SkeletonNode> skeletons = GapBridges.Join(new SkeletonTracer(tubes).Trace(cancellation));
        var image = new LumenImage(volume, options.Bin, tubes);
        List<SkeletonNode> ostia = TreeFinder.Ostia(skeletons, image, options.OstiumMm, threads, cancellation);
        ArteryBranch[] branches = Lumen.Measure(
            Course.Of(ostia, areGiven: options.OstiumMm is not null, image, cancellation),
            image
        );

        Stenosis[] stenoses =
        [
            .. branches
                .SelectMany((_, n) => new StenosisFinder(branches, n).Find())
                .Select(stenosis => stenosis with { BestView = new ViewMap(branches, stenosis).Best() })
                .OrderByDescending(stenosis => stenosis.DiameterStenosisPercent),
        ];
        return new(branches, stenoses, [.. Warnings(volume.Grid, branches)]);
    }

    private static void Require(Volume volume, ArteryOptions options)
    {
        if (options.Bin < 0 || options.Bin >= volume.Bins)
        {
            throw new InvalidInputException(
                $"The volume has {Numbers.Count(volume.Bins, "bin")}, counted from 0, so none is number {options.Bin}."
            );
        }

        if (options.OstiumMm is { IsFinite: false })
        {
            throw new InvalidInputException($"The ostium must be a finite position, not {options.OstiumMm}.");
        }

        if (options.Threads < 1)
        {
            throw new InvalidInputException($"At least one thread is needed, not {options.Threads}.");
        }
    }

    private static IEnumerable<string> Warnings(Grid grid, ArteryBranch[] branches)
    {
        double coarsestMm = grid.SpacingMm.ToArray().Max();
        if (coarsestMm > CoarsestVoxelMm)
        {
            yield return $"Voxels of {coarsestMm:0.##} mm are too coarse for thin branches and reliable diameters; 0.5 mm or less is best.";
        }

        double ungradedMm = branches.Sum(branch => branch.UngradedMm);
        if (ungradedMm > 0)
        {
            yield return $"{ungradedMm:0.#} of the {branches.Sum(branch => branch.LengthMm):0} mm of artery are too blurred or faint to grade. "
                + "Their diameters are uncertain, and a stenosis there is not reported.";
        }
    }
}
