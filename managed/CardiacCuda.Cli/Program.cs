using System.CommandLine;
using System.Runtime.InteropServices;

namespace CardiacCuda.Cli;

/// <summary>The command line: one verb, and an exit status that says how it ended.</summary>
internal static class Program
{
    private const int Done = 0,
        Failed = 1,
        BadInput = 2,
        Cancelled = 130;

    private const PosixSignal FileTooLarge = (PosixSignal)25;

    public static string Version => typeof(Program).Assembly.GetName().Version!.ToString(3);

    /// <summary>Runs a command with the given standard output and standard error.</summary>
    public static int Run(string[] arguments, TextWriter output, TextWriter errors, CancellationToken cancellation)
    {
        try
        {
            ParseResult parsed = CommandParser.Parse(arguments);
            if (parsed.Action is not null || parsed.CommandResult.Command is not Verb)
            {
                return parsed.Invoke(
                    new()
                    {
                        Output = output,
                        Error = errors,
                        EnableDefaultExceptionHandler = false,
                    }
                );
            }

            var session = new Session(parsed, output, errors, cancellation);
            session.Run();
            return session.HasFailed ? Failed : Done;
        }
        catch (Exception error)
        {
            errors.WriteLine($"cardiac: {TerminalText.Line(Explain(error))}");
            if (Environment.GetEnvironmentVariable("CARDIAC_TRACE") == "1")
            {
                errors.WriteLine(TerminalText.Lines(error.ToString()));
            }

            return error is OperationCanceledException ? Cancelled
                : error is InvalidInputException ? BadInput
                : Failed;
        }
    }

    /// <summary>One sentence for the user.</summary>
    public static string Explain(Exception error) =>
        error is OperationCanceledException ? "cancelled."
        : error is InvalidInputException or DeviceException or IOException or InsufficientMemoryException
            ? error.Message
        : $"internal error ({error.GetType().Name}): {error.Message}";

    private static int Main(string[] arguments)
    {
        // mpirun gives each rank a terminal, to which .NET would write control codes ahead of the JSON.
        if (Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is not null)
        {
            Environment.SetEnvironmentVariable("TERM", "dumb");
        }

        using var stop = new CancellationTokenSource();

        // The first signal lets the work clean up; a second one ends the process at once.
        void OnSignal(PosixSignalContext signal)
        {
            signal.Cancel = !stop.IsCancellationRequested;
            stop.Cancel();
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, OnSignal);

        // Without its signal, a write beyond the limit on files' sizes fails like one to a full disk.
        using PosixSignalRegistration? tooLarge = OperatingSystem.IsWindows()
            ? null
            : PosixSignalRegistration.Create(FileTooLarge, signal => signal.Cancel = true);
        Console.SetError(new ForgivingWriter(Console.Error));
        return Run(arguments, Console.Out, Console.Error, stop.Token);
    }
}
