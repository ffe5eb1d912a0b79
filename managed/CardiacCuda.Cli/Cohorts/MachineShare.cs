namespace CardiacCuda.Cli.Cohorts;

/// <summary>What one rank takes of the machine that it runs on.</summary>
/// <param name="Turn">Its place among the machine's ranks, which picks its GPU.</param>
/// <param name="Ranks">Their number.</param>
/// <param name="Threads">Its part of the cores that it may run on.</param>
internal sealed record MachineShare(int Turn, int Ranks, int Threads);
