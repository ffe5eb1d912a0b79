using System.CommandLine;
using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using CardiacCuda.Cli.Cohorts;
using CardiacCuda.Compute;
using CardiacCuda.Cuda;
using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli;

/// <summary>One run of a verb: its options, and where its results, warnings and progress go.</summary>
internal sealed class Session(ParseResult parsed, TextWriter output, TextWriter errors, CancellationToken cancellation)
{
    private readonly Verb verb = (Verb)parsed.CommandResult.Command;
    private readonly long start = Stopwatch.GetTimestamp();
    private readonly List<string> warnings = [];
    private readonly OrderedDictionary<string, double> seconds = [];
    private readonly JsonObject results = [];

    public CancellationToken Cancellation => cancellation;

    /// <summary>This run's part of a report, when one is being made.</summary>
    public ReportSection? Report { get; private set; }

    /// <summary>This process's share of its machine, when it is one rank of several.</summary>
    public MachineShare? Share { get; set; }

    /// <summary>The attenuation of water in the program that made the scan, where its files show that program.</summary>
    public double? ScanWaterPerMm { get; set; }

    /// <summary>Set on the ranks that leave standard output to the first.</summary>
    public bool IsSilent { get; set; }

    public DeviceOptions DeviceOptions =>
        new()
        {
            Threads = Get(verb.Threads) ?? Share?.Threads,
            MemoryBytes = Get(verb.Memory) is string size ? Values.Bytes(size) : null,
        };

    public string DeviceName => Get(verb.Device) ?? "auto";

    public int Threads => Get(verb.Threads) ?? Share?.Threads ?? Environment.ProcessorCount;

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(start);

    /// <summary>Set by a verb that reports in full and then ends with status 1.</summary>
    public bool HasFailed { get; set; }

    private bool IsInner { get; init; }

    private bool IsJson => Get(verb.Json);

    public static JsonArray Array(IEnumerable<double> values) =>
        new([.. values.Select(value => double.IsFinite(value) ? JsonValue.Create(Math.Round(value, 6) + 0) : null)]);

    public T? Get<T>(Option<T> option) => parsed.GetValue(option);

    public string Get(Argument<string> argument) => parsed.GetRequiredValue(argument);

    public bool Has(Option option) => parsed.GetResult(option) is { Implicit: false };

    /// <summary>Whether the command has an option of this name.</summary>
    public bool Names(string option) => verb.Options.Any(own => own.Name == option && Has(own));

    public Device OpenDevice()
    {
        Device device = Timed("device", () => Devices.Open(DeviceName, DeviceOptions, Share?.Turn));
        results["device"] = device.Name;
        if (device.FallbackReason is string reason && !IsInner)
        {
            Note($"Using the CPU: {reason}");
        }

        return device;
    }

    /// <summary>A result: under its key in the JSON, or as a line for people.</summary>
    public void Result(string key, JsonNode? value, string? line = null)
    {
        results[key] = value;
        if (line is not null)
        {
            Print(line);
        }
    }

    /// <summary>A line for people, which --json leaves out.</summary>
    public void Print(string line)
    {
        Report?.Lines.Add(line);
        if (!IsJson && !IsSilent)
        {
            output.WriteLine(Printable(line));
        }
    }

    /// <summary>A choice that was made for the user.</summary>
    public void Note(params string[] sentences)
    {
        foreach (string sentence in sentences)
        {
            Report?.Lines.Add(sentence);
            errors.WriteLine(TerminalText.Line(sentence));
        }
    }

    public void Warn(params IEnumerable<string> sentences)
    {
        foreach (string sentence in sentences.Where(sentence => !warnings.Contains(sentence)))
        {
            warnings.Add(sentence);
            errors.WriteLine($"warning: {TerminalText.Line(sentence)}");
        }
    }

    public void AddSeconds(string stage, double value) => seconds[stage] = seconds.GetValueOrDefault(stage) + value;

    public T Timed<T>(string stage, Func<T> work)
    {
        long began = Stopwatch.GetTimestamp();
        T result = work();
        AddSeconds(stage, Stopwatch.GetElapsedTime(began).TotalSeconds);
        return result;
    }

    public void Timed(string stage, Action work) => Timed(stage, () =>
        {
            work();
            return true;
        });

    /// <summary>Runs long work under a progress bar when standard error is a terminal.</summary>
    public T WithProgress<T>(string title, Func<IProgress<double>?, T> work) =>
        errors == Console.Error && !Console.IsErrorRedirected ? ProgressBar.Show(errors, title, work) : work(null);

    public void WithProgress(string title, Action<IProgress<double>?> work) => WithProgress(title, progress =>
        {
            work(progress);
            return true;
        });

    /// <summary>Runs the verb, and prints its JSON. With a page, it adds its section to that.</summary>
    public JsonObject Run(ReportPage? page = null)
    {
        using var guard = InputGuard.Begin();
        InputFile.Warner.Value = sentence => Warn(sentence);
        string? path = verb.Options.Contains(verb.Report) ? Get(verb.Report) : null;
        if (path is not null)
        {
            ReportFile.Check(path);
            page = new();
        }

        Report = page?.Add(verb.Name, [.. parsed.Tokens.Select(token => token.Value)]);
        verb.Run(this);
        if (IsJson || Report is not null)
        {
            results["seconds"] = Timings();
            results["warnings"] = new JsonArray([.. warnings.Select(sentence => JsonValue.Create(sentence))]);
            Report?.Results = results;
        }

        if (path is not null)
        {
            ReportFile.Write(this, path, page!);
        }

        if (IsJson && !IsSilent)
        {
            using var bytes = new MemoryStream();
            using (var json = new Utf8JsonWriter(bytes))
            {
                results.WriteTo(json);
            }

            output.WriteLine(System.Text.Encoding.UTF8.GetString(bytes.ToArray()));
        }

        return results;
    }

    /// <summary>Runs another verb on this one's device, and returns its JSON. Unless it is quiet, it prints as it would by itself.</summary>
    public JsonObject RunInner(IEnumerable<string> arguments, ReportPage? page, bool quiet)
    {
        IEnumerable<string> inherited = ((Option[])[verb.Device, verb.Threads, verb.Memory])
            .Where(Has)
            .SelectMany(option => (string[])[option.Name, parsed.GetResult(option)!.Tokens[0].Value]);
        ParseResult inner = CommandParser.Parse([.. arguments, .. inherited, .. quiet ? (string[])["--json"] : []]);
        return new Session(
            inner,
            quiet || IsJson ? TextWriter.Null : output,
            quiet ? TextWriter.Null : errors,
            cancellation
        )
        {
            Share = Share,
            IsInner = true,
        }.Run(page);
    }

    // A line break in one of the command's own words is no end of a line.
    private string Printable(string text)
    {
        foreach (string word in parsed.Tokens.Select(token => token.Value).Where(word => word.Contains('\n')))
        {
            text = text.Replace(word, TerminalText.Line(word), StringComparison.Ordinal);
        }

        return TerminalText.Lines(text);
    }

    private JsonObject Timings()
    {
        var timings = new JsonObject { ["total"] = Math.Round(Elapsed.TotalSeconds, 4) };
        foreach ((string stage, double value) in seconds)
        {
            timings[stage] = Math.Round(value, 4);
        }

        return timings;
    }
}
