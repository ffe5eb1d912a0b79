namespace CardiacCuda.IO;

/// <summary>Keeps a run from replacing what it reads. Files are compared by identity, not by name.</summary>
/// <remarks>
/// <see cref="InputFile"/> reports every file that is opened, and <see cref="OutputFile"/> and
/// <see cref="OutputFolder"/> every one that is to be replaced or removed. Whichever comes second is refused. A guard
/// holds for the thread that begins it and the work that it starts, and the inputs of an outer guard stay guarded.
/// </remarks>
internal sealed class InputGuard : IDisposable
{
    private static readonly AsyncLocal<InputGuard?> Current = new();

    private readonly InputGuard? outer = Current.Value;
    private readonly Lock gate = new();
    private readonly Dictionary<FileIdentity, string> inputs = [];
    private readonly Dictionary<FileIdentity, string> outputs = [];
    private readonly HashSet<FileIdentity> written = [];
    private readonly Dictionary<string, string> namesOfTargets = [];

    private InputGuard() { }

    public static InputGuard Begin()
    {
        var guard = new InputGuard();
        Current.Value = guard;
        return guard;
    }

    /// <exception cref="InvalidInputException">An output is to replace this file.</exception>
    public static void Reading(string path)
    {
        if (Current.Value is not InputGuard guard || FileIdentity.Of(path) is not FileIdentity identity)
        {
            return;
        }

        lock (guard.gate)
        {
            if (NameIn(guard.outputs, identity) is string output)
            {
                throw Refusal(output, path);
            }

            if (!guard.written.Contains(identity))
            {
                guard.inputs[identity] = path;
            }
        }
    }

    /// <exception cref="InvalidInputException">The file is an input.</exception>
    public static void Replacing(string path)
    {
        if (Current.Value is not InputGuard guard || FileIdentity.Of(path) is not FileIdentity identity)
        {
            return;
        }

        for (InputGuard? level = guard; level is not null; level = level.outer)
        {
            lock (level.gate)
            {
                if (NameIn(level.inputs, identity) is string input)
                {
                    throw Refusal(path, input);
                }
            }
        }

        lock (guard.gate)
        {
            guard.outputs[identity] = path;
        }
    }

    /// <summary>Notes the file that an output's name leads to.</summary>
    /// <exception cref="InvalidInputException">An output of another name leads there too.</exception>
    public static void Claim(string path, string target)
    {
        if (Current.Value is not InputGuard guard)
        {
            return;
        }

        string name = Path.GetFileName(path);
        lock (guard.gate)
        {
            if (!guard.namesOfTargets.TryAdd(target, name) && guard.namesOfTargets[target] != name)
            {
                throw InvalidInputException.In(path, "two outputs cannot go to one file.");
            }
        }
    }

    /// <summary>What a run has made itself, it may read and replace again.</summary>
    public static void Wrote(string path)
    {
        if (Current.Value is InputGuard guard && FileIdentity.Of(path) is FileIdentity identity)
        {
            lock (guard.gate)
            {
                guard.outputs.Remove(identity);
                guard.written.Add(identity);
            }
        }
    }

    public static InvalidInputException Refusal(string output, string input) =>
        InvalidInputException.In(output, $"the output would replace the input {Path.GetFileName(input)}.");

    public void Dispose() => Current.Value = outer;

    // The number of a deleted file is given out again, so the name must still lead to it.
    private static string? NameIn(Dictionary<FileIdentity, string> files, FileIdentity identity) =>
        files.TryGetValue(identity, out string? path) && FileIdentity.Of(path) == identity ? path : null;
}
