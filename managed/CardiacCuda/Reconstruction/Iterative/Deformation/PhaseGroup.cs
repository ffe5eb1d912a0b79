namespace CardiacCuda.Reconstruction;

/// <summary>Frames of nearly the same phase, which see one deformed image. They come from different beats, and so from all round.</summary>
/// <param name="Phase">Their mean.</param>
/// <param name="Slots">Their places in a <see cref="FrameStack"/>.</param>
internal sealed record PhaseGroup(double Phase, int[] Slots)
{
    private const int FewestFrames = 5;

    // The fastest wall then moves about a millimetre either way within a group.
    private const int MostGroups = 22;

    /// <summary>Groups of equal size, in an order in which each is far in phase from the last few.</summary>
    public static PhaseGroup[] Of(double[] phaseOfSlot)
    {
        const double GoldenRatio = 0.618034;
        int count = Math.Clamp(phaseOfSlot.Length / FewestFrames, 1, MostGroups);
        int[] byPhase = [.. Enumerable.Range(0, phaseOfSlot.Length).OrderBy(slot => phaseOfSlot[slot])];
        var groups = new List<PhaseGroup>();
        foreach (int group in Enumerable.Range(0, count).OrderBy(group => group * GoldenRatio % 1))
        {
            int[] slots = byPhase[(group * byPhase.Length / count)..((group + 1) * byPhase.Length / count)];
            groups.Add(new(Numbers.MeanPhase(slots.Select(slot => phaseOfSlot[slot])), slots));
        }

        return [.. groups];
    }
}
