using CardiacCuda.Fuzz;
using SharpFuzz;

// Usage:
//   instrument LIBRARY            adds SharpFuzz's coverage probes to it
//   run PARSER FOLDER             reads inputs from afl-fuzz, each saved into the folder
//   replay PARSER FOLDER < INPUT  reads one with the plain library, and lets a fault end the program with its stack trace
if (args is ["instrument", string library])
{
    // Regular expressions are compiled into the library too, under a namespace of their own.
    static bool IsOurs(string type) =>
        type.StartsWith("CardiacCuda", StringComparison.Ordinal)
        || type.Contains("RegexGenerator", StringComparison.Ordinal);

    Fuzzer.Instrument(library, IsOurs, Options.Value);
    return;
}

void Read(Stream input)
{
    (string name, Action<string> read) = Parsers.All[args[1]];
    string path = Path.Combine(args[2], name);
    using (FileStream file = File.Create(path))
    {
        input.CopyTo(file);
    }

    Parsers.Try(() => read(path));
}

if (args[0] == "run")
{
    Fuzzer.OutOfProcess.Run(Read);
}
else
{
    Read(Console.OpenStandardInput());
}
