using CardiacCuda.Geometry;

namespace CardiacCuda.Simulation;

/// <summary>How much of a real heart and chest is simulated.</summary>
internal enum Detail
{
    /// <summary>Two ventricles and the coronary arteries.</summary>
    Basic,

    /// <summary>Also a left atrium, an aorta and papillary muscles.</summary>
    Full,

    /// <summary>Also all that <see cref="LifelikeHeart"/> and <see cref="ChestTexture"/> add, with uneven contrast.</summary>
    Lifelike,
}

/// <summary>What a heart has beyond its ventricles and arteries, and how it lies.</summary>
internal sealed record Anatomy
{
    public Detail Detail { get; init; }

    /// <summary>The AHA segment, from 1 to 16, whose wall does not move.</summary>
    public int? AkineticSegment { get; init; }

    /// <summary>The share of its diameter that the middle of the LAD loses, from 0 to below 1.</summary>
    public double Stenosis { get; init; }

    /// <summary>A rotation from the usual pose.</summary>
    public Matrix3 Turn { get; init; } = Matrix3.Identity;

    /// <summary>Any rotation, by a seed.</summary>
    public static Matrix3 AnyTurn(int seed)
    {
        Random random = RandomDraws.Stream(seed, 5);
        return Matrix3.Rotation(
            new Vector3D(random.Normal(), random.Normal(), random.Normal()).Unit,
            random.Between(1, Math.PI)
        );
    }
}
