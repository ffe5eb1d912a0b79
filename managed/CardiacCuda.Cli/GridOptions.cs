using System.CommandLine;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Reconstruction;

namespace CardiacCuda.Cli;

/// <summary>The options that place a volume's voxels. What they leave open is chosen to cover the field of view.</summary>
internal sealed class GridOptions
{
    private readonly Option<string?> size = Verb.Text("--size", "N|X,Y,Z", "Voxels along each axis.");
    private readonly Option<string?> spacing = Verb.Text("--spacing", "MM|X,Y,Z", "The voxels' size.");
    private readonly Option<string?> center = Verb.Text(
        "--center",
        "X,Y,Z",
        "The grid's middle. [default: 0,0,0 with --size, else that of the field of view]"
    );

    public Symbol[] Symbols => [size, spacing, center];

    public static string Describe(Grid grid)
    {
        Vector3D s = grid.SpacingMm;
        return $"{grid.SizeX}×{grid.SizeY}×{grid.SizeZ} voxels of {(s.X == s.Y && s.Y == s.Z ? $"{s.X:G4}" : $"{s.X:G4}×{s.Y:G4}×{s.Z:G4}")} mm";
    }

    public Grid Resolve(Session session, Orbit orbit, int defaultSize = FieldOfView.DefaultSize)
    {
        Vector3D? Vector(Option<string?> option, bool oneForAll, bool whole = false) =>
            session.Get(option) is string text
            && Values.List(option.Name, text, 3, oneForAll, whole) is [double x, double y, double z]
                ? new(x, y, z)
                : null;
        (Vector3D? voxels, Vector3D? step, Vector3D? middle) = (
            Vector(size, true, whole: true),
            Vector(spacing, true),
            Vector(center, false)
        );
        if (step is { } given && Math.Min(given.X, Math.Min(given.Y, given.Z)) <= 0)
        {
            throw new InvalidInputException($"--spacing must be positive, not '{session.Get(spacing)}'.");
        }

        if (voxels is not { } count)
        {
            return FieldOfView.Cover(orbit, step, middle, defaultSize);
        }

        Vector3D needed = orbit.FieldExtentMm.Over(count);
        return new(
            (int)count.X,
            (int)count.Y,
            (int)count.Z,
            step ?? (new Vector3D(1, 1, 1) * needed[needed.MainAxis]),
            middle ?? default
        );
    }
}
