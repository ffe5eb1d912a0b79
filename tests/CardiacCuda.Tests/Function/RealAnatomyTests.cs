using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.Function;

/// <summary>A quick part of the virtual patients beside the checkout, through the built program.</summary>
public sealed class RealAnatomyTests(ITestOutputHelper log)
{
    [SkippableFact]
    public void RealVentriclesAreMeasuredInTrueVolumes()
    {
        using TempFolder folder = Write("ventricles");
        string[] volumes = Directory.GetFiles(folder[""], "*.nii");
        Assert.Equal(3, volumes.Length);
        Assert.All(volumes, volume => AssertMeasured(volume, Path.ChangeExtension(volume, "txt")));
    }

    [SkippableFact]
    public void ARealHeartIsMeasuredFromOneSweepAsInAClinic()
    {
        Places.RequireFull();
        using TempFolder folder = Write("sweep");
        using Volume truth = VolumeFiles.Load(folder["ct.nii"]);
        string[] job = ["reconstruct", folder["scan"], "--size", "96", "--spacing", "1.8"];
        Programs.Cardiac([.. job, "--method", "fdk", "-o", folder["fdk.mha"]]).Succeeded();
        Programs.Cardiac([.. job, "--method", "tv4d", "-o", folder["tv4d.mha"]]).Succeeded();
        double[] ungated = ErrorsAtHeart(folder["fdk.mha"], truth);
        double[] beating = ErrorsAtHeart(folder["tv4d.mha"], truth);

        // Medians leave out the hardware, which the truth does not have.
        double ratio = beating.Select(Math.Abs).Median() / ungated.Select(Math.Abs).Median();
        log.WriteLine(
            $"FIGURE real chest as counts: bias {ungated.Median():0} HU; tv4d's median error is {ratio:0.00} of FDK's"
        );
        Assert.InRange(ungated.Median(), -15, 15);
        Assert.InRange(ratio, 0, 0.4);
        AssertMeasured(folder["tv4d.mha"], folder["ct.txt"]);
    }

    private static TempFolder Write(string part)
    {
        string patients = Places.Data("../patients");
        string script = Path.Combine(Places.Root, "tests/peers/write_patients.py");
        var folder = new TempFolder();
        Programs.Run("/usr/bin/python3", [script, patients, folder[""], part]).Succeeded();
        return folder;
    }

    private static double[] ErrorsAtHeart(string path, Volume truth)
    {
        using Volume volume = VolumeFiles.Load(path);
        Grid grid = truth.Grid;
        var errors = new List<double>();
        for (int voxel = 0; voxel < grid.Count; voxel++)
        {
            (int z, int n) = Math.DivRem(voxel, grid.SizeX * grid.SizeY);
            if (grid.Position(n % grid.SizeX, n / grid.SizeX, z).Length < 60)
            {
                double Error(int bin) => volume.Slice(z, bin % volume.Bins)[n] - truth.Slice(z, bin)[n];
                errors.AddRange(Enumerable.Range(0, truth.Bins).Select(Error));
            }
        }

        return [.. errors];
    }

    private void AssertMeasured(string volume, string truth)
    {
        double[] trueMl = Array.ConvertAll(File.ReadAllLines(truth), double.Parse);
        JsonNode found = Programs.Cardiac("function", volume, "--json").Json;
        double edvError = 100 * (((double)found["edvMl"]! / trueMl.Max()) - 1);
        double ejectionError = (double)found["ejectionFractionPercent"]! - (100 * (1 - (trueMl.Min() / trueMl.Max())));
        log.WriteLine(
            $"FIGURE {Path.GetFileName(volume)}: EDV {edvError:0.0}%, ejection fraction {ejectionError:0.0} points"
        );
        Assert.InRange(edvError, -7, 7);
        Assert.InRange(ejectionError, -3.5, 3.5);
        Assert.InRange((double)found["confidence"]!, 0.6, 1);
    }
}
