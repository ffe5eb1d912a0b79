namespace CardiacCuda;

/// <summary>Progress of work that has parts.</summary>
internal static class Progress
{
    /// <summary>Reports a part's own fraction as one of the whole.</summary>
    public static IProgress<double>? Part(this IProgress<double>? whole, double start, double share) =>
        whole is null ? null : new Scaled(whole, start, share);

    private sealed class Scaled(IProgress<double> whole, double start, double share) : IProgress<double>
    {
        public void Report(double value) => whole.Report(start + (share * value));
    }
}
