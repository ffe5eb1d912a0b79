using System.Diagnostics;
using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.Cli;

[Collection(TinyScan.Collection)]
public sealed class RankTests(TinyScan scan) : IDisposable
{
    private const int Jobs = 6;

    private readonly TempFolder folder = new();

    [SkippableFact]
    public void AfterARankIsKilledARerunFinishesWithTheVolumesOfOneProcess()
    {
        string[] names = [.. Enumerable.Range(0, Jobs).Select(n => $"s{n}")];
        string manifest = folder.Write(
            "m.csv",
            "name,scan,method,size,spacing,format\n"
                + string.Concat(names.Select((name, n) => $"{name},{scan.Folder},fdk,{130 + n},1,mha\n"))
        );
        string[] batch = ["batch", manifest, "--json", "--device", "cpu", "-o"];
        string[] Finished() => Array.FindAll(names, name => File.Exists(folder[$"ranks/{name}/job.json"]));
        using (Process mpirun = Start([.. batch, folder["ranks"]]))
        {
            while (Finished().Length < 2 && !mpirun.HasExited)
            {
                Thread.Sleep(2);
            }

            // The other rank is held, so that it cannot finish the rest before mpirun notices.
            string[] ranks =
            [
                .. Directory
                    .GetDirectories($"/proc/{mpirun.Id}/task")
                    .SelectMany(task =>
                        File.ReadAllText($"{task}/children").Split(' ', StringSplitOptions.RemoveEmptyEntries)
                    ),
            ];
            Programs.Shell(".", $"kill -STOP {ranks[0]}; kill -KILL {ranks[1]}").Succeeded();
            Assert.NotEqual(0, Programs.Finish(mpirun).Status);
        }

        Dictionary<string, DateTime> before = Finished()
            .ToDictionary(name => name, name => File.GetLastWriteTimeUtc(folder[$"ranks/{name}/volume.mha"]));
        Assert.InRange(before.Count, 2, Jobs - 1);
        JsonNode rerun = Run([.. batch, folder["ranks"]]).Json;
        Assert.Equal(
            (2, before.Count, Jobs - before.Count, 0),
            ((int)rerun["ranks"]!, (int)rerun["skipped"]!, (int)rerun["done"]!, (int)rerun["failed"]!)
        );
        Assert.Equal([0, 1], rerun["scans"]!.AsArray().Select(row => (int)row!["rank"]!).Distinct().Order());
        Assert.All(before, job =>
            Assert.Equal(job.Value, File.GetLastWriteTimeUtc(folder[$"ranks/{job.Key}/volume.mha"]))
        );
        Assert.Empty(Directory.GetFileSystemEntries(folder["ranks"], "*.partial", SearchOption.AllDirectories));

        Programs.Cardiac([.. batch, folder["alone"]]).Succeeded();
        Assert.All(names, name =>
            Assert.True(
                File.ReadAllBytes(folder[$"alone/{name}/volume.mha"])
                    .AsSpan()
                    .SequenceEqual(File.ReadAllBytes(folder[$"ranks/{name}/volume.mha"]))
            )
        );
    }

    [SkippableFact]
    public void AVolumeSplitOverTwoRanksEqualsTheUnsplitOne()
    {
        string[] job =
        [
            "reconstruct",
            scan.Folder,
            "--bins",
            "2",
            "--size",
            "48,48,47",
            "--spacing",
            "4",
            "--json",
            "--device",
            "cpu",
            "-o",
        ];
        Assert.Equal(4, (int)Run([.. job, folder["split.nrrd"], "--split"]).Json["pieces"]!);
        Programs.Cardiac([.. job, folder["whole.nrrd"]]).Succeeded();
        using Volume whole = VolumeFiles.Load(folder["whole.nrrd"]),
            split = VolumeFiles.Load(folder["split.nrrd"]);
        Assert.Equal(whole.Grid, split.Grid);
        Assert.InRange(whole.Rms(split), 0, 0.05);
    }

    [SkippableFact]
    public void TheSlurmScriptOfTheManualRunsOnOneNode()
    {
        Places.RequireFull();
        Programs.Installed("sbatch");
        scan.CopyTo(folder["p1"]);
        folder.Write("cohort.csv", "name,scan,size,spacing\na,p1,32,5\nb,p1,33,5\nc,p1,34,5\n");
        folder.Write(
            "cohort.sbatch",
            Manual.Blocks("docs/batch.md", "sh").Single(block => block.Contains("#SBATCH", StringComparison.Ordinal))
        );

        // The command line of sbatch overrides what the script asks of a larger cluster.
        Programs
            .Shell(
                folder.Path,
                $"{Places.Root}/tests/peers/with_slurm.sh sbatch --wait --ntasks=2 --cpus-per-task=1 --gpus-per-task=0 cohort.sbatch || (cat slurm-*.out; false)"
            )
            .Succeeded();
        JsonNode[] records =
        [
            .. "abc".Select(name => JsonNode.Parse(File.ReadAllText(folder[$"results/{name}/job.json"]))!),
        ];
        Assert.Equal([0, 1], records.Select(record => (int)record["rank"]!).Distinct().Order());
        Assert.Equal(4, File.ReadAllLines(folder["results/results.csv"]).Length);
    }

    public void Dispose() => folder.Dispose();

    private static Process Start(string[] arguments) =>
        Programs.Start(
            Programs.Installed("mpirun"),
            ["-n", "2", Programs.Published, .. arguments],
            Programs.MpiSettings
        );

    private static Outcome Run(string[] arguments)
    {
        using Process mpirun = Start(arguments);
        return Programs.Finish(mpirun);
    }
}
