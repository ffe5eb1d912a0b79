using CardiacCuda.IO.Text;

namespace CardiacCuda.IO;

/// <summary>The even grid of times that a table's rows lie on, or are interpolated onto.</summary>
internal sealed class SampleTimes
{
    private const double LongestBridgedSteps = 4;
    private const int LargestGrowth = 50;

    // Null when the rows are the grid's samples already.
    private readonly double[]? uneven;
    private readonly int count;

    /// <param name="seconds">One a row, never falling, the last later than the first.</param>
    /// <param name="path">The file.</param>
    public SampleTimes(double[] seconds, string path)
    {
        count = seconds.Length;
        if (SpreadOverTicks(seconds) is double[] spread)
        {
            seconds = spread;
        }

        StartSeconds = seconds[0];
        StepSeconds = (seconds[^1] - seconds[0]) / (count - 1);

        // Rounded times stay within a sample of an even grid.
        double tolerance = Math.Max(StepSeconds, 0.001);
        if (seconds.Index().All(row => Math.Abs(row.Item - StartSeconds - (row.Index * StepSeconds)) <= tolerance))
        {
            return;
        }

        uneven = seconds;
        double typical = TimeUnit.TypicalStep(seconds);
        IEnumerable<double> steps = seconds.Zip(seconds.Skip(1), (a, b) => b - a);
        StepSeconds = steps.Where(step => step <= 1.6 * typical).DefaultIfEmpty().Average();
        LongestGapSeconds = steps.Max();
        double samples = Math.Round((seconds[^1] - seconds[0]) / StepSeconds) + 1;
        count =
            samples <= Math.Min((double)LargestGrowth * count, LeadChoice.MostSamples)
                ? (int)samples
                : throw InvalidInputException.In(
                    path,
                    $"its times jump by {LongestGapSeconds:G4} s, far longer than the recording; keep only the part with the scan."
                );
    }

    public double StartSeconds { get; }

    public double StepSeconds { get; }

    public double LongestGapSeconds { get; }

    /// <summary>The step of a clock whose ticks may be slower than the rows.</summary>
    public static double TypicalStep(double[] times)
    {
        double median = TimeUnit.TypicalStep(times);
        return median > 0 ? median : (times[^1] - times[0]) / (times.Length - 1);
    }

    /// <summary>A column on the grid. Where rows are lost, its samples are NaN.</summary>
    public float[] Resample(double[] column)
    {
        if (uneven is null)
        {
            return Array.ConvertAll(column, value => (float)value);
        }

        float[] samples = new float[count];
        int next = 1;
        for (int n = 0; n < count; n++)
        {
            double time = StartSeconds + (n * StepSeconds);
            while (next < uneven.Length - 1 && uneven[next] < time)
            {
                next++;
            }

            double width = Math.Max(uneven[next] - uneven[next - 1], 1e-12);
            double share = Math.Clamp((time - uneven[next - 1]) / width, 0, 1);
            samples[n] =
                width > LongestBridgedSteps * StepSeconds
                    ? float.NaN
                    : (float)double.Lerp(column[next - 1], column[next], share);
        }

        return samples;
    }

    // A coarse clock gives many rows one time. It is right where it ticks, and the rows between are spread evenly.
    private static double[]? SpreadOverTicks(double[] seconds)
    {
        if (TimeUnit.TypicalStep(seconds) > 0)
        {
            return null;
        }

        int[] ticks = [.. Enumerable.Range(1, seconds.Length - 1).Where(row => seconds[row] > seconds[row - 1])];
        if (ticks.Length < 2)
        {
            return null;
        }

        double step = ticks.Zip(ticks.Skip(1), (a, b) => (seconds[b] - seconds[a]) / (b - a)).Median();
        double[] spread = new double[seconds.Length];
        int tick = 0;
        for (int row = 0; row < spread.Length; row++)
        {
            tick += tick + 1 < ticks.Length && row == ticks[tick + 1] ? 1 : 0;
            double time = seconds[ticks[tick]] + ((row - ticks[tick]) * step);
            spread[row] = row == 0 ? time : Math.Max(time, spread[row - 1]);
        }

        return spread;
    }
}
