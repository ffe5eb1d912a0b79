using System.Runtime.Versioning;

namespace CardiacCuda.Tests.Cli;

/// <summary>What happens to users' files and terminals, whatever the verb.</summary>
[Collection(TinyScan.Collection)]
[UnsupportedOSPlatform("windows")]
public sealed class OutputTests : IDisposable
{
    private const string Quick = "--method fdk --size 16 --device cpu";

    private readonly TempFolder folder = new();

    public OutputTests(TinyScan scan) => scan.CopyTo(folder["c"]);

    [Theory]
    [InlineData("cardiac gate c --save-phases c/ecg.csv")]
    [InlineData("cardiac gate c --save-phases c/frames.mha")]
    [InlineData("cardiac gate c --ecg c/ecg.csv --save-phases c/phases.txt")]
    [InlineData("ln -s c cl; cardiac reconstruct c -o cl/frames.mha")]
    [InlineData("ln c/frames.mha hard.mha; cardiac reconstruct c -o hard.mha")]
    [InlineData("ln -s c/times.txt v.raw; cardiac reconstruct c -o v.mhd")]
    [InlineData("ln -s c/ecg.csv e.png; cardiac ecg c/ecg.csv -o e.png")]
    [InlineData("ln -s c/scan.json r.html; cardiac gate c --report r.html")]
    [InlineData("cardiac convert c/frames.mha --geometry c/geometry.txt -o c/scan.json")]
    [InlineData("cardiac simulate -o c --geometry c/geometry.txt --detector 120,120 --size 4 --bins 1")]
    public void NoOutputReplacesAnInput(string script)
    {
        byte[][] Contents() => [.. Directory.GetFileSystemEntries(folder["c"]).Order().Select(File.ReadAllBytes)];
        byte[][] before = Contents();

        Shell(script).AssertRefused("replace the input");
        Assert.Equal(before, Contents());
    }

    [Fact]
    public void ASeriesDoesNotReplaceItselfButAnEarlierResultIsReplaced()
    {
        Shell($"for n in 1 2; do cardiac reconstruct c {Quick} -o d/; cardiac reconstruct c {Quick} -o c/v.nii; done")
            .Succeeded();

        Shell("ln -s d e; cardiac convert d -o e/").AssertRefused("replace the input");
    }

    [Theory]
    [InlineData("v.nii", "v.nii")]
    [InlineData("d/", "d/slice00003.dcm")]
    public void PermissionsAreKeptAndRespected(string output, string file)
    {
        string command = $"cardiac reconstruct c {Quick} -o {output}";

        Shell($"{command}; chmod 600 {file}; {command}").Succeeded();
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(folder[file]));
        Shell($"chmod 444 {file}; {command}").AssertRefused("write-protected");
    }

    [Fact]
    public void TwoOutputsDoNotShareAFile() =>
        Shell($"ln -s v.nii v.png; cardiac reconstruct c {Quick} -o v.nii --picture v.png")
            .AssertRefused("two outputs");

    [Fact]
    public void HelpThatCannotBeWrittenIsOneLine()
    {
        Outcome outcome = Shell("cardiac --help >/dev/full");

        Assert.Equal((1, "cardiac: No space left on device"), (outcome.Status, outcome.Errors.Trim()));
    }

    [Fact]
    public void NewPartsOfAPrivateOutputArePrivate()
    {
        const string Command = "cardiac reconstruct c --method fdk --device cpu --size";

        Outcome modes = Shell(
            $"""
            ({Command} 8,8,2 -o d/; touch v.mhd; chmod 600 d/* v.mhd; {Command} 8,8,3 -o d/; {Command} 8 -o v.mhd) >/dev/null
            stat -c %a d/* v.raw | xargs
            """
        );

        Assert.Equal("600 600 600 600", modes.Succeeded().Output.Trim());
    }

    [Fact]
    public void ALinkIsWrittenThroughAndAPipeIsLeftAlone()
    {
        Shell(
                $"touch real.nii; ln -s real.nii link.nii; cardiac reconstruct c {Quick} -o link.nii; test -L link.nii -a -s real.nii"
            )
            .Succeeded();
        Shell("mkfifo pipe; cardiac gate c --save-phases pipe").AssertRefused("pipe");
    }

    [Theory]
    [InlineData("2>/dev/full")]
    [InlineData("2>&-")]
    public void AFailingStandardErrorCostsNoResult(string redirection) =>
        Shell($"cardiac reconstruct c --size 16 --device cpu -o v.nii {redirection}; test -s v.nii").Succeeded();

    [Theory]
    [InlineData("v.nii", "v.nii")]
    [InlineData("d/", "d/slice00000.dcm")]
    public void ALimitOnFilesSizesIsNamedAndLeavesNothing(string output, string file)
    {
        Outcome outcome = Shell(
            $"ulimit -f 2; cardiac reconstruct c --method fdk --size 64,64,2 --device cpu -o {output}"
        );

        Assert.Equal(1, outcome.Status);
        Assert.Matches($@"cardiac: {file}: it could not be written \(.*too large\)", outcome.Errors);
        Assert.Equal(["c"], folder.Names);
    }

    [Theory]
    [InlineData("HUP")]
    [InlineData("KILL")]
    public void AnEndedRunLeavesNothingForGood(string signal)
    {
        Outcome outcome = Shell(
            $$"""
            mkdir s
            cardiac simulate -o s --device cpu --threads 1 &
            until compgen -G 's/.*.partial' >/dev/null; do sleep 0.02; done
            kill -{{signal}} $!
            wait $! || true
            [[ {{signal}} == HUP ]] || cardiac plan --bpm 60 -o s/plan.json >/dev/null
            ls -A s
            """
        );

        Assert.DoesNotContain("partial", outcome.Succeeded().Output);
    }

    [Fact]
    public void ControlCharactersDoNotReachTheTerminal()
    {
        Outcome written = Shell($"cardiac reconstruct c {Quick} -o $'a\\e[2J\\nb.nii'").Succeeded();
        Outcome missing = Shell("cardiac info $'\\e]0;x\\a'");

        Assert.StartsWith(@"Wrote a\x1B[2J\x0Ab.nii", written.Output);
        missing.AssertRefused(@"\x1B]0;x\x07");
        Shell($"cardiac reconstruct c {Quick} -o $'a\\nb.mhd'").AssertRefused("line break");
        Shell(
                $"for name in ' a.nhdr' LIST.mhd 50%d.mhd; do cardiac reconstruct c {Quick} -o \"$name\"; cardiac info \"$name\"; done"
            )
            .Succeeded();
    }

    [Fact]
    public void ANewReportDoesNotReconstructAgainAndRemarksAreIgnored()
    {
        string Batch(string report)
        {
            folder.Write("m.csv", $"scan,method,size,report,remarks,operator\nc,fdk,16,{report},moved,AB\n");
            return Programs.Cardiac("batch", folder["m.csv"], "-o", folder["out"]).Succeeded().Errors;
        }

        Assert.Contains("'operator' is no setting", Batch("no"));
        DateTime made = File.GetLastWriteTimeUtc(folder["out/c/volume.nii.gz"]);
        Assert.DoesNotContain("remarks", Batch("yes"));
        Assert.True(File.Exists(folder["out/c/report.html"]));
        Batch("no");
        Assert.False(File.Exists(folder["out/c/report.html"]));
        Assert.Equal(made, File.GetLastWriteTimeUtc(folder["out/c/volume.nii.gz"]));
    }

    [Fact]
    public void A4dImageBeyondTheLimitIsRefusedBeforeAnyFrameIsRead()
    {
        using var device = new CpuDevice(new() { MemoryBytes = 1 << 30 });
        ScanGeometry geometry = Phantom.Views(Phantom.Steps(0, 200, 64));
        using var scan = new Scan(new Unreadable(64, geometry.Columns, geometry.Rows), geometry);
        Gate gate = Gate.Bins([.. Enumerable.Range(0, 64).Select(frame => frame % 8 / 8.0)], 8);

        Measures.AssertRefused(() => new Tv4d(device).Reconstruct(scan, gate, Grid.Cube(400, 0.5)), "400×400×400×8");
    }

    public void Dispose() => folder.Dispose();

    // The runtime's double mapping of code is a file, to which a limit on sizes applies.
    private Outcome Shell(string script) => Programs.Shell(folder.Path, script, ("DOTNET_EnableWriteXorExecute", "0"));

    private sealed class Unreadable(int count, int columns, int rows) : FrameSource(count, columns, rows)
    {
        public override void Read(int frame, Span<float> pixels) => throw new InvalidOperationException();
    }
}
