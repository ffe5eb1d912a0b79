using System.Globalization;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>Projection matrices as text: twelve numbers a frame, on one line (after a frame number or not) or on three.</summary>
internal static class MatrixText
{
    public static double[][] Rows(string path)
    {
        var table = new NumberTable(path);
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
