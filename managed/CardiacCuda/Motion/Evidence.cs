namespace CardiacCuda.Motion;

/// <summary>What the frames say about the nodes' displacements, as a quadratic cost ½ δᵀ H δ − gᵀ δ of changing each by δ.</summary>
/// <remarks>A vector of displacements has three rows of frames for each node. H has no extent along a frame's ray.</remarks>
internal sealed class Evidence(int nodes, int pitch)
{
    // The row of the six that holds each element of a symmetric 3×3 matrix.
    private static readonly int[] Elements = [0, 1, 2, 1, 3, 4, 2, 4, 5];

    private readonly float[] curvatures = new float[6 * nodes * pitch];

    public int Nodes => nodes;

    public int Pitch => pitch;

    /// <summary>g, in 1/mm.</summary>
    public float[] Pulls { get; } = new float[3 * nodes * pitch];

    /// <summary>For each node, the mean of H's diagonal, summed over the frames.</summary>
    public float[] NodeWeights { get; } = new float[nodes];

    /// <summary>Adds the measurement that direction · δ is a distance.</summary>
    /// <param name="node">Of which node.</param>
    /// <param name="frame">In which frame.</param>
    /// <param name="direction">Any vector.</param>
    /// <param name="distance">What was measured.</param>
    /// <param name="precision">The inverse of its variance.</param>
    public void Add(int node, int frame, Vector3D direction, double distance, double precision)
    {
        Vector3D weighted = direction * precision;
        Span<float> pull = Pulls.AsSpan((3 * node * pitch) + frame);
        pull[0] += (float)(weighted.X * distance);
        pull[pitch] += (float)(weighted.Y * distance);
        pull[2 * pitch] += (float)(weighted.Z * distance);
        Span<float> curvature = curvatures.AsSpan((6 * node * pitch) + frame);
        curvature[0] += (float)(weighted.X * direction.X);
        curvature[pitch] += (float)(weighted.X * direction.Y);
        curvature[2 * pitch] += (float)(weighted.X * direction.Z);
        curvature[3 * pitch] += (float)(weighted.Y * direction.Y);
        curvature[4 * pitch] += (float)(weighted.Y * direction.Z);
        curvature[5 * pitch] += (float)(weighted.Z * direction.Z);
        NodeWeights[node] += (float)(weighted.Dot(direction) / 3);
    }

    /// <summary>Each frame's share of all the evidence.</summary>
    public float[] FrameShares()
    {
        float[] shares = new float[pitch];
        double gain = 1 / (3 * Math.Max(NodeWeights.Sum(), 1e-20));
        for (int row = 0; row < 3 * nodes; row++)
        {
            Signals.Add(shares, Curvature(row / 3, row % 3, row % 3), gain);
        }

        return shares;
    }

    /// <summary>Sets the products to H · displacements.</summary>
    public void Weigh(float[] displacements, float[] products)
    {
        Array.Clear(products);
        for (int row = 0; row < 3 * nodes; row++)
        {
            (int node, int axis) = Math.DivRem(row, 3);
            for (int other = 0; other < 3; other++)
            {
                ReadOnlySpan<float> moves = displacements.AsSpan(((3 * node) + other) * pitch, pitch);
                Rows.AddEach(Curvature(node, axis, other), moves, products.AsSpan(row * pitch, pitch));
            }
        }
    }

    private ReadOnlySpan<float> Curvature(int node, int row, int column) =>
        curvatures.AsSpan(((6 * node) + Elements[(3 * row) + column]) * pitch, pitch);
}
