namespace CardiacCuda.Imaging;

/// <summary>What a run noticed, and where its time went.</summary>
public sealed class RunReport
{
    private readonly List<string> warnings = [];
    private readonly OrderedDictionary<string, double> seconds = [];

    internal RunReport() { }

    /// <summary>Sentences for the user about anything that may spoil the result.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Wall-clock seconds by stage, such as <c>read</c>, <c>filter</c> and <c>backproject</c>.</summary>
    public IReadOnlyDictionary<string, double> Seconds => seconds;

    /// <summary>How many iterations an iterative method took on its final grid; otherwise 0.</summary>
    public int Iterations { get; internal set; }

    internal double IterationSeconds { get; set; }

    internal void Warn(params IEnumerable<string> sentences) => warnings.AddRange(sentences.Except(warnings).ToArray());

    internal void ReplaceWarnings(IEnumerable<string> sentences)
    {
        warnings.Clear();
        Warn(sentences);
    }

    internal void Add(RunReport other)
    {
        Warn(other.warnings);
        other.seconds.ToList().ForEach(stage => Add(stage.Key, TimeSpan.FromSeconds(stage.Value)));
    }

    internal void Add(string stage, TimeSpan time) =>
        seconds[stage] = seconds.GetValueOrDefault(stage) + time.TotalSeconds;
}
