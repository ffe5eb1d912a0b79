namespace CardiacCuda.Tests.Support;

/// <summary>Frames in memory that were stored as integers.</summary>
internal sealed class Counts(float[] values, int columns, int rows)
    : FrameSource(values.Length / (columns * rows), columns, rows)
{
    public override bool IsInteger => true;

    public static float[] Of(float[] lineIntegrals, int pixels, Func<int, double> air) =>
        [.. lineIntegrals.Select((value, n) => (float)Math.Round(air(n / pixels) * Math.Exp(-value)))];

    public override void Read(int frame, Span<float> pixels) => values.AsSpan(frame * Pixels, Pixels).CopyTo(pixels);
}
