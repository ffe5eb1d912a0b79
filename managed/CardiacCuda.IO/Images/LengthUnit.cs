namespace CardiacCuda.IO.Images;

/// <summary>Units of length, as headers spell them.</summary>
internal static class LengthUnit
{
    /// <summary>The millimetres in a unit. No unit, or a question mark, is the millimetre.</summary>
    /// <exception cref="InvalidInputException">It is no known unit of length.</exception>
    public static double Millimetres(string unit, string path) =>
        unit.Trim().ToLowerInvariant().TrimEnd('s').Replace("metre", "meter", StringComparison.Ordinal) switch
        {
            "" or "?" or "mm" or "millimeter" or "pixel" or "voxel" => 1,
            "m" or "meter" => 1000,
            "dm" or "decimeter" => 100,
            "cm" or "centimeter" => 10,
            "um" or "µm" or "μm" or "micron" or "micrometer" => 1e-3,
            "nm" or "nanometer" => 1e-6,
            "in" or "inch" or "inche" => 25.4,
            _ => throw InvalidInputException.In(path, $"its unit of length '{InputFile.Excerpt(unit)}' is not known."),
        };
}
