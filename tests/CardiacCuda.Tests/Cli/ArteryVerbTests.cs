using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.Cli;

public sealed class ArteryVerbTests : IDisposable
{
    private readonly TempFolder folder = new();

    [SkippableFact]
    public void OtherReadersFindTheSameTreeInTheFiles()
    {
        Skip.IfNot(Directory.Exists("/usr/lib/python3/dist-packages/vtkmodules"), "python3-vtk9 is not installed");
        JsonNode result = Programs.Cardiac("arteries", SaveTree("tree.nii"), "-o", folder["out"], "--json").Json;
        JsonNode read = Programs
            .Run("/usr/bin/python3", [Path.Combine(Places.Root, "tests", "peers", "read_arteries.py"), folder["out"]])
            .Json;

        JsonArray branches = result["branches"]!.AsArray();
        Assert.Equal(3, branches.Count);
        double tubesMm3 = 0;
        foreach ((int n, JsonNode? branch) in branches.Index())
        {
            double[] radii = [.. Values(branch!["diametersMm"]).Select(diameter => diameter / 2)];
            AssertNear(Values(branch["pointsMm"]), Values(read["lines"]![n]!["points"]));
            AssertNear(radii, Values(read["lines"]![n]!["radii"]));
            Assert.Equal((int?)branch["parent"] ?? -1, (int)read["lines"]![n]!["parent"]!);

            JsonNode curve = read["markups"]![n]!;
            AssertNear(Values(branch["pointsMm"]![2]), Values(curve["controlPoints"]![1]!["position"]));
            Assert.Equal(radii[2], (double)curve["measurements"]![0]!["controlPointValues"]![1]!, 0.001);
            Assert.Equal((double)branch["lengthMm"]!, double.Parse((string)read["branches"]![n]!["length_mm"]!), 0.011);
            Assert.Equal(radii.Length, read["points"]!.AsArray().Count(row => (string)row!["branch"]! == $"{n}"));
            tubesMm3 += radii.Average(radius => Math.PI * radius * radius) * (double)branch["lengthMm"]!;
        }

        JsonNode stenosis = Assert.Single(result["stenoses"]!.AsArray())!;
        Assert.Equal(60, (double)stenosis["diameterStenosisPercent"]!, 4.0);
        Assert.Equal(
            (double)stenosis["viewDegrees"]![1]!,
            double.Parse((string)read["stenoses"]![0]!["secondary_degrees"]!)
        );
        AssertNear(Values(stenosis["positionMm"]), Values(read["markups"]![3]!["controlPoints"]![0]!["position"]));

        JsonNode surface = read["surface"]!;
        Assert.Equal(0, (int)surface["openEdges"]!);
        Assert.Equal(1, (int)surface["parts"]!);
        Assert.Equal(1, (double)surface["volume"]! / tubesMm3, 0.04);
        Assert.Equal(TubePhantom.Trunk(1).X + 1, (double)surface["bounds"]![1]!, 1.0);
    }

    [Fact]
    public void APhaseIsChosenAndAVolumeWithoutArteriesLeavesNothing()
    {
        using Volume tree = TubePhantom.Tree(0.6).Image();
        using var beat = new Volume(tree.Grid, 4);
        for (int z = 0; z < tree.Grid.SizeZ; z++)
        {
            tree.Slice(z).CopyTo(beat.Slice(z, 3));
        }

        beat.Save(folder["beat.nii"]);
        Assert.Contains("Stenosis of", Programs.Cardiac("arteries", folder["beat.nii"]).Succeeded().Output);
        Programs
            .Cardiac("arteries", folder["beat.nii"], "--bin", "1", "-o", folder["out"])
            .AssertRefused("beat.nii", "no arteries were found");
        Programs.Cardiac("arteries", folder["beat.nii"], "--bin", "4").AssertRefused("4 bins");
        Programs.Cardiac("arteries", folder["beat.nii"], "--ostium", "1,2").AssertRefused("--ostium takes 3 numbers");
        Assert.Equal(["beat.nii"], folder.Names);
    }

    [Fact]
    public void NoFileOfTheFolderReplacesTheVolume()
    {
        string volume = SaveTree("tree.nii");
        byte[] before = File.ReadAllBytes(volume);
        File.CreateSymbolicLink(folder["lumen.stl"], volume);

        Programs.Cardiac("arteries", volume, "-o", folder.Path).AssertRefused("replace the input");
        Assert.Equal(before, File.ReadAllBytes(volume));
        Assert.Equal(["lumen.stl", "tree.nii"], folder.Names);
    }

    [Fact]
    public void ABatchMeasuresTheSimulatorsStenosis()
    {
        Programs
            .Shell(
                folder.Path,
                "cardiac simulate -o p --contrast coronaries --stenosis 55 --bpm 0 --binning 2 --photons 200000 --size 8 --bins 1 --device cpu"
            )
            .Succeeded();
        string manifest = folder.Write("m.csv", "scan,method,size,spacing,format,arteries\np,fdk,200,0.7,nii,yes\n");
        JsonNode row = Programs.Cardiac("batch", manifest, "-o", folder["out"], "--json").Json["scans"]![0]!;

        Assert.Equal(1, (int)row["stenoses"]!);
        Assert.Equal(55, (double)row["tightestStenosisPercent"]!, 5.0);
        Assert.Contains("stenoses,tightest_stenosis_percent", File.ReadAllText(folder["out/results.csv"]));
        Assert.True(File.Exists(folder["out/p/arteries/centrelines.vtp"]));
        Assert.Equal(1, (int)Programs.Cardiac("batch", manifest, "-o", folder["out"], "--json").Json["skipped"]!);
    }

    public void Dispose() => folder.Dispose();

    private static double[] Values(JsonNode? node) =>
        node is JsonArray array ? [.. array.SelectMany(Values)] : [(double)node!];

    private static void AssertNear(double[] expected, double[] found) =>
        Assert.Equal(expected, found, (a, b) => Math.Abs(a - b) < 0.001);

    private string SaveTree(string name)
    {
        using Volume volume = TubePhantom.Tree(0.6).Image();
        volume.Save(folder[name]);
        return folder[name];
    }
}
