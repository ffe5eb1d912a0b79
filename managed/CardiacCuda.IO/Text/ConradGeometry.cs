using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>CONRAD's matrices, which lead to pixels as ours do: a projection table (projtable.txt), or the XML of its settings.</summary>
internal static partial class ConradGeometry
{
    private const string Projection = "edu.stanford.rsl.conrad.geometry.Projection",
        Property = "PMatrixSerialization";

    public static bool IsTable(string text) => Entry().IsMatch(text);

    /// <summary>Each entry is a line with @ and its number, a line of two angles, and three of the matrix.</summary>
    public static ProjectionMatrix[] ReadTable(string path, string text)
    {
        string[] entries = Entry().Split(text);
        ProjectionMatrix[] views =
        [
            .. entries
                .Skip(1)
                .Select(
                    (entry, frame) =>
                        TextFile.Numbers(entry, 15) is { Length: 14 } numbers
                            ? MatrixText.Checked(path, frame, () => new(numbers.AsSpan(2)))
                            : throw InvalidInputException.In(
                                path,
                                $"the entry of frame {frame} should hold two angles and the twelve numbers of a matrix."
                            )
                ),
        ];
        double promised = entries[0]
            .Split('\n')
            .Select(line => TextFile.Numbers(line, 1))
            .FirstOrDefault(numbers => numbers.Length > 0)
            ?[0]
            ?? views.Length;
        return promised == views.Length
            ? views
            : throw InvalidInputException.In(path, $"it promises {promised} matrices and holds {views.Length}.");
    }

    public static ProjectionMatrix[] ReadXml(string path, XElement root)
    {
        XElement[] all =
        [
            .. root.Descendants("void").Where(element => (string?)element.Attribute("property") == Property),
        ];
        return all.Length == 0
            ? throw InvalidInputException.In(path, "it holds none of CONRAD's projection matrices.")
            :
            [
                .. all.Where(element =>
                        element.Ancestors("array").FirstOrDefault() == all[0].Ancestors("array").FirstOrDefault()
                    )
                    .Select(
                        (element, frame) =>
                            TextFile.Numbers(element.Value, 13) is { Length: 12 } numbers
                                ? MatrixText.Checked(path, frame, () => new(numbers))
                                : throw InvalidInputException.In(
                                    path,
                                    $"the matrix of frame {frame} does not have twelve numbers."
                                )
                    ),
            ];
    }

    public static void WriteTable(string path, ScanGeometry geometry) =>
        OutputFile.WriteLines(
            path,
            [
                "projtable.txt version 3",
                "CardiacCuda",
                "",
                "# format: angle / entries of projection matrices",
                $"{geometry.Views.Count}",
                "",
                .. geometry.Orbit.Views.SelectMany(
                    IEnumerable<string> (view, frame) =>
                        [
                            $"@ {frame + 1}",
                            FormattableString.Invariant(
                                $"{double.RadiansToDegrees(geometry.Orbit.Angles[frame]):G9} 0"
                            ),
                            .. Rows(view),
                            "",
                        ]
                ),
            ]
        );

    public static void WriteXml(string path, ScanGeometry geometry) =>
        OutputFile.Write(
            path,
            new XElement(
                "java",
                new XAttribute("version", "1.8.0"),
                new XAttribute("class", "java.beans.XMLDecoder"),
                new XElement(
                    "array",
                    new XAttribute("class", Projection),
                    new XAttribute("length", geometry.Views.Count),
                    geometry.Views.Select(
                        (view, frame) =>
                            new XElement(
                                "void",
                                new XAttribute("index", frame),
                                new XElement(
                                    "object",
                                    new XAttribute("class", Projection),
                                    new XElement(
                                        "void",
                                        new XAttribute("property", Property),
                                        new XElement("string", $"[[{string.Join("]; [", Rows(view))}]]")
                                    )
                                )
                            )
                    )
                )
            ).Save
        );

    private static IEnumerable<string> Rows(ProjectionMatrix view) =>
        view.ToArray()
            .Chunk(4)
            .Select(row =>
                string.Join(' ', row.Select(value => (value + 0).ToString("G12", CultureInfo.InvariantCulture)))
            );

    [GeneratedRegex(@"(?<=^|[\r\n])[ \t]{0,8}@ ?[0-9]+")]
    private static partial Regex Entry();
}
