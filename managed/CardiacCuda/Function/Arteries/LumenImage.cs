using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>The image in which cross-sections are measured, at its full resolution.</summary>
/// <param name="volume">The user's volume.</param>
/// <param name="bin">Its phase.</param>
/// <param name="tubes">What was found in it.</param>
internal sealed class LumenImage(Volume volume, int bin, TubeImage tubes)
{
    public double FaintestContrast => tubes.FaintestContrast;

    public VesselSection Section(Vector3D centre, Vector3D tangent) => VesselSection.Of(volume, bin, centre, tangent);

    /// <summary>The noise in a <see cref="QuietSection"/>.</summary>
    public double QuietNoise => tubes.Noise;

    /// <summary>A section with more blur and less noise, for judging a shape.</summary>
    public VesselSection QuietSection(Vector3D centre, Vector3D tangent) => tubes.Section(centre, tangent);

    /// <summary>A fit that presumes next to nothing. Its mass is always sound, but its radius only where the vessel is wider than the blur.</summary>
    public DiscFit FreeFit(VesselSection section)
    {
        const double UsualBlurMm = 0.5;
        double height = Math.Max(section.Height, FaintestContrast / 4);
        return DiscFit.Of(section, new(UsualBlurMm, 1), new(height, 1));
    }

    /// <summary>Whether a place is within a few millimetres of the volume's faces.</summary>
    public bool IsAtEdge(Vector3D place)
    {
        const double MarginMm = 4;
        (Vector3D low, Vector3D high) = volume.Grid.Faces();
        return Enumerable
            .Range(0, 3)
            .Any(axis => Math.Min(place[axis] - low[axis], high[axis] - place[axis]) < MarginMm);
    }
}
