using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Cohorts;

/// <summary>Runs a job unless the record in its folder shows that nothing has changed since it was done.</summary>
/// <remarks>The record is written last and whole, so a job that is cut off at any point is simply not done.</remarks>
internal static class JobRunner
{
    private const string RecordName = "job.json";
    private const int RecordVersion = 1;

    /// <summary>The job's record, with the status done, skipped or failed. Only a cancellation is thrown.</summary>
    public static JsonObject Run(Session session, Job job, int rank)
    {
        var record = new JsonObject
        {
            ["version"] = RecordVersion,
            ["name"] = job.Name,
            ["scan"] = job.Scan,
            ["status"] = "done",
            ["program"] = Program.Version,
            ["rank"] = rank,
        };
        string path = Path.Combine(job.Folder, RecordName);
        try
        {
            record["commands"] = new JsonArray([
                .. job.Commands.Select(words => new JsonArray([.. words.Select(word => JsonValue.Create(word))])),
            ]);
            JsonObject? earlier = Earlier(path);
            JsonObject? reusable = earlier is not null && HasCurrentVolume(earlier, record, job) ? earlier : null;
            if (reusable is not null && IsComplete(reusable, record, job))
            {
                reusable["status"] = "skipped";
                reusable["scan"] = job.Scan;
                return reusable;
            }

            Perform(session, job, record, reusable);
            RemoveStale(job, earlier, record);
            OutputFile.WriteLines(path, [record.ToJsonString(new() { WriteIndented = true })]);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            (record["status"], record["error"]) = ("failed", Program.Explain(error));
            if (Directory.Exists(job.Folder) && !Directory.EnumerateFileSystemEntries(job.Folder).Any())
            {
                Directory.Delete(job.Folder);
            }
        }

        return record;
    }

    // An earlier record is given when its volume still stands, and only what is made from that has changed.
    private static void Perform(Session session, Job job, JsonObject record, JsonObject? earlier)
    {
        OutputFolder.Check(job.Folder);
        Directory.CreateDirectory(job.Folder);
        ReportPage? page = job.ReportPath is null ? null : new();
        if (earlier is null)
        {
            Reconstruct(session, job, record, page);
        }
        else
        {
            record["reconstruct"] = earlier["reconstruct"]!.DeepClone();
            record["inputs"] = earlier["inputs"]!.DeepClone();
            AddStoredVolume(session, job, record, page);
        }

        foreach (string[] command in job.Commands[1..])
        {
            record[command[0]] = session.RunInner(command, page, quiet: true);
        }

        if (page is not null)
        {
            OutputFile.Write(job.ReportPath!, stream => page.Write(stream, job.Name, Program.Version));
        }

        record["outputs"] = OutputStamps(job);
        record["finishedUtc"] = DateTime.UtcNow.ToString("O");
    }

    private static void Reconstruct(Session session, Job job, JsonObject record, ReportPage? page)
    {
        var inputs = new ConcurrentDictionary<string, string>();
        InputFile.Watcher.Value = read => inputs.GetOrAdd(read, Stamp);
        try
        {
            record["reconstruct"] = session.RunInner(job.Commands[0], page, quiet: true);
        }
        finally
        {
            InputFile.Watcher.Value = null;
        }

        record["inputs"] = Stamps(
            inputs.OrderBy(input => input.Key, StringComparer.Ordinal).Select(input => (input.Key, input.Value))
        );
    }

    private static void AddStoredVolume(Session session, Job job, JsonObject record, ReportPage? page)
    {
        if (page is null)
        {
            return;
        }

        using var guard = InputGuard.Begin();
        using Volume volume = VolumeFiles.Load(job.Volume, session.Cancellation);
        ReportSection section = page.Add("reconstruct", job.Commands[0]);
        section.Results = record["reconstruct"]!.DeepClone().AsObject();
        section.Lines.Add(
            $"This page shows {job.Volume} as an earlier run made it, and so has no plots of the gating."
        );
        section.AddVolume(volume, session.Threads);
    }

    private static JsonObject? Earlier(string path)
    {
        try
        {
            return
                File.Exists(path)
                && JsonNode.Parse(File.ReadAllBytes(path), null, new() { AllowDuplicateProperties = false })
                    is JsonObject record
                && record["version"]?.ToString() == $"{RecordVersion}"
                ? record
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static bool HasCurrentVolume(JsonObject earlier, JsonObject record, Job job) =>
        JsonNode.DeepEquals(earlier["program"], record["program"])
        && earlier["commands"] is JsonArray { Count: > 0 } commands
        && JsonNode.DeepEquals(commands[0], record["commands"]![0])
        && earlier["reconstruct"] is JsonObject
        && earlier["outputs"] is JsonObject outputs
        && job.Reconstructed.All(path => outputs[NameOf(path)]?.ToString() == Stamp(path))
        && earlier["inputs"] is JsonObject inputs
        && inputs.All(input => input.Value?.ToString() == Stamp(input.Key));

    private static bool IsComplete(JsonObject earlier, JsonObject record, Job job) =>
        JsonNode.DeepEquals(earlier["commands"], record["commands"])
        && JsonNode.DeepEquals(earlier["outputs"], OutputStamps(job));

    private static string NameOf(string path) => Path.GetFileName(Path.TrimEndingDirectorySeparator(path));

    // What an earlier run wrote and this one did not would pass for this one's. A file that the user has changed since stays.
    private static void RemoveStale(Job job, JsonObject? earlier, JsonObject record)
    {
        foreach ((string name, JsonNode? stamp) in earlier?["outputs"] as JsonObject ?? [])
        {
            string path = Path.Combine(job.Folder, Path.GetFileName(name));
            if (
                name.Trim('.').Length > 0
                && !OutputStamps(job).ContainsKey(name)
                && Path.Exists(path)
                && Stamp(path) == stamp?.ToString()
                && IsFreeToGo(path, record)
            )
            {
                Delete(path);
            }
        }
    }

    // An earlier output may have become an input, or the user may have protected it.
    private static bool IsFreeToGo(string path, JsonObject record)
    {
        using var guard = InputGuard.Begin();
        try
        {
            foreach ((string input, _) in record["inputs"]!.AsObject())
            {
                InputGuard.Reading(input);
            }

            Array.ForEach(
                Directory.Exists(path) ? Directory.GetFiles(path, "*", SearchOption.AllDirectories) : [path],
                Replacement.RequireAllowed
            );
            return true;
        }
        catch (InvalidInputException)
        {
            return false;
        }
    }

    private static void Delete(string path)
    {
        if (Directory.Exists(path))
        {
            Directory.Delete(path, recursive: true);
        }

        File.Delete(path);
    }

    private static JsonObject OutputStamps(Job job) => Stamps(job.Outputs.Select(path => (NameOf(path), Stamp(path))));

    private static JsonObject Stamps(IEnumerable<(string Name, string Stamp)> files) =>
        new(files.Select(file => KeyValuePair.Create<string, JsonNode?>(file.Name, file.Stamp)));

    // A file's size and time, or a digest of those of a folder's files. A link stands for what it leads to.
    private static string Stamp(string path)
    {
        if (Directory.Exists(path))
        {
            IEnumerable<string> files = Directory
                .GetFiles(path)
                .Where(file => !Path.GetFileName(file).StartsWith('.'))
                .Order(StringComparer.Ordinal)
                .Select(file => $"{Path.GetFileName(file)} {Stamp(file)}");
            return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', files))));
        }

        return
            File.Exists(path)
            && (File.ResolveLinkTarget(path, returnFinalTarget: true) ?? new FileInfo(path))
                is FileInfo { Exists: true } found
            ? $"{found.Length} bytes, {found.LastWriteTimeUtc:O}"
            : "absent";
    }
}
