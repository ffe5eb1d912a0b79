using System.Text.Json;
using System.Text.Json.Nodes;
using CardiacCuda.Function;

namespace CardiacCuda.IO;

/// <summary>3D Slicer's markups: a curve with its radii for each branch, and a list of points for the stenoses.</summary>
internal static class SlicerMarkups
{
    // Slicer knows the format by this name, and does not fetch it.
    private const string Schema =
        "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/markups-schema-v1.0.3.json#";

    // Slicer draws a spline through the control points, and grows slow with many of them.
    private const int PointsPerControlPoint = 2;

    public static void Write(ArteryTree tree, Stream stream)
    {
        var markups = new JsonArray([.. tree.Branches.Select(Curve)]);
        if (tree.Stenoses.Count > 0)
        {
            IEnumerable<JsonObject> points = tree.Stenoses.Select(
                (stenosis, n) => ControlPoint(n, $"{stenosis.DiameterStenosisPercent:0}% stenosis", stenosis.PositionMm)
            );
            markups.Add((JsonNode)Markup("Fiducial", "Stenoses", points));
        }

        using var json = new Utf8JsonWriter(stream, new() { Indented = true });
        new JsonObject { ["@schema"] = Schema, ["markups"] = markups }.WriteTo(json);
    }

    private static JsonObject Curve(ArteryBranch branch, int index)
    {
        int last = branch.PointsMm.Count - 1;
        int[] kept = [.. Enumerable.Range(0, last + 1).Where(n => n % PointsPerControlPoint == 0 || n == last)];
        JsonObject curve = Markup(
            "Curve",
            $"Branch {index}",
            kept.Select((point, n) => ControlPoint(n, "", branch.PointsMm[point]))
        );
        curve["measurements"] = new JsonArray(
            new JsonObject
            {
                ["name"] = "Radius",
                ["enabled"] = true,
                ["units"] = "mm",
                ["controlPointValues"] = Rounded(kept.Select(point => branch.DiametersMm[point] / 2)),
            }
        );
        return curve;
    }

    private static JsonObject Markup(string type, string name, IEnumerable<JsonObject> controlPoints) =>
        new()
        {
            ["type"] = type,
            ["name"] = name,
            ["coordinateSystem"] = "LPS",
            ["coordinateUnits"] = "mm",
            ["locked"] = true,
            ["controlPoints"] = new JsonArray([.. controlPoints]),
        };

    private static JsonObject ControlPoint(int index, string label, Vector3D position) =>
        new()
        {
            ["id"] = $"{index + 1}",
            ["label"] = label,
            ["position"] = Rounded(position.ToArray()),
            ["positionStatus"] = "defined",
        };

    private static JsonArray Rounded(IEnumerable<double> values) =>
        new([.. values.Select(value => JsonValue.Create(Math.Round(value, 4)))]);
}
