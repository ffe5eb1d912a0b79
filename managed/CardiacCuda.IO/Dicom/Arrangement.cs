using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Dicom;

/// <summary>How a run's stored frames lie, compared with frames that are seen from the detector with the head up.</summary>
/// <param name="Swapped">Whether their rows run along those frames' columns.</param>
/// <param name="Across">1, or −1 when their rows run backward.</param>
/// <param name="Down">The same for their columns.</param>
/// <param name="Doubt">What the user should check.</param>
internal sealed record Arrangement(bool Swapped, int Across, int Down, string? Doubt = null)
{
    // A direction's first letter is at most 45° from it.
    private const double LeastCosine = 0.6;

    // Up to 72°, a letter still tells one way along the rows from the other.
    private const double LeastTellingCosine = 0.3;

    // Some systems write this at any angle.
    private const string Routine = @"L\F";

    private static readonly Arrangement Usual = new(false, 1, 1);

    /// <summary>From the first frame's Patient Orientation (PS3.3 C.7.6.1.1.1), or else its flip and rotation.</summary>
    public static Arrangement Of(FrameTags first)
    {
        Arrangement tagged = ByFieldOfView(first);
        if (ByOrientation(first, LeastCosine) is not Arrangement oriented)
        {
            return tagged == Usual
                ? ByLooseOrientation(first)
                : tagged with
                {
                    Doubt =
                        "its frames were flipped or turned, and no Patient Orientation fits its first angle; the flip and the rotation were undone, so check the volume's sides.",
                };
        }

        return first.Orientation == Routine && oriented != Usual && oriented != tagged
            ? oriented with
            {
                Doubt =
                    @"its Patient Orientation L\F says that frames from its first angle are mirrored, and was believed; some systems write that at any angle, so check the volume's sides.",
            }
            : oriented;
    }

    private static Arrangement ByLooseOrientation(FrameTags first)
    {
        Arrangement? loose = ByOrientation(first, LeastTellingCosine);
        if (first.Orientation is null || loose == Usual || (loose is null && first.Orientation == Routine))
        {
            return Usual;
        }

        if (loose is null || first.Orientation == Routine)
        {
            return Usual with
            {
                Doubt =
                    "its Patient Orientation does not fit its first angle, and is not used; check the volume's sides.",
            };
        }

        return loose with
        {
            Doubt =
                "its Patient Orientation fits its first angle only roughly, and was believed; check the volume's sides.",
        };
    }

    private static Arrangement ByFieldOfView(FrameTags first)
    {
        Arrangement turned = Numbers.Wrap(first.TurnDegrees, 360) switch
        {
            90 => new(true, -1, 1),
            180 => new(false, -1, -1),
            270 => new(true, 1, -1),
            _ => Usual,
        };
        return first.IsFlipped ? turned with { Across = -turned.Across } : turned;
    }

    private static Arrangement? ByOrientation(FrameTags first, double leastCosine)
    {
        if (first.Orientation?.Split('\\') is not [string rowLetters, string columnLetters])
        {
            return null;
        }

        (_, Vector3D right, Vector3D down) = CircularOrbit.Pose(first.PrimaryDegrees ?? 0, first.SecondaryDegrees);
        Vector3D row = Direction(rowLetters);
        Vector3D column = Direction(columnLetters);
        bool swapped = Math.Abs(row.Dot(down)) > Math.Abs(row.Dot(right));
        double along = row.Dot(swapped ? down : right);
        double below = column.Dot(swapped ? right : down);
        return Math.Min(Math.Abs(along), Math.Abs(below)) > leastCosine
            ? new(swapped, Math.Sign(along), Math.Sign(below))
            : null;
    }

    // Later letters refine the first.
    private static Vector3D Direction(string letters)
    {
        Vector3D sum = default;
        foreach ((int place, char letter) in letters.Trim().ToUpperInvariant().Index())
        {
            int side = "LRPAHF".IndexOf(letter);
            sum += side < 0 ? default : Vector3D.Along(side / 2) * ((side % 2 == 0 ? 1 : -1) / (place + 1.0));
        }

        return sum.Unit;
    }
}
