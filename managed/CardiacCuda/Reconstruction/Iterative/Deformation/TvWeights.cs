namespace CardiacCuda.Reconstruction;

/// <summary>The strength of total variation in each stage of <see cref="DeformedTv4d"/>, from the scan's own noise and sampling.</summary>
/// <remarks>
/// Each weight joins two parts in quadrature. One holds the noise down, and grows with it. The other holds down the
/// streaks of few views and of motion that is not yet known, and shrinks as the motion is found.
/// </remarks>
/// <param name="Noise">As <see cref="FrameNoise"/> gives it.</param>
/// <param name="Views">The number of frames.</param>
/// <param name="Scale">As <see cref="NestedGrids"/> gives it.</param>
/// <param name="Options">The user's factors, and the attenuation of water.</param>
internal sealed record TvWeights(double Noise, int Views, double Scale, Tv4dOptions Options)
{
    // The streaks' parts are given for so many views, and the noise's for voxels of this side.
    private const double UsualViews = 133;
    private const double UsualSideMm = 1.8;
    private const double PerNoise = 0.9;

    // As shares of water's attenuation: the step at which a weight has halved, and the gentle slope a millimetre.
    private const double Edge = 0.5;
    private const double GentleSlope = 0.01;

    /// <summary>While nothing is known of the motion.</summary>
    public Smoothness First => Spatial(1.5, UsualSideMm);

    /// <summary>While it is found on coarse voxels.</summary>
    public Smoothness Coarse => Spatial(0.6, UsualSideMm);

    /// <summary>While it is refined on middle voxels.</summary>
    public Smoothness Middle => Spatial(0.2, UsualSideMm);

    /// <summary>Of the surroundings meanwhile.</summary>
    public Smoothness MiddleSurroundings => Spatial(0.6, UsualSideMm);

    /// <summary>Of what the motion leaves unexplained in each phase.</summary>
    public Smoothness Remainder =>
        new(
            Spatial(0.5, UsualSideMm).Spatial * Options.SpatialWeight,
            0.01 * Options.WaterPerMm * Options.TemporalWeight
        );

    /// <summary>Of the image that the user gets, on voxels of a side.</summary>
    public Smoothness Final(double sideMm)
    {
        Smoothness usual = Spatial(0.05, sideMm / Scale);
        return usual with
        {
            Spatial = usual.Spatial * Options.SpatialWeight,
            GentleSlope = GentleSlope * Options.WaterPerMm / Scale,
        };
    }

    private Smoothness Spatial(double streaks, double sideMm)
    {
        double forStreaks = streaks * Options.WaterPerMm * Scale * Scale * Math.Sqrt(UsualViews / Views);
        double forNoise = PerNoise * Noise * Math.Sqrt(UsualSideMm / sideMm);
        return new(double.Hypot(forStreaks, forNoise)) { Edge = Edge * Options.WaterPerMm };
    }
}
