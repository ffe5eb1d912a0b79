using System.Text;
using System.Text.RegularExpressions;
using CardiacCuda.Cuda;

namespace CardiacCuda.Tests.Cuda;

/// <summary>The embedded PTX itself.</summary>
public sealed class PtxTests(ITestOutputHelper log)
{
    public static TheoryData<string> Modules =>
        [
            .. Directory
                .GetFiles(Path.Combine(Places.Root, "kernels"), "*.cu")
                .Select(path => Path.GetFileNameWithoutExtension(path)),
        ];

    [Theory]
    [MemberData(nameof(Modules))]
    public void HasBoundsAndLinesButNoLocalMemoryDoublesOrCalls(string module)
    {
        string ptx = Code(module);
        Assert.DoesNotMatch(@"\.local|\.f64|\bcall\b|\.extern \.func", ptx);
        Assert.Matches(@"\.loc\s", ptx);
        Assert.Equal(Regex.Count(ptx, @"\.entry [a-z_]+\("), Regex.Count(ptx, @"\.maxntid"));
        Assert.Equal(Regex.Count(ptx, @"\.entry "), Regex.Count(ptx, @"\.maxntid"));
    }

    [Theory]
    [InlineData("backproject", "backproject", 16, 1, 1.0, 4.6)]
    [InlineData("backproject", "backproject_gated", 32, 1, 0.25, 2.6)]
    [InlineData("backproject_ranked", "backproject_dropping_few", 4, 2, 2.0, 39)]
    [InlineData("backproject_ranked", "backproject_dropping_gated", 8, 2, 0.5, 31)]
    public void TheLoopOverViewsIsLean(
        string module,
        string kernel,
        int updates,
        int loopCount,
        double fetchesAnUpdate,
        double mostInstructions
    )
    {
        // A loop runs from a label to a later branch back to it.
        string body = Regex.Match(Code(module), $@"\.entry {kernel}\(.*?\n}}", RegexOptions.Singleline).Value;
        string[] loops =
        [
            .. Regex
                .Matches(
                    body,
                    @"^(\$L__BB\w+):(?=(.*\bbra(?:\.uni)?\s+\1;))",
                    RegexOptions.Singleline | RegexOptions.Multiline
                )
                .Select(match => match.Groups[2].Value)
                .Where(loop => loop.Contains("tex.")),
        ];
        string[] instructions =
        [
            .. loops
                .SelectMany(loop => loop.Split('\n'))
                .Select(line => line.Trim())
                .Where(line => line.EndsWith(';') && line[0] != '.'),
        ];
        double each = (double)instructions.Length / updates,
            fetches =
                (double)instructions.Count(line => line.StartsWith("tex.a2d", StringComparison.Ordinal)) / updates;
        log.WriteLine(
            $"FIGURE {kernel}: {instructions.Length} instructions, {each:0.00} and {fetches} fetches a voxel update"
        );
        Assert.Equal((loopCount, fetchesAnUpdate), (loops.Length, fetches));
        Assert.InRange(each, 1, mostInstructions);
        Assert.DoesNotContain(instructions, line => Regex.IsMatch(line, @"^(ld\.global|st\.|div\.)"));
    }

    private static string Code(string module) =>
        Regex.Replace(Encoding.ASCII.GetString(Kernels.Ptx(module)), "//.*", "");
}
