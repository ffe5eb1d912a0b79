using System.CommandLine;
using System.CommandLine.Parsing;
using CardiacCuda.Cli.Verbs;

namespace CardiacCuda.Cli;

/// <summary>From the words of a command to its verb and options.</summary>
internal static class CommandParser
{
    private static readonly (string Name, Func<Verb> Create)[] Verbs =
    [
        ("reconstruct", () => new Reconstruct()),
        ("function", () => new MeasureFunction()),
        ("arteries", () => new MeasureArteries()),
        ("gate", () => new FindGate()),
        ("ecg", () => new FindBeats()),
        ("plan", () => new PlanTriggers()),
        ("info", () => new Info()),
        ("convert", () => new ConvertFiles()),
        ("project", () => new Project()),
        ("batch", () => new Batch()),
        ("simulate", () => new Simulate()),
        ("demo", () => new Demo()),
        ("devices", () => new ListDevices()),
        ("bench", () => new Benchmark()),
    ];

    /// <exception cref="InvalidInputException">The words are no command.</exception>
    public static ParseResult Parse(string[] arguments)
    {
        // Declaring every verb's options would take longer than most verbs need to start.
        var root = new RootCommand("Reconstructs the beating heart from the X-ray frames of a C-arm.");
        int named = arguments.Length == 0 ? -1 : Array.FindIndex(Verbs, verb => verb.Name == arguments[0]);
        for (int n = 0; n < Verbs.Length; n++)
        {
            if (named < 0 || n == named)
            {
                root.Subcommands.Add(Verbs[n].Create());
            }
        }

        ParseResult parsed = root.Parse(
            arguments.Length == 0 ? ["--help"] : arguments,
            new() { ResponseFileTokenReplacer = null }
        );
        return parsed.Errors.Count == 0 ? parsed : throw Refusal(parsed, arguments[0]);
    }

    private static InvalidInputException Refusal(ParseResult parsed, string first)
    {
        string verb = parsed.CommandResult.Command is Verb named ? named.Name + " " : "";
        string? unknown = parsed
            .Tokens.Select(token => token.Value)
            .FirstOrDefault(word =>
                word.StartsWith("--", StringComparison.Ordinal)
                && !parsed.CommandResult.Command.Options.Any(option =>
                    option.Name == word || option.Aliases.Contains(word)
                )
            );
        string cause =
            verb.Length == 0 && !first.StartsWith('-') ? $"There is no verb '{first}'"
            : unknown is not null ? $"There is no option {unknown}"
            : parsed.Errors[0].Message.ReplaceLineEndings(" ").Replace("\t", "", StringComparison.Ordinal).TrimEnd('.');
        cause =
            cause.StartsWith("Argument ", StringComparison.Ordinal)
            && parsed.Errors[0].SymbolResult is OptionResult wrong
                ? $"{wrong.Option.Name}: {cause}"
                : cause;
        return new($"{cause}; see 'cardiac {verb}--help'.");
    }
}
