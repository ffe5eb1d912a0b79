using System.Globalization;
using System.Xml.Linq;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Text;

/// <summary>RTK's geometry XML. Its matrices lead to millimetres on the detector, not to pixels.</summary>
internal static class RtkGeometry
{
    public static ProjectionMatrix[] Read(string path, XElement root)
    {
        if (root.Name.LocalName != "RTKThreeDCircularGeometry")
        {
            throw InvalidInputException.In(
                path,
                $"its root is <{root.Name.LocalName}>, and an RTK geometry's is <RTKThreeDCircularGeometry>."
            );
        }

        // As in RTK, a value holds for all later projections until it is given again.
        var values = new Dictionary<string, double[]>();
        var views = new List<ProjectionMatrix>();
        foreach (XElement element in root.Elements())
        {
            bool isProjection = element.Name.LocalName == "Projection";
            foreach (XElement value in isProjection ? element.Elements() : [element])
            {
                values[value.Name.LocalName] = Numbers(path, value);
            }

            if (isProjection)
            {
                views.Add(View(path, views.Count, values));
                values.Remove("Matrix");
            }
        }

        return views.Count > 0 ? [.. views] : throw InvalidInputException.In(path, "it has no <Projection>.");
    }

    private static double[] Numbers(string path, XElement element) =>
        [
            .. element
                .Value.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
                .Select(word =>
                    double.TryParse(
                        word.Replace(',', '.'),
                        NumberStyles.Float,
                        CultureInfo.InvariantCulture,
                        out double value
                    ) && !double.IsNaN(value)
                        ? value
                    : word.Equals("inf", StringComparison.OrdinalIgnoreCase) ? double.PositiveInfinity
                    : throw InvalidInputException.In(
                        path,
                        $"<{element.Name.LocalName}> holds '{word}' where a number should be."
                    )
                ),
        ];

    private static ProjectionMatrix View(string path, int frame, Dictionary<string, double[]> values)
    {
        double Value(string name) => values.GetValueOrDefault(name) is [double value, ..] ? value : 0;
        if (Value("RadiusCylindricalDetector") != 0)
        {
            throw InvalidInputException.In(
                path,
                "it describes a cylindrical detector, and only flat ones are supported."
            );
        }

        ProjectionMatrix? stored = values.GetValueOrDefault("Matrix") switch
        {
            null => null,
            { Length: 12 } numbers => MatrixText.Checked(path, frame, () => new(numbers)),
            double[] numbers => throw InvalidInputException.In(
                path,
                $"the matrix of frame {frame} has {numbers.Length} numbers, not twelve."
            ),
        };
        (double toAxis, double toDetector) = (Value("SourceToIsocenterDistance"), Value("SourceToDetectorDistance"));
        if (toDetector == 0 || toAxis == 0 || !(values.ContainsKey("GantryAngle") || values.ContainsKey("Angle")))
        {
            return stored
                ?? throw InvalidInputException.In(
                    path,
                    $"frame {frame} has neither a matrix nor a gantry angle and both distances; parallel beams are not supported."
                );
        }

        Matrix3 Turn(int axis, double degrees) =>
            Matrix3.Rotation(Vector3D.Along(axis), -double.DegreesToRadians(degrees));
        var source = new Vector3D(Value("SourceOffsetX"), Value("SourceOffsetY"), toAxis);
        var camera = new Matrix3(
            new(-toDetector, 0, source.X - Value("ProjectionOffsetX")),
            new(0, -toDetector, source.Y - Value("ProjectionOffsetY")),
            new(0, 0, 1)
        );
        ProjectionMatrix built = MatrixText.Checked(path, frame, () =>
            new(
                camera
                    * Turn(2, Value("InPlaneAngle"))
                    * Turn(0, Value("OutOfPlaneAngle"))
                    * Turn(1, Value("GantryAngle") + Value("Angle")),
                camera * source * -1
            )
        );
        if (stored is not null && (stored.Source - built.Source).Length > 0.01 * stored.Source.Length)
        {
            double ratio = stored.Source.Length / built.Source.Length;
            throw InvalidInputException.In(
                path,
                $"the matrix of frame {frame} does not agree with its angles and distances, which must be in degrees and millimetres, not "
                    + (
                        ratio is > 5 and < 20 ? "centimetres."
                        : ratio > 20 ? "metres."
                        : "radians."
                    )
            );
        }

        return stored ?? built;
    }
}
