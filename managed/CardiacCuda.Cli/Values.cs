using System.Globalization;

namespace CardiacCuda.Cli;

/// <summary>The forms that options' values take.</summary>
internal static class Values
{
    public static double? Number(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : null;

    /// <summary>Numbers separated by commas. One may stand for all when <paramref name="oneForAll"/> is set.</summary>
    public static double[] List(string option, string text, int count, bool oneForAll = false, bool whole = false)
    {
        double?[] numbers = [.. text.Split(',', 'x', '×').Select(Number)];
        bool valid = numbers.All(number =>
            number is not null && (!whole || (double.IsInteger(number.Value) && number is > 0 and <= int.MaxValue))
        );
        return valid && (numbers.Length == count || (oneForAll && numbers.Length == 1))
            ? [.. Enumerable.Range(0, count).Select(n => numbers[n % numbers.Length]!.Value)]
            : throw new InvalidInputException(
                $"{option} takes {(oneForAll ? "one or " : "")}{count} {(whole ? "positive whole " : "")}numbers separated by commas, not '{text}'."
            );
    }

    /// <summary>A phase as a fraction or in per cent; null for <c>auto</c>.</summary>
    public static double? Phase(string? text)
    {
        double? value = text is null or "auto" ? null : Number(text.TrimEnd('%').Replace(',', '.')) ?? double.NaN;
        value = text?.EndsWith('%') == true || value >= 2 ? value / 100 : value;
        return value is null or (>= 0 and <= 1)
            ? value
            : throw new InvalidInputException(
                $"--phase takes auto or a phase from 0 to 1 (or 0 to 100%), not '{text}'."
            );
    }

    /// <summary>Bytes, with K, M, G or T for powers of 1024.</summary>
    public static long Bytes(string text)
    {
        string bare = text.ToUpperInvariant().TrimEnd('B').TrimEnd('I');
        int power = bare.Length == 0 ? 0 : "KMGT".IndexOf(bare[^1], StringComparison.Ordinal) + 1;
        return Number(bare[..^Math.Min(power, 1)]) * Math.Pow(1024, power) is >= 1 and < 1e18 and double bytes
            ? (long)bytes
            : throw new InvalidInputException($"--memory takes a size such as 2G or 500M, not '{text}'.");
    }
}
