using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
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
            if (earlier is not null && IsCurrent(earlier, record, job))
            {
                (earlier["status"], earlier["scan"]) = ("skipped", job.Scan);
                return earlier;
            }

            Perform(session, job, record);
            RemoveStale(job, earlier);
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

    private static void Perform(Session session, Job job, JsonObject record)
    {
        OutputFolder.Check(job.Folder);
        foreach (
            FileSystemInfo left in Directory
                .CreateDirectory(job.Folder)
                .GetFileSystemInfos(".*.partial", SearchOption.AllDirectories)
                .Where(left => Path.Exists(left.FullName))
        )
        {
            Delete(left.FullName);
        }

        var inputs = new ConcurrentDictionary<string, string>();
        ReportPage? page = job.ReportPath is null ? null : new();
        foreach (string[] command in job.Commands)
        {
            InputFile.Watcher.Value = command[0] == "reconstruct" ? read => inputs.GetOrAdd(read, Stamp) : null;
            record[command[0]] = session.RunInner(command, page, quiet: true);
        }

        InputFile.Watcher.Value = null;
        if (page is not null)
        {
            OutputFile.Write(job.ReportPath!, stream => page.Write(stream, job.Name, Program.Version));
        }

        record["inputs"] = Stamps(
            inputs.OrderBy(input => input.Key, StringComparer.Ordinal).Select(input => (input.Key, input.Value))
        );
        record["outputs"] = OutputStamps(job);
        record["finishedUtc"] = DateTime.UtcNow.ToString("O");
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

    private static bool IsCurrent(JsonObject earlier, JsonObject record, Job job) =>
        JsonNode.DeepEquals(earlier["program"], record["program"])
        && JsonNode.DeepEquals(earlier["commands"], record["commands"])
        && JsonNode.DeepEquals(earlier["outputs"], OutputStamps(job))
        && earlier["inputs"] is JsonObject inputs
        && inputs.All(input => input.Value?.ToString() == Stamp(input.Key));

    // What an earlier run wrote and this one did not would pass for this one's. A file that the user has changed since stays.
    private static void RemoveStale(Job job, JsonObject? earlier)
    {
        foreach ((string name, JsonNode? stamp) in earlier?["outputs"] as JsonObject ?? [])
        {
            string path = Path.Combine(job.Folder, Path.GetFileName(name));
            if (
                name.Trim('.').Length > 0
                && !OutputStamps(job).ContainsKey(name)
                && Path.Exists(path)
                && Stamp(path) == stamp?.ToString()
            )
            {
                Delete(path);
            }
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

    private static JsonObject OutputStamps(Job job) =>
        Stamps(job.Outputs.Select(path => (Path.GetFileName(Path.TrimEndingDirectorySeparator(path)), Stamp(path))));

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
