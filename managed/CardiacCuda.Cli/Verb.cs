using System.CommandLine;

namespace CardiacCuda.Cli;

/// <summary>One verb: it declares its options, calls the library and hands the results to the session.</summary>
internal abstract class Verb : Command
{
    protected Verb(string name, string description)
        : base(name, description) { }

    public Option<bool> Json { get; } =
        new("--json") { Description = "Print one JSON object on standard output and nothing else." };

    public Option<string?> Device { get; } =
        Text("--device", "auto|cpu|cuda[:N,…]", "Where to compute. [default: auto]");

    public Option<int?> Threads { get; } = Whole("--threads", "N", "CPU threads. [default: all cores]", 1, 4096);

    public Option<string?> Memory { get; } =
        Text("--memory", "SIZE", "The most memory for buffers on the device, such as 2G or 500M.");

    /// <summary>Declared by the verbs that have something to show.</summary>
    public Option<string?> Report { get; } =
        Text(
            "--report",
            "FILE.html",
            "Write one page with the images, plots, warnings and settings, which opens offline."
        );

    public static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string?> Choice(string name, string description, params string[] choices) =>
        new Option<string?>(name)
        {
            HelpName = string.Join('|', choices),
            Description = description,
        }.AcceptOnlyFromAmong(choices);

    public static Option<double?> Number(string name, string value, string description, double low, double high) =>
        Parsed<double>(
            name,
            value,
            description,
            text => Values.Number(text) is double number && number >= low && number <= high ? number : null,
            $"a number from {low} to {high}"
        );

    public static Option<int?> Whole(string name, string value, string description, int low, int high) =>
        Parsed<int>(
            name,
            value,
            description,
            text => int.TryParse(text, out int number) && number >= low && number <= high ? number : null,
            $"a whole number from {low} to {high}"
        );

    public static Option<string?> Output(string value, string description, bool required = true) =>
        new("--output", "-o")
        {
            HelpName = value,
            Description = description,
            Required = required,
        };

    public abstract void Run(Session session);

    /// <summary>Declares the verb's own arguments and options, followed by those that every verb takes.</summary>
    protected void Declare(params IEnumerable<Symbol> symbols)
    {
        foreach (Symbol symbol in symbols.Concat([Device, Threads, Memory, Json]))
        {
            if (symbol is Argument argument)
            {
                Arguments.Add(argument);
            }
            else
            {
                Options.Add((Option)symbol);
            }
        }
    }

    private static Option<T?> Parsed<T>(
        string name,
        string value,
        string description,
        Func<string, T?> parse,
        string kind
    )
        where T : struct =>
        new(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result =>
            {
                T? parsed = parse(result.Tokens[0].Value);
                if (parsed is null)
                {
                    result.AddError($"{name} takes {kind}, not '{result.Tokens[0].Value}'");
                }

                return parsed;
            },
        };
}
