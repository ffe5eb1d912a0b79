using System.Runtime.ExceptionServices;

namespace CardiacCuda;

/// <summary>Runs independent items of work on a fixed number of threads.</summary>
internal static class Workers
{
    /// <summary>
    /// Calls <paramref name="body"/> with a worker's number and an item's. Items start in order. After a failure no
    /// more are started, and the exception of the earliest failed item is thrown as it is.
    /// </summary>
    public static void For(int count, int threads, Action<int, int> body, CancellationToken cancellation = default)
    {
        int next = -1;
        var gate = new Lock();
        (int Item, ExceptionDispatchInfo Error)? failure = null;

        void Work(int worker)
        {
            for (int item; !cancellation.IsCancellationRequested && (item = Interlocked.Increment(ref next)) < count; )
            {
                try
                {
                    body(worker, item);
                }
                catch (Exception error)
                {
                    Volatile.Write(ref next, count);
                    lock (gate)
                    {
                        failure = failure?.Item < item ? failure : (item, ExceptionDispatchInfo.Capture(error));
                    }
                }
            }
        }

        Task[] others =
        [
            .. Enumerable
                .Range(1, Math.Max(Math.Min(threads, count) - 1, 0))
                .Select(worker => Task.Run(() => Work(worker), CancellationToken.None)),
        ];
        Work(0);
        Task.WaitAll(others, CancellationToken.None);
        failure?.Error.Throw();
        cancellation.ThrowIfCancellationRequested();
    }
}
