using Spectre.Console;

namespace CardiacCuda.Cli;

/// <summary>A progress bar on a terminal, which vanishes when the work is done.</summary>
internal sealed class ProgressBar(ProgressTask task) : IProgress<double>
{
    public static T Show<T>(TextWriter terminal, string title, Func<IProgress<double>, T> work) =>
        AnsiConsole
            .Create(
                new AnsiConsoleSettings { Out = new AnsiConsoleOutput(terminal), Interactive = InteractionSupport.Yes }
            )
            .Progress()
            .AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(),
                new ProgressBarColumn(),
                new PercentageColumn(),
                new RemainingTimeColumn()
            )
            .Start(context => work(new ProgressBar(context.AddTask(Markup.Escape(title), maxValue: 1))));

    public void Report(double value) => task.Value = Math.Max(task.Value, value);
}
