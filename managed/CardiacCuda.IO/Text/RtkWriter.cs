using System.Globalization;
using System.Xml.Linq;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>Writes RTK's geometry XML, version 3. Each matrix is built from its view's parameters, because RTK insists that they agree.</summary>
internal static class RtkWriter
{
    /// <summary>Returns what the user must know to compare the volumes.</summary>
    public static string[] Write(string path, ScanGeometry geometry, Matrix3 pixelsToMm, bool turnToY)
    {
        Vector3D y = Vector3D.Along(1);
        Vector3D axis = geometry.OrbitIfTurning is Orbit orbit ? Vector3D.Along(orbit.Circle.Axis.MainAxis) : y;
        Matrix3 turn = turnToY && axis != y ? Matrix3.Rotation(axis.Cross(y), Math.PI / 2) : Matrix3.Identity;
        ProjectionMatrix[] views = [.. geometry.Views.Select(view => view.OnDetector(pixelsToMm).Moved(turn))];
        RtkView[] nearest = Array.ConvertAll(views, RtkView.Nearest);
        var root = new XElement("RTKThreeDCircularGeometry", new XAttribute("version", 3), nearest.Select(Projection));
        OutputFile.WriteLines(path, ["<?xml version=\"1.0\"?>", "<!DOCTYPE RTKGEOMETRY>", root.ToString()]);

        var warnings = new List<string>();
        double apart = nearest.Zip(views, (own, view) => own.DistanceMm(view)).Max();
        if (apart > nearest[0].ToleranceMm)
        {
            warnings.Add(
                $"RTK's views have no skew and one scale, so the nearest ones were written; they are up to {apart:G2} mm off on the detector."
            );
        }

        if (axis != y)
        {
            warnings.Add(
                turnToY
                    ? $"the world was turned for RTK: our x, y and z point along its {Rounded(turn.Transposed.A)}, {Rounded(turn.Transposed.B)} and {Rounded(turn.Transposed.C)}."
                    : $"the source does not go round y, which RTK's FDK expects; the format {GeometryFile.RtkAboutY} turns the world for it."
            );
        }

        return [.. warnings.Select(cause => InvalidInputException.About(path, cause))];
    }

    private static Vector3D Rounded(Vector3D v) => new(Math.Round(v.X) + 0, Math.Round(v.Y) + 0, Math.Round(v.Z) + 0);

    private static string Number(double value) =>
        (Math.Round(value, 11) + 0).ToString("G15", CultureInfo.InvariantCulture);

    private static XElement Projection(RtkView view)
    {
        IEnumerable<string> rows = view.Matrix()
            .ToArray()
            .Chunk(4)
            .Select(row => $"\n      {string.Join(' ', row.Select(Number))}");
        return new(
            "Projection",
            view.Elements.Select(element => new XElement(element.Name, Number(element.Value))),
            new XElement("Matrix", string.Concat(rows) + "\n    ")
        );
    }
}
