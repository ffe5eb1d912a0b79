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
        if (stored is not null && values.GetValueOrDefault("SourceToDetectorDistance") is [0])
        {
            throw InvalidInputException.In(
                path,
                $"the matrix of frame {frame} does not agree with its parameters: it is of a cone, and a SourceToDetectorDistance of 0 means parallel beams."
            );
        }

        if (toDetector == 0 || toAxis == 0 || !(values.ContainsKey("GantryAngle") || values.ContainsKey("Angle")))
        {
            return stored
                ?? throw InvalidInputException.In(
                    path,
                    $"frame {frame} has neither a matrix nor a gantry angle and both distances; parallel beams are not supported."
                );
        }

        var parameters = new RtkView(
            toAxis,
            toDetector,
            Value("GantryAngle") + Value("Angle"),
            Value("OutOfPlaneAngle"),
            Value("InPlaneAngle"),
            Value("SourceOffsetX"),
            Value("SourceOffsetY"),
            Value("ProjectionOffsetX"),
            Value("ProjectionOffsetY")
        );
        ProjectionMatrix built = MatrixText.Checked(path, frame, parameters.Matrix);
        if (stored is null || parameters.DistanceMm(stored) <= parameters.ToleranceMm)
        {
            return stored ?? built;
        }

        throw InvalidInputException.In(
            path,
            $"the matrix of frame {frame} does not agree with its parameters: {Disagreement(parameters, RtkView.Nearest(stored))}."
        );
    }

    private static string Disagreement(RtkView stated, RtkView ofMatrix)
    {
        double ratio = Math.Abs(ofMatrix.SourceToIsocenterDistance / stated.SourceToIsocenterDistance);
        if (ratio > 5)
        {
            return $"its distances must be in millimetres, not {(ratio < 20 ? "centimetres" : "metres")}";
        }

        static double Difference(string name, double a, double b) =>
            Math.Abs(
                name.EndsWith("Angle", StringComparison.Ordinal) ? CardiacCuda.Numbers.WrapSigned(a - b, 360) : a - b
            );

        ((string name, double given), (_, double implied)) = stated
            .Elements.Zip(ofMatrix.Elements)
            .MaxBy(pair => Difference(pair.First.Name, pair.First.Value, pair.Second.Value));
        if (Difference(name, given, implied) < 1e-3)
        {
            return "the matrix has skewed or oblong pixels, and must lead to millimetres on the detector";
        }

        bool isRadians =
            name.EndsWith("Angle", StringComparison.Ordinal)
            && Difference(name, double.RadiansToDegrees(given), implied) < 0.1;
        return isRadians
            ? "its angles must be in degrees, not radians"
            : $"{name} is {given:G6}, and the matrix has {Math.Round(implied, 3) + 0:G6}";
    }
}
