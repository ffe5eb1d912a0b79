using System.Runtime.InteropServices;
using System.Text;

namespace CardiacCuda.Cli.Cohorts;

/// <summary>The ranks that mpirun or srun started together, and messages between them. Only the thread that joined uses it.</summary>
/// <remarks>A rank that fails does not leave but exits, which makes the launcher end the others; leaving would wait for them.</remarks>
internal sealed class Cluster
{
    private const int Tag = 1,
        QuickPolls = 2000,
        PollMilliseconds = 5;

    private static readonly string[] SizeVariables = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

    // A process can start MPI only once.
    private static MPI.Environment? environment;

    private readonly MPI.Intracommunicator world;
    private readonly CancellationToken cancellation;

    private Cluster(CancellationToken cancellation)
    {
        // MPI.NET's package speaks the binary interface of Microsoft MPI, which elsewhere our bridge translates for Open MPI.
        if (!OperatingSystem.IsWindows())
        {
            nint bridge = NativeLibrary.Load("cardiac_mpi", typeof(Cluster).Assembly, null);
            _ = NativeLibrary.Load("libmpi.so.40");
            NativeLibrary.SetDllImportResolver(typeof(MPI.Communicator).Assembly, (_, _, _) => bridge);
        }

        string[] arguments = [];
        environment = new MPI.Environment(ref arguments, MPI.Threading.Funneled);
        if (MPI.Environment.Threading < MPI.Threading.Funneled)
        {
            throw new IOException(
                "The MPI library allows no threads beside the one that calls it, and MPI_THREAD_FUNNELED is needed."
            );
        }

        (world, this.cancellation) = (MPI.Communicator.world, cancellation);
    }

    public int Rank => world.Rank;

    public int Size => world.Size;

    /// <summary>Null for a process that runs alone, which needs no MPI. Otherwise the session learns its share of the machine.</summary>
    public static Cluster? Join(Session session)
    {
        string? started = SizeVariables
            .Select(Environment.GetEnvironmentVariable)
            .FirstOrDefault(value => value is not null);
        return int.TryParse(started, out int ranks) && ranks > 1 ? Join(session, ranks) : null;
    }

    public void Send(int to, byte[] message) => world.Send(message, to, Tag);

    /// <summary>Waits without keeping a core busy.</summary>
    public byte[] Receive(int from)
    {
        for (int polls = 0; ; polls++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (TryReceive(from) is (_, byte[] message))
            {
                return message;
            }

            Thread.Sleep(polls < QuickPolls ? 0 : PollMilliseconds);
        }
    }

    /// <summary>A message that has arrived, from one rank or from any.</summary>
    public (int From, byte[] Message)? TryReceive(int? from = null)
    {
        if (world.ImmediateProbe(from ?? MPI.Communicator.anySource, Tag) is not MPI.Status status)
        {
            return null;
        }

        byte[] message = new byte[status.Count(typeof(byte))!.Value];
        world.Receive(status.Source, Tag, ref message);
        return (status.Source, message);
    }

    /// <summary>Waits for all the others to leave too.</summary>
    public void Leave()
    {
        cancellation.ThrowIfCancellationRequested();
        environment!.Dispose();
    }

    private static Cluster Join(Session session, int ranks)
    {
        Cluster cluster;
        try
        {
            cluster = new(session.Cancellation);
        }
        catch (DllNotFoundException error)
        {
            throw new IOException(
                $"{ranks} ranks were started, and they need {(OperatingSystem.IsWindows() ? "Microsoft MPI" : "Open MPI 3 or later (libmpi.so.40)")}, which could not be loaded.",
                error
            );
        }

        if (cluster.Size != ranks)
        {
            throw new InvalidInputException(
                $"{ranks} ranks were started, but they cannot reach each other; use Open MPI's mpirun, or srun --mpi=pmix."
            );
        }

        (session.Share, session.IsSilent) = (cluster.FindShare(), cluster.Rank > 0);
        return cluster;
    }

    // Ranks of one machine that are bound to the same cores, or not at all, divide them.
    private MachineShare FindShare()
    {
        string host = Environment.MachineName + " ",
            own = host + Affinity();
        string[] places;
        if (Rank == 0)
        {
            places = [own, .. Enumerable.Range(1, Size - 1).Select(rank => Encoding.UTF8.GetString(Receive(rank)))];
            Enumerable
                .Range(1, Size - 1)
                .ToList()
                .ForEach(rank => Send(rank, Encoding.UTF8.GetBytes(string.Join('\n', places))));
        }
        else
        {
            Send(0, Encoding.UTF8.GetBytes(own));
            places = Encoding.UTF8.GetString(Receive(0)).Split('\n');
        }

        bool IsHere(string place) => place.StartsWith(host, StringComparison.Ordinal);
        return new(
            places.Take(Rank).Count(IsHere),
            places.Count(IsHere),
            Math.Max(Environment.ProcessorCount / places.Count(place => place == own), 1)
        );
    }

    // The runtime's own mask ends at 64 cores.
    private static string? Affinity() =>
        OperatingSystem.IsLinux()
            ? File.ReadLines("/proc/self/status")
                .FirstOrDefault(line => line.StartsWith("Cpus_allowed_list", StringComparison.Ordinal))
            : null;
}
