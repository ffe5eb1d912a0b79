using System.Text.RegularExpressions;
using CardiacCuda.Tests.Cli;

namespace CardiacCuda.Tests.Shipping;

[Collection(TinyScan.Collection)]
public sealed partial class ManualTests(TinyScan scan) : IDisposable
{
    private readonly TempFolder folder = new();

    public static TheoryData<string> Pages => [.. Manual.Pages];

    [Theory]
    [MemberData(nameof(Pages))]
    public void EveryCommandParsesAndEveryLinkLeadsSomewhere(string page)
    {
        foreach (
            Match command in Manual
                .Blocks(page, "sh")
                .SelectMany(block => Command().Matches(block.Replace("\\\n", " ", StringComparison.Ordinal)))
        )
        {
            Assert.IsAssignableFrom<CardiacCuda.Cli.Verb>(
                CardiacCuda
                    .Cli.CommandParser.Parse([
                        .. System.CommandLine.Parsing.CommandLineParser.SplitCommandLine(command.Groups[1].Value),
                    ])
                    .CommandResult.Command
            );
        }

        foreach (Match link in Link().Matches(Manual.Text(page)))
        {
            string target =
                link.Groups[1].Length == 0
                    ? Path.Combine(Places.Root, page)
                    : Path.Combine(Places.Root, Path.GetDirectoryName(page)!, link.Groups[1].Value);
            Assert.True(Path.Exists(target), link.Value);
            Assert.True(
                !link.Groups[2].Success
                    || File.ReadLines(target)
                        .Any(line =>
                            line.StartsWith('#')
                            && line.TrimStart('#', ' ')
                                .Replace(' ', '-')
                                .Equals(link.Groups[2].Value, StringComparison.OrdinalIgnoreCase)
                        ),
                link.Value
            );
        }
    }

    [Fact]
    public void EveryOptionIsInTheManual()
    {
        string text = string.Concat(Manual.Pages.Select(Manual.Text));
        Assert.Empty(
            CardiacCuda
                .Cli.CommandParser.Parse([])
                .RootCommandResult.Command.Subcommands.SelectMany(verb => verb.Options)
                .Where(option =>
                    !option.Aliases.Append(option.Name).Any(name => Regex.IsMatch(text, $@"{name}(?![\w-])"))
                )
                .Select(option => option.Name)
                .Distinct()
        );
    }

    [SkippableFact]
    public void TheTutorialRuns()
    {
        Places.RequireFull();
        Programs.Shell(folder.Path, string.Concat(Manual.Blocks("docs/tutorial.md", "sh"))).Succeeded();
        Assert.True(File.Exists(folder["function/volumes.csv"]) && File.Exists(folder["heart.html"]));
    }

    [SkippableFact]
    public void TheCommandsOfThePageOnCohortsRun()
    {
        Places.RequireFull();
        Programs.Installed("mpirun");
        Array.ForEach(["p01", "p02"], name => scan.CopyTo(folder[name]));
        folder.Write("cohort.csv", Manual.Blocks("docs/batch.md", "csv")[0]);
        folder.Write("cohort.json", Manual.Blocks("docs/batch.md", "json")[0]);
        Programs
            .Shell(
                folder.Path,
                string.Concat(
                    Manual
                        .Blocks("docs/batch.md", "sh")
                        .Where(block => !block.Contains("#SBATCH", StringComparison.Ordinal))
                )
            )
            .Succeeded();
        Assert.Equal(3, File.ReadAllLines(folder["results/results.csv"]).Length);
    }

    public void Dispose() => folder.Dispose();

    [GeneratedRegex(@"^[^#\n]*?\bcardiac ([a-z][^#|\n]*)", RegexOptions.Multiline)]
    private static partial Regex Command();

    [GeneratedRegex(@"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)")]
    private static partial Regex Link();
}
