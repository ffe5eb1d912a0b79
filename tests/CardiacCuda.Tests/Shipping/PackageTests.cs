using System.IO.Compression;
using CardiacCuda.Tests.Cli;

namespace CardiacCuda.Tests.Shipping;

/// <summary>What ./build.sh pack built, used outside the checkout.</summary>
[Collection(TinyScan.Collection)]
public sealed class PackageTests(TinyScan scan) : IDisposable
{
    private readonly TempFolder folder = new();

    private static string Packages
    {
        get
        {
            Places.RequireFull();
            return Places.Built("packages", "./build.sh pack");
        }
    }

    [SkippableTheory]
    [InlineData(
        "CardiacCuda",
        "nupkg",
        "lib/net10.0/CardiacCuda.xml runtimes/linux-x64/native/libcardiac_cpu.so runtimes/linux-arm64/native/libcardiac_cpu.so runtimes/win-x64/native/cardiac_cpu.dll"
    )]
    [InlineData("CardiacCuda", "snupkg", "lib/net10.0/CardiacCuda.pdb")]
    [InlineData(
        "CardiacCuda.IO",
        "nupkg",
        "lib/net10.0/CardiacCuda.IO.xml runtimes/linux-x64/native/libcardiac_dicom.so"
    )]
    [InlineData("CardiacCuda.Cuda", "nupkg", "lib/net10.0/CardiacCuda.Cuda.xml THIRD-PARTY-NOTICES.md")]
    [InlineData(
        "CardiacCuda.Cli.win-x64",
        "nupkg",
        "tools/net10.0/win-x64/cardiac_cpu.dll tools/net10.0/win-x64/cardiac.pdb"
    )]
    [InlineData(
        "CardiacCuda.Cli.linux-arm64",
        "nupkg",
        "tools/net10.0/linux-arm64/libcardiac_cpu.so tools/net10.0/linux-arm64/libcardiac_mpi.so"
    )]
    public void ThePackagesHoldTheirParts(string name, string kind, string files)
    {
        using ZipArchive package = ZipFile.OpenRead(
            Path.Combine(Packages, $"{name}.{CardiacCuda.Cli.Program.Version}.{kind}")
        );
        Assert.Empty(files.Split(' ').Except(package.Entries.Select(entry => entry.FullName)));
    }

    [SkippableFact]
    public void TheInstalledToolRunsTheDemo()
    {
        Shell($"dotnet tool install CardiacCuda.Cli --tool-path tool --add-source '{Packages}' >&2; tool/cardiac demo");
        double[] volumes =
        [
            .. File.ReadAllLines(folder["demo/function/volumes.csv"])
                .Skip(1)
                .Select(row => double.Parse(row.Split(',')[1])),
        ];
        Assert.InRange(volumes.Min() / volumes.Max(), 0.3, 0.6);
        Assert.Contains("The coronary arteries", File.ReadAllText(folder["demo/report.html"]));
    }

    [SkippableFact]
    public void TheProjectOfTheManualReconstructsAScan()
    {
        scan.CopyTo(folder["app"]);
        Shell(Manual.Blocks("docs/api.md", "sh")[0], ("PACKAGES", Packages));
        folder.Write("app/Program.cs", Manual.Blocks("docs/api.md", "csharp")[0]);
        Shell("cd app; dotnet run");
        using Volume volume = VolumeFiles.Load(folder["app/heart.nii.gz"]);
        Assert.InRange(volume.Ball(default, 40).Count(voxel => voxel.Value > 450) * 1.728e-3, 50, 200);
    }

    [SkippableFact]
    public void PowerShellBuildsTheProgram()
    {
        Places.RequireFull();
        Shell(
            $"dotnet tool install PowerShell --version 7.6.10 --tool-path pwsh; git clone -q 'file://{Places.Root}' clone; pwsh/pwsh clone/build.ps1",
            ("POWERSHELL_TELEMETRY_OPTOUT", "1"),
            ("POWERSHELL_UPDATECHECK", "Off")
        );
        Assert.Equal(
            133,
            (int)Programs.Run(folder["clone/artifacts/cli/cardiac"], ["info", scan.Folder, "--json"]).Json["frames"]!
        );
    }

    public void Dispose() => folder.Dispose();

    // A package of this version may be in the machine's cache from an earlier build.
    private void Shell(string script, params (string, string)[] environment) =>
        Programs
            .Shell(
                folder.Path,
                script,
                [("NUGET_PACKAGES", folder["nuget"]), ("MSBUILDDISABLENODEREUSE", "1"), .. environment]
            )
            .Succeeded();
}
