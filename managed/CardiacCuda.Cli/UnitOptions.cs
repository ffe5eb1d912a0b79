using System.CommandLine;
using CardiacCuda.Imaging;

namespace CardiacCuda.Cli;

/// <summary>The options that give the scale of a volume's values.</summary>
internal sealed class UnitOptions
{
    private readonly Option<string?> units = Verb.Choice(
        "--units",
        "The volume's values: Hounsfield units, or attenuation in 1/mm. [default: hu]",
        "hu",
        "mu"
    );
    private readonly Option<double?> water = Verb.Number(
        "--water",
        "MU",
        "The attenuation of water in 1/mm. [default: 0.02]",
        1e-9,
        1000
    );

    public Symbol[] Symbols => [units, water];

    public Units Units(Session session) =>
        session.Get(units) == "mu" ? Imaging.Units.PerMillimetre : Imaging.Units.Hounsfield;

    /// <summary>Whether the values are HU by a scale that nobody has stated.</summary>
    public static bool IsAssumed(Session session) =>
        !session.Names("--water") && !session.Names("--units") && session.ScanWaterPerMm is null;

    public double Water(Session session) =>
        session.Get(water) ?? session.ScanWaterPerMm ?? ValueScale.DefaultWaterPerMm;
}
