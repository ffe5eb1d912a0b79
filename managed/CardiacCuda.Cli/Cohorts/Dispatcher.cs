using System.Text;
using System.Text.Json.Nodes;

namespace CardiacCuda.Cli.Cohorts;

/// <summary>Hands each job to the next rank that is free. The first rank does that, and works too.</summary>
internal static class Dispatcher
{
    private const int PollMilliseconds = 20,
        NoMore = -1;

    /// <summary>The records of all jobs, in their order; on the other ranks none.</summary>
    /// <param name="count">The number of jobs.</param>
    /// <param name="cluster">Null for one process.</param>
    /// <param name="run">Runs a job on this rank.</param>
    /// <param name="finished">Told of each record on the first rank, as it comes in.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static JsonObject[] Run(
        int count,
        Cluster? cluster,
        Func<int, JsonObject> run,
        Action<JsonObject> finished,
        CancellationToken cancellation
    )
    {
        if (cluster?.Rank > 0)
        {
            for (int job; (job = BitConverter.ToInt32(cluster.Receive(0))) != NoMore; )
            {
                cluster.Send(0, Encoding.UTF8.GetBytes(run(job).ToJsonString()));
            }

            return [];
        }

        var records = new JsonObject[count];
        int[] given = new int[cluster?.Size ?? 1];
        Task<JsonObject>? own = null;
        int next = 0;
        void Give(int rank)
        {
            int job = given[rank] = next < count ? next++ : NoMore;
            if (rank > 0)
            {
                cluster!.Send(rank, BitConverter.GetBytes(job));
            }
            else
            {
                own =
                    job == NoMore
                        ? null
                        : Task.Factory.StartNew(
                            () => run(job),
                            CancellationToken.None,
                            TaskCreationOptions.LongRunning,
                            TaskScheduler.Default
                        );
            }
        }

        void Take(int rank, JsonObject record)
        {
            finished(records[given[rank]] = record);
            Give(rank);
        }

        Enumerable.Range(0, given.Length).ToList().ForEach(Give);
        while (Array.Exists(given, job => job != NoMore))
        {
            if (cluster?.TryReceive() is (int rank, byte[] message))
            {
                Take(rank, JsonNode.Parse(message)!.AsObject());
            }
            else if (own is null)
            {
                // While this rank has a job, that one is left to notice a cancellation and to clean up.
                cancellation.ThrowIfCancellationRequested();
                Thread.Sleep(PollMilliseconds);
            }
            else if (Task.WaitAny([own], PollMilliseconds, CancellationToken.None) == 0)
            {
                Take(0, own.GetAwaiter().GetResult());
            }
        }

        return records;
    }
}
