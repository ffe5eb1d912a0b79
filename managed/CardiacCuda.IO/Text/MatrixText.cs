using System.Globalization;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>Projection matrices as text: twelve numbers a frame, on one line (after a frame number or not) or on three.</summary>
internal static class MatrixText
{
    /// <summary>Whether a file is a list of angles: one number a frame, which mostly goes on in the direction that it had.</summary>
    public static bool HoldsAngles(string path)
    {
        double[] values;
        try
        {
            values = FrameLists.ReadAngles(path).Degrees;
        }
        catch (InvalidInputException)
        {
            return false;
        }

        double[] steps = [.. values.Zip(values.Skip(1), (a, b) => b - a).Where(step => step != 0)];
        return steps.Length > 2
            && steps.Zip(steps.Skip(1), (a, b) => a * b > 0).Count(same => same) >= 0.85 * (steps.Length - 1);
    }

    public static double[][] Rows(string path, string text)
    {
        if (PrintedMatrices.Read(path, text) is double[][] printed)
        {
            return printed;
        }

        var table = new NumberTable(path);
        if ((table.Width < 4 || table.Count == 1) && HoldsAngles(path))
        {
            throw AnglesAlone(path);
        }

        double[] numbers =
        [
            .. table.Width == 13 && table.Counts(0)
                ? table.InFrameOrder().SelectMany(row => row.Skip(1))
                : table.Rows.SelectMany(row => row),
        ];
        bool shaped = table.Width is 1 or 4 or 12 || table.Rows.Count == 1 || (table.Width == 13 && table.Counts(0));
        return shaped && numbers.Length % 12 == 0
            ? [.. numbers.Chunk(12)]
            : throw InvalidInputException.In(
                path,
                $"it has {table.Rows.Count} lines of {table.Width} numbers, and a geometry has twelve numbers a frame."
            );
    }

    /// <summary>A NumPy array of frames × 3 × 4, or of frames × 12.</summary>
    public static double[][] RowsOfArray(string path)
    {
        (double[] values, int[] shape) = Images.NumpyArray.ReadSmall(path);
        return shape switch
        {
            [_, 3, 4] or [_, 12] => [.. values.Chunk(12)],
            [_] => throw AnglesAlone(path),
            _ => throw InvalidInputException.In(
                path,
                $"it is an array of {string.Join('×', shape)}, and matrices are one of frames × 3 × 4."
            ),
        };
    }

    private static InvalidInputException AnglesAlone(string path) =>
        InvalidInputException.In(
            path,
            "it is a list of angles and not of matrices, so both distances are needed too (--angles FILE --source-axis MM --source-detector MM)."
        );

    public static void Write(string path, IEnumerable<ProjectionMatrix> views) =>
        Write(path, views.Select(view => view.ToArray()));

    public static void Write(string path, IEnumerable<double[]> rows) =>
        OutputFile.WriteLines(
            path,
            rows.Select(row =>
                string.Join(' ', row.Select(value => (value + 0).ToString("G12", CultureInfo.InvariantCulture)))
            )
        );

    /// <summary>Makes a matrix, and names the file and the frame when it is singular.</summary>
    public static ProjectionMatrix Checked(string path, int frame, Func<ProjectionMatrix> make)
    {
        try
        {
            return make();
        }
        catch (InvalidInputException error)
        {
            throw InvalidInputException.In(path, $"the matrix of frame {frame} is singular.", error);
        }
    }
}
