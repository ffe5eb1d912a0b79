using CardiacCuda.Function;

namespace CardiacCuda.Tests.Function;

public sealed class ArteryTests
{
    [Theory]
    [InlineData(0.5, 0.3, 0.5)]
    [InlineData(0.7, 0.6, 0.5)]
    [InlineData(0.4, 0.4, 0.9)]
    public void ATreeIsMeasuredWhateverTheBlurAndTheSlices(double share, double blurMm, double sliceMm)
    {
        var phantom = TubePhantom.Tree(share);
        using Volume volume = phantom.Image(blurMm, spacingMm: new(0.5, 0.5, sliceMm));
        ArteryTree tree = CoronaryArteries.Measure(volume);

        Assert.Equal([null, 0, 0], tree.Branches.Select(branch => branch.Parent));
        Assert.InRange((tree.Branches[0].PointsMm[0] - TubePhantom.Trunk(0)).Length, 0, 2.5);
        Assert.All(tree.Branches, branch =>
            Assert.All(branch.PointsMm.Zip(branch.PointsMm.Skip(1)), pair =>
                Assert.InRange((pair.First - pair.Second).Length, 0.3, 0.5)
            )
        );
        (double found, double errorMm) = Score(phantom, tree);
        Assert.InRange(found, 0.96, 1);
        Assert.InRange(errorMm, 0, 0.08);

        // At half maximum, the branch of 1 mm would measure up to 1.6 mm.
        Assert.Equal(1, tree.Branches.MinBy(branch => branch.LengthMm)!.DiametersMm.Median(), 0.1);

        Stenosis stenosis = Assert.Single(tree.Stenoses);
        Assert.Equal(100 * share, stenosis.DiameterStenosisPercent, 5.0);
        Assert.Equal(2.44, stenosis.ReferenceDiameterMm, 0.1);
        Assert.Equal(7.5, stenosis.LengthMm, 1.5);
        Assert.InRange((stenosis.PositionMm - TubePhantom.Trunk(0.55)).Length, 0, 1);
    }

    [Fact]
    public void TheStepDownAtABifurcationIsNoStenosis()
    {
        using Volume volume = TubePhantom.Tree(0).Image();
        ArteryTree tree = CoronaryArteries.Measure(volume);

        Assert.Empty(tree.Stenoses);
        Assert.Empty(tree.Warnings);
    }

    [Fact]
    public void StenosesAreFoundWhereTheTreeDividesAtOnceAndAtTheStartOfABranch()
    {
        using Volume volume = new TubePhantom()
            .Artery(TubePhantom.Trunk, t => (3.8 - (1.5 * t)) * TubePhantom.Narrowed(t, 0.3, 0.6))
            .Artery(t => TubePhantom.Trunk(0) + new Vector3D(5 * t, 38 * t, 10 * t), t => 3.2 - (1.4 * t))
            .Artery(
                t => TubePhantom.Trunk(0.6) + new Vector3D(8 * t, 30 * t, 0),
                t => 2.4 * TubePhantom.Narrowed(t / 2, 0.06, 0.5)
            )
            .Image();
        ArteryTree tree = CoronaryArteries.Measure(volume);

        Assert.InRange((tree.Branches[0].PointsMm[0] - TubePhantom.Trunk(0)).Length, 0, 6);
        Assert.Equal([60, 50], tree.Stenoses.Select(one => one.DiameterStenosisPercent), (a, b) => Math.Abs(a - b) < 7);
    }

    [Fact]
    public void AStenosisTooTightToSeeCutsNoBranchOff()
    {
        var phantom = TubePhantom.Tree(0.95);
        using Volume volume = phantom.Image();
        ArteryTree tree = CoronaryArteries.Measure(volume);

        Assert.InRange(Score(phantom, tree).Found, 0.96, 1);
        Assert.Single(tree.Branches, branch => branch.Parent is null);
        Assert.InRange(Assert.Single(tree.Stenoses).DiameterStenosisPercent, 85, 100);
    }

    [Fact]
    public void TheCatheterAndALeadStayOut()
    {
        TubePhantom phantom = TubePhantom
            .Tree(0.5)
            .Wire(TubePhantom.Trunk(0), new(-40, 29, 14), 1.8, TubePhantom.Blood)
            .Wire(new(-44, -25, 10), new(44, -22, 8), 1.4, 3 * TubePhantom.Blood)
            .Wire(TubePhantom.Trunk(0.9) + new Vector3D(0, -1, 0), new(20, -29, -14), 1.6, 3 * TubePhantom.Blood);
        using Volume volume = phantom.Image();
        ArteryTree tree = CoronaryArteries.Measure(volume);

        Assert.Equal(3, tree.Branches.Count);
        Assert.InRange((tree.Branches[0].PointsMm[0] - TubePhantom.Trunk(0)).Length, 0, 3);
        Assert.InRange(Score(phantom, tree).Found, 0.96, 1);
    }

    [Fact]
    public void AStretchThatMotionHasSmearedIsMarkedAndIsNoStenosis()
    {
        var phantom = TubePhantom.Tree(0);
        using Volume volume = phantom.Image();
        using Volume smeared = phantom.Image(blurMm: 1.4);
        Vector3D middle = TubePhantom.Trunk(0.55);
        Change(volume, (x, y, z) =>
        {
            double share = Math.Clamp((6 - (volume.Grid.Position(x, y, z) - middle).Length) / 2, 0, 1);
            return double.Lerp(volume[x, y, z], 0.5 * smeared[x, y, z], share);
        });
        ArteryTree tree = CoronaryArteries.Measure(volume);

        ArteryBranch trunk = tree.Branches[0];
        Assert.Empty(tree.Stenoses);
        Assert.False(trunk.IsGraded[Polyline.Nearest(trunk.PointsMm, middle)]);
        Assert.InRange(trunk.UngradedMm, 6, 13);
        Assert.Contains("too blurred or faint", Assert.Single(tree.Warnings));
    }

    [Fact]
    public void NeitherTheUnitsNorTheThreadsMatter()
    {
        using Volume volume = TubePhantom.Tree(0.5).Image();
        ArteryTree hounsfield = CoronaryArteries.Measure(volume, new() { Threads = 1 });
        Assert.Equal(hounsfield.Stenoses, CoronaryArteries.Measure(volume, new() { Threads = 3 }).Stenoses);

        Change(volume, (x, y, z) => 0.02 * (1 + (volume[x, y, z] / 1000)));
        ArteryTree perMm = CoronaryArteries.Measure(volume);
        Assert.Equal(hounsfield.Stenoses[0].MinimalDiameterMm, perMm.Stenoses[0].MinimalDiameterMm, 0.02);
    }

    [Fact]
    public void AGivenOstiumIsWhereTheTreeStarts()
    {
        using Volume volume = TubePhantom.Tree(0).Image();
        ArteryTree tree = CoronaryArteries.Measure(volume, new() { OstiumMm = TubePhantom.Trunk(1) });

        Assert.InRange((tree.Branches[0].PointsMm[0] - TubePhantom.Trunk(1)).Length, 0, 1.5);
        Measures.AssertRefused(
            () => CoronaryArteries.Measure(volume, new() { OstiumMm = new(-40, 28, 0) }),
            "within 10 mm"
        );
    }

    [Fact]
    public void WhatHoldsNoArteryIsRefused()
    {
        using Volume wires = new TubePhantom().Wire(new(-44, -25, 10), new(44, 22, 8), 2, 2500).Image();
        using Volume noise = new TubePhantom().Image(noise: 300);
        using var empty = new Volume(Grid.Cube(40, 1));
        using var tiny = new Volume(Grid.Cube(1, 1));
        foreach (Volume volume in (Volume[])[wires, noise, empty, tiny])
        {
            Measures.AssertRefused(() => CoronaryArteries.Measure(volume), "No arteries");
        }

        Measures.AssertRefused(() => CoronaryArteries.Measure(empty, new() { Bin = 1 }), "none is number 1");
        empty[3, 4, 5] = float.NaN;
        Measures.AssertRefused(() => CoronaryArteries.Measure(empty), "not finite");
    }

    [Fact]
    public void TheBestViewIsSquareToTheVesselAndClearOfAnother()
    {
        static ArteryBranch Straight(Vector3D middle, Vector3D direction) =>
            new(
                null,
                [.. Enumerable.Range(-50, 101).Select(n => middle + (direction * (0.4 * n)))],
                [.. Enumerable.Repeat(3.0, 101)],
                [.. Enumerable.Repeat(true, 101)]
            );

        // The vessel runs to the left and back, so a detector in front and to the left sees it from the side.
        Vector3D direction = new Vector3D(1, 1, 0).Unit;
        var stenosis = new Stenosis(0, default, 20, 1.5, 3, 15, 10);
        WorkingView alone = new ViewMap([Straight(default, direction)], stenosis).Best();
        Assert.Equal(45, alone.PrimaryDegrees, 3.0);
        Assert.Equal(0, alone.SecondaryDegrees, 3.0);

        // A second vessel lies 20 mm nearer to that detector and a little higher, so the view must come from below.
        var crowded = new ViewMap([Straight(default, direction), Straight(new(14, -14, 1), direction)], stenosis);
        Assert.Equal(100 * 2 / 3.0, crowded.At(45, 0).OverlapPercent, 2.0);
        Assert.Equal(100, crowded.At(-45, 0).ForeshorteningPercent, 1e-6);
        Assert.Equal(0, crowded.Best().OverlapPercent, 0.5);
        Assert.InRange(crowded.Best().SecondaryDegrees, -14, -8);
    }

    [SkippableFact]
    public void BothTreesOfARealMaskAreFoundAndFillIt()
    {
        using Volume mask = VolumeFiles.Load(Places.Data("anatomy/arteries/07.nii.gz"));
        ArteryTree tree = CoronaryArteries.Measure(mask);

        double maskMm3 =
            Enumerable.Range(0, mask.Grid.SizeZ).Sum(z => mask.Slice(z).ToArray().Sum()) * mask.Grid.VoxelMm3;
        double lumenMm3 = tree.Branches.Sum(branch =>
            branch.DiametersMm.Sum(diameter => Math.PI * diameter * diameter / 4) * branch.StepMm
        );
        Assert.Equal(2, tree.Branches.Count(branch => branch.Parent is null));
        Assert.Equal(1, lumenMm3 / maskMm3, 0.08);
    }

    [SkippableFact]
    public void RibsSternalWiresAndAStentGraftAreNoArteries()
    {
        using Volume chest = VolumeFiles.Load(Places.Data("anatomy/heart-with-contrast.nii.gz"));

        Measures.AssertRefused(() => CoronaryArteries.Measure(chest), "No arteries");
    }

    private static void Change(Volume volume, Func<int, int, int, double> value)
    {
        for (int z = 0; z < volume.Grid.SizeZ; z++)
        {
            for (int y = 0; y < volume.Grid.SizeY; y++)
            {
                for (int x = 0; x < volume.Grid.SizeX; x++)
                {
                    volume[x, y, z] = (float)value(x, y, z);
                }
            }
        }
    }

    // The share of the true centreline that has a point within 1 mm, and the mean error of the diameter there.
    private static (double Found, double ErrorMm) Score(TubePhantom phantom, ArteryTree tree)
    {
        Vector3D[] points = [.. tree.Branches.SelectMany(branch => branch.PointsMm)];
        double[] diameters = [.. tree.Branches.SelectMany(branch => branch.DiametersMm)];
        List<double> errors = [];
        foreach ((Vector3D centre, double diameterMm) in phantom.Truth)
        {
            int nearest = Polyline.Nearest(points, centre);
            if ((points[nearest] - centre).Length < 1)
            {
                errors.Add(Math.Abs(diameters[nearest] - diameterMm));
            }
        }

        return ((double)errors.Count / phantom.Truth.Count, errors.Average());
    }
}
