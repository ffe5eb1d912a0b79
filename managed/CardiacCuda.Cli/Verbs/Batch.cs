using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.Cli.Cohorts;
using CardiacCuda.IO;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Batch : Verb
{
    public const string TableName = "results.csv";

    private readonly Argument<string> manifest = new("MANIFEST")
    {
        Description = "A table with a column 'scan' and one for each setting, or JSON with \"scans\" and \"settings\".",
    };
    private readonly Option<string?> output = Output(
        "FOLDER",
        $"Where each scan's folder and {TableName} go. What is finished there is not done again."
    );

    public Batch()
        : base("batch", "Reconstruct and measure many scans, here or on the ranks of mpirun or srun.") =>
        Declare(manifest, output);

    public override void Run(Session session)
    {
        string folder = session.Get(output)!,
            table = Path.Combine(folder, TableName);
        Job[] jobs = Job.Read(session.Get(manifest), folder, warning => session.Warn(warning));

        // No job may replace what another is yet to read.
        foreach (string input in jobs.SelectMany(job => job.NamedInputs))
        {
            InputGuard.Reading(input);
        }

        Replacement.RequireAllowed(table);
        Cluster? cluster = Cluster.Join(session);

        // A device that cannot be used would fail every scan alike.
        session.OpenDevice().Dispose();
        using FileStream? guard = cluster?.Rank > 0 ? null : Claim(folder);
        int count = 0;
        JsonObject[] rows = Array.ConvertAll(
            Dispatcher.Run(
                jobs.Length,
                cluster,
                job => JobRunner.Run(session, jobs[job], cluster?.Rank ?? 0),
                record =>
                    session.Note(
                        $"[{++count}/{jobs.Length}] {record["name"]}: {record["status"]}{(record["error"] is { } error ? $": {error}" : "")}"
                    ),
                session.Cancellation
            ),
            ResultTable.Row
        );
        if (guard is not null)
        {
            ResultTable.Write(table, rows);
            int Count(string status) => rows.Count(row => (string?)row["status"] == status);
            session.Result("scans", new JsonArray(rows), ResultTable.Text(rows));
            Array.ForEach(["done", "skipped", "failed"], status => session.Result(status, Count(status)));
            session.Result("ranks", cluster?.Size ?? 1);
            session.Result(
                "output",
                table,
                $"Wrote {table}: {Count("done")} done, {Count("skipped")} skipped, {Count("failed")} failed."
            );
            session.HasFailed = Count("failed") > 0;
        }

        cluster?.Leave();
    }

    // The system frees the lock when its process ends, however that happens.
    private static FileStream Claim(string folder)
    {
        OutputFolder.Check(folder);
        try
        {
            return new(
                Path.Combine(Directory.CreateDirectory(folder).FullName, ".lock"),
                FileMode.OpenOrCreate,
                FileAccess.ReadWrite,
                FileShare.None
            );
        }
        catch (IOException error)
        {
            throw InvalidInputException.In(folder, "another batch is writing to this folder.", error);
        }
    }
}
