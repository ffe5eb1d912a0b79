using System.Text.RegularExpressions;

namespace CardiacCuda.IO.Text;

/// <summary>Matrices as MATLAB and NumPy print them: in brackets, over any lines, with names, labels and common factors.</summary>
internal static partial class PrintedMatrices
{
    /// <summary>Twelve numbers a frame; null for text that is not of this kind.</summary>
    public static double[][]? Read(string path, string text)
    {
        text = Comment().Replace(text, "");
        bool hasBrackets = text.Contains('[');
        if (!hasBrackets && !text.Contains('=') && !Factor().IsMatch(text))
        {
            return null;
        }

        if (Elision().IsMatch(text))
        {
            throw InvalidInputException.In(
                path,
                "it was printed with '...' in place of some numbers, or in blocks of columns; save it with numpy.savetxt or writematrix."
            );
        }

        // A list of blocks, each after its factor: "", "1.0e+03", "…", "1.0e+04", "…".
        string[] blocks = Factor()
            .Split(
                Decoration()
                    .Replace(text, label => label.Value.Contains('=') && label.Value.Contains(':') ? "\n1e+0 *\n" : " ")
            );
        var numbers = new List<double>();
        for (int block = 0; block < blocks.Length; block += 2)
        {
            double factor = block == 0 ? 1 : Fields.Parse(blocks[block - 1]) ?? 1;
            bool isShort = factor != 1 && !FifthDecimal().IsMatch(blocks[block]);
            string[] rows = blocks[block]
                .Split(hasBrackets && !HasRowsOnLines(blocks[block]) ? [']', ';'] : [']', ';', '\n', '\r']);
            foreach (string row in rows)
            {
                double?[] values = Row(row);
                if (values.Length is not (0 or 4 or 12) || values.Contains(null))
                {
                    return null;
                }

                numbers.AddRange(values.Select(value => value!.Value * factor));
                RequireDigits(path, values, isShort);
            }
        }

        return numbers.Count > 0 && numbers.Count % 12 == 0 ? [.. numbers.Chunk(12)] : null;
    }

    // In MATLAB a line ends a row, and in NumPy a long row goes on over several.
    private static bool HasRowsOnLines(string block) =>
        block.Split(']', ';', '\n', '\r').All(row => Row(row).Length is 0 or 4 or 12);

    private static double?[] Row(string row)
    {
        string[] words = row.Split(
            [' ', '\t', '\r', '\n', '[', '(', ')', '{', '}'],
            StringSplitOptions.RemoveEmptyEntries
        );
        bool hasDecimalCommas = words.Length is 4 or 12 && !row.Contains('.') && !words.Any(word => word.EndsWith(','));
        IEnumerable<string> fields = hasDecimalCommas
            ? words
            : words.SelectMany(word => word.Split(',', StringSplitOptions.RemoveEmptyEntries));
        return [.. fields.Select(field => Fields.Parse(field))];
    }

    // MATLAB's short format keeps four decimals of the largest number, and so next to nothing of a matrix's last row.
    private static void RequireDigits(string path, double?[] row, bool isShort)
    {
        const double Rounding = 1e-4;
        if (isShort && row.Chunk(4).Any(part => part[..3].Max(value => Math.Abs(value!.Value)) < 1000 * Rounding))
        {
            throw InvalidInputException.In(
                path,
                "its matrices were printed with too few digits to place the views; use 'format long' or writematrix."
            );
        }
    }

    [GeneratedRegex(@"(#|%|//).*")]
    private static partial Regex Comment();

    [GeneratedRegex(@"\.[0-9]{5}")]
    private static partial Regex FifthDecimal();

    // In MATLAB, the dots at the end of a line continue it.
    [GeneratedRegex(@"(?m:^[ \t]*\.\.\.)|\.\.\.(?![ \t]*\r?\n[ \t]*[-+0-9.\[])|Columns? [0-9]")]
    private static partial Regex Elision();

    [GeneratedRegex(@"(?<![0-9.])(1(?:\.0)?e[-+][0-9]{1,3}) \*")]
    private static partial Regex Factor();

    // P(:,:,3) =, P{3} =, dtype=float32, shape=(81, 3, 4), np.array, np.float64, cat(3, a line's continuation, and a label such as "Frame 3:".
    [GeneratedRegex(
        @"\bcat\(3 ?,|dtype ?= ?[\w.]+|shape ?= ?\([^()]{0,40}\)|(?<![\w.])([A-Za-z_]\w{0,60})?([({\[][0-9:, ]{0,20}[)}\]])? ?=|(?<![\w.])[A-Za-z][\w.]{0,20}(?=\()|\.\.\.[ \t]*\r?\n|>>+|(?m:^[A-Za-z][A-Za-z ]{0,20}[0-9]{0,9}(:|[ \t]*\r?$))"
    )]
    private static partial Regex Decoration();
}
