namespace CardiacCuda.Function;

/// <summary>Stretches along a branch.</summary>
internal static class Runs
{
    /// <summary>Each longest range in which all flags are set.</summary>
    public static List<Range> Of(IEnumerable<bool> flags)
    {
        List<Range> runs = [];
        int start = 0;
        foreach ((int n, bool flag) in flags.Append(false).Index())
        {
            if (flag)
            {
                continue;
            }

            if (n > start)
            {
                runs.Add(start..n);
            }

            start = n + 1;
        }

        return runs;
    }
}
